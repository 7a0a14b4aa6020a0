"""The first half of a report: from the model to τ0, ξ0 and the population's size."""

from collections.abc import Callable, Iterator

import numpy as np
import sympy as sp

from voter_theory.model import (
    ByAgent,
    ByPhase,
    Cohort,
    Constant,
    Density,
    Formula,
    Given,
    PerAgent,
    Rate,
    Scattered,
    Steps,
    Table,
)
from voter_theory.prediction._solution import Solution
from voter_theory.symbolic._symbols import exact, s
from voter_theory.symbolic.derivation import (
    FAMILIES,
    SWITCHES,
    degree_size,
    from_tree,
    inverse_moment,
    join,
    mean_waiting_time,
)
from voter_theory.symbolic.typesetting import Statement, fits, lines, listed, name, quoted, remark

Statements = Iterator[Statement]

_MOST_STEPS = 6
_MOST_GROUPS = 6
_WAITING = r"S \left[r(s) \, \tau(s) - 1\right], \quad \tau(1) = \tau(0)"


def population(p: Solution) -> Statements:
    """What was given: each group's rate, period, phases and opinions."""
    model = p.model
    for k, cohort in enumerate(model.cohorts[:_MOST_GROUPS]):
        mark = f"^{{({k + 1})}}" if model.grouped else ""
        if cohort.intervals is None:
            yield from _function(f"r{mark}", cohort.rate, mark)
        else:
            yield Statement(rf"\Delta{mark}", quoted(repr(cohort.intervals)), relation=r"\colon \ ")
            for power, value in zip(("", "^{2}"), cohort.intervals.moments, strict=False):
                yield Statement(rf"\langle \Delta{power} \rangle{mark}", value=value)
        for symbol, function in ("c", cohort.influence), ("l", cohort.survival):
            yield from _function(symbol + mark, function, "own") if function else ()
        if cohort.has_period:
            yield Statement(f"S{mark}", value=cohort.S)
        if model.grouped:
            yield Statement(f"f{mark}", value=cohort.share)
        yield from _start(cohort, mark)
    if len(model.cohorts) > _MOST_GROUPS:
        yield remark(f"and {len(model.cohorts) - _MOST_GROUPS} more groups")
    yield Statement("N", value=model.N)
    yield Statement(r"\sigma", value=model.selection)


def _formula(function: Rate) -> sp.Expr | None:
    """A function in its own parameters' names, if it has a formula."""
    if isinstance(function, Formula):
        symbols = {each: sp.Symbol(each) for each in function.names}
        return from_tree(function.tree, symbols | {"s": s})
    if isinstance(function, Steps) and len(function.values) <= _MOST_STEPS:
        rows = zip(function.edges[1:], function.values, strict=True)
        return join([(sp.Float(edge), sp.Float(value)) for edge, value in rows])
    return FAMILIES.get(type(function))


def _function(symbol: str, function: Rate, mark: str = "") -> Statements:
    formula = _formula(function)
    values = {k: v for k, v in function.parameters.items() if not np.ndim(v)}
    if isinstance(function, PerAgent):
        yield Statement(f"{symbol}_{{i}}", listed(np.asarray(function.rates)))
    elif formula is None:
        words = function._describe() + ", interpolated linearly" * isinstance(function, Table)
        yield Statement(f"{symbol}(s)", quoted(words), relation=r"\colon \ ")
    elif mark:  # groups may give one name different values
        numbers = {x: sp.Float(values[x.name]) for x in formula.free_symbols - {s}}
        yield Statement(f"{symbol}(s)", lines(formula.xreplace(numbers)))
    else:
        yield Statement(f"{symbol}(s)", lines(formula))
        yield from (Statement(name(each), value=value) for each, value in values.items())


def _start(cohort: Cohort, mark: str) -> Statements:
    match cohort.phases:
        case Density(profile):
            yield from _function(rf"\rho{mark}", profile, "own")
            yield remark(rf"(the density of initial phases is in proportion to $\rho{mark}$)")
        case Given(values) if not isinstance(cohort.rate, PerAgent):
            yield Statement(f"s_{{i}}{mark}", listed(np.ravel(values)))
    match cohort.opinions:
        case Scattered(shares) if len(shares) == 2:
            yield Statement(f"x_{{0}}{mark}", value=shares[1])
        case Scattered(shares):
            yield Statement(f"x_{{k}}{mark}", listed(np.asarray(shares)))
        case ByPhase(profiles):
            for k, profile in enumerate(profiles[:_MOST_GROUPS]):
                yield from _function(f"x_{{{k}}}{mark}", profile, "own")


def waiting(p: Solution) -> Statements:
    """τ0, from the waiting time or, with uneven phases, from the adjoint equation."""
    model = p.model
    rate = model.cohorts[0].rate
    if model.has_lives:
        yield from _lives(p)
    elif isinstance(rate, PerAgent) and model.network is None:
        yield Statement(r"\tau_{0}", r"\mu_{-1} = \frac{1}{N} \sum_{i} \frac{1}{r_{i}}", p.tau0)
    elif not p.model.uniform:
        yield from _adjoint(p)
    elif model.grouped:
        yield Statement(r"\tau'(s)", _WAITING + r" \quad \text{in each group}")
        for k, each in enumerate(p.reduction.waitings[:_MOST_GROUPS]):
            yield Statement(rf"\tau_{{0}}^{{({k + 1})}}", value=each.tau0)
        mean = (
            r"\sum_{g} f^{(g)} \tau_{0}^{(g)} = \sum_{g} f^{(g)} \int_{0}^{1} \tau^{(g)}(s) \, ds"
        )
        yield Statement(r"\tau_{0}", mean, p.tau0)
    elif np.all(np.isinf(model.cohorts[0].S)) or isinstance(rate, Constant):
        yield Statement(r"\tau(s)", "1 / r(s)")
        yield from _mean(p, r"\mu_{-1} = \int_{0}^{1} \frac{ds}{r(s)}", inverse_moment)
    elif np.all(model.cohorts[0].S == 0):
        yield Statement(r"\tau_{0}", r"\tau(s) = 1 \Big/ \int_{0}^{1} r(s) \, ds", p.tau0)
    else:
        yield Statement(r"\tau'(s)", _WAITING)
        yield from _mean(p, r"\int_{0}^{1} \tau(s) \, ds", mean_waiting_time)


def _lives(p: Solution) -> Statements:
    """τ as the influence that an agent has left, and the size that follows."""
    cohorts = p.model.cohorts
    heard, mortal = cohorts[0].influence is not None, any(c.survival for c in cohorts)
    c, alive = r"c(s) \, " * heard, "l(s)" * mortal
    everyone = "the living" if mortal else "all agents"
    scaled = r", and $c$ is scaled to $\langle c \rangle = 1$" * heard
    yield remark(rf"$\langle \cdot \rangle$ is the mean over {everyone}{scaled}")
    if any(each.intervals for each in cohorts):
        yield Statement(
            r"\tau", r"c \, " * heard + r"\langle \Delta^{2} \rangle / 2 \langle \Delta \rangle"
        )
    if any(not each.intervals and not each.has_period for each in cohorts):
        yield Statement(r"\tau", "c / r" if heard else "1 / r")
    if any(each.has_period for each in cohorts):
        ends = {
            "y(1) = 0" if each.survival else "y(1) = y(0)" for each in cohorts if each.has_period
        }
        end = r" \text{ or, with no deaths, } ".join(sorted(ends))
        yield Statement("y'(s)", rf"S \left[r(s) \, y(s) - {c + alive or 1}\right], \quad {end}")
        yield Statement(r"\tau(s)", "y(s)" + " / l(s)" * mortal)
    yield Statement(r"\tau_{0}", r"\langle \tau \rangle", p.tau0)
    if heard:
        yield Statement(
            r"N_{\text{eff}}",
            r"N \langle \tau \rangle / \langle c \, \tau \rangle",
            p.reduction.size,
        )


def _mean(p: Solution, definition: str, closed_form: Callable[[sp.Expr], sp.Expr]) -> Statements:
    """τ0 by its definition, and in closed form where a short one holds for these values."""
    closed = _closed(p.model.cohorts[0].rate, closed_form)
    if closed and fits(closed):
        yield Statement(r"\tau_{0}", definition)
        yield Statement(r"\tau_{0}", closed, p.tau0)
    else:
        yield Statement(r"\tau_{0}", definition, p.tau0)


def _closed(rate: Rate, closed_form: Callable[[sp.Expr], sp.Expr]) -> list[str]:
    formula = _formula(rate)
    if formula is None or formula.has(*SWITCHES):
        return []
    try:
        form = closed_form(formula)
    except ValueError:
        return []
    values = {x: exact(rate.parameters[x.name]) for x in formula.free_symbols - {s}}
    singular = form.xreplace(values).has(sp.nan, sp.zoo, sp.I)
    return [] if singular or form.is_Rational or form.func is sp.Integral else lines(form)


def _adjoint(p: Solution) -> Statements:
    mixed = p.model.network is None
    mean = r"\langle {} \rangle" if mixed else r"\textstyle\sum_{{j}} \pi_{{j}} {}"
    r, w = ("r", "w") if mixed else ("r_{j}", "w_{j}")
    closure = f"{mean.format(f'{r} {w}')}, \\quad {mean.format(w)} = 1"
    yield Statement(r"\dot{w}_{i}", rf"r_{{i}}(t) \, w_{{i}} - {closure}")
    on_graph = r"\textstyle\sum_{j} \pi_{j}^{2} r_{j} w_{j}^{2} \big/ \sum_{j} \pi_{j}^{2}"
    yield Statement(r"\nu(t)", r"\langle r w^{2} \rangle" if mixed else on_graph)
    yield Statement(
        r"\tau_{0}",
        r"\Bigl[\lim_{t \to \infty} \frac{1}{t} \int_{0}^{t} \nu(t') \, dt'\Bigr]^{-1}",
        p.tau0,
    )


def size(p: Solution) -> Statements:
    """The effective size of a network."""
    network = p.model.network
    if network is None:
        return
    yield remark("$P_{ij}$ is the chance that $i$ copies $j$, and $\\pi = \\pi P$")
    if p.reduction.mixing == "meeting":
        yield Statement("2 M_{ij}", r"1 + (P M)_{ij} + (M P^{\top})_{ij}, \quad M_{ii} = 0")
        yield Statement(r"N_{\text{eff}}", r"2 \, \pi^{\top} M \pi", p.reduction.size)
    elif network.directed:
        yield Statement(r"N_{\text{eff}}", r"1 \Big/ \sum_{i} \pi_{i}^{2}", p.reduction.size)
    else:
        yield Statement(r"\langle q \rangle", value=network.degrees.mean())
        yield Statement(r"\langle q^{2} \rangle", value=(network.degrees**2).mean())
        yield Statement(r"N_{\text{eff}}", lines(degree_size()), p.reduction.size)


def shares(p: Solution) -> Statements:
    """ξ0, or each opinion's ξ_k."""
    model, values = p.model, p.reduction.weighting.shares
    k = "0" if model.opinion_count == 2 else "k"
    first, held = model.cohorts[0], "x_{i}" if k == "0" else "x_{ik}"
    if model.scattered is not None:
        formula = f"x_{{{k}}}" + "^{(1)}" * model.grouped
    elif model.has_lives:
        formula = rf"\langle \tau \, x_{{{k}}} \rangle / \tau_{{0}}"
    elif isinstance(first.phases, Given) and first.phases.values.ndim and not model.grouped:
        copying = r"r_{i}(t) \, v_{i} - \sum_{j} r_{j}(t) \, v_{j} P_{ji}, \quad \sum_{i} v_{i} = 1"
        yield Statement(r"\dot{v}_{i}", copying)
        yield from [Statement("P_{ij}", r"1/(N - 1), \quad i \ne j")] * (model.network is None)
        formula = rf"\sum_{{i}} v_{{i}}(0) \, {held}"
    else:
        formula = _weighted(p, k, held)
    if k == "0":
        yield Statement(r"\xi_{0}", formula, values[..., 1])
    else:
        yield Statement(r"\xi_{k}", formula)
        yield from (
            Statement(rf"\xi_{{{j}}}", value=values[..., j])
            for j in range(min(model.opinion_count, _MOST_GROUPS))
        )
        yield from [remark(f"and {model.opinion_count - _MOST_GROUPS} more opinions")] * (
            model.opinion_count > _MOST_GROUPS
        )


def _weighted(p: Solution, k: str, held: str) -> str:
    model = p.model
    total = r"\frac{1}{N} \sum_{i}" if model.network is None else r"\sum_{i} \pi_{i}"
    if not p.model.uniform:
        return rf"{total} w_{{i}}(0) \, {held}"
    if isinstance(model.cohorts[0].opinions, ByAgent):
        return f"{total} {held}"
    groups, g = (r"\sum_{g} f^{(g)} ", "^{(g)}") if model.grouped else ("", "")
    phase = "(s)" * any(isinstance(cohort.opinions, ByPhase) for cohort in model.cohorts)
    integrand = rf"\tau{g}(s) \, x_{{{k}}}{g}{phase}"
    return rf"\frac{{1}}{{\tau_{{0}}}} {groups}\int_{{0}}^{{1}} {integrand} \, ds"
