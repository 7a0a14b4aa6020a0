"""A prediction's formulas with its values, as LaTeX.

Each section is a function that yields statements. The diffusion's closed forms are printed only
beside numbers that they reproduce, so a correction to the law can never be passed off as one.
"""

import functools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import sympy as sp

from voter_theory.diffusion import ConsensusTime, FiniteLaw, Law, Matched, Steady
from voter_theory.errors import InputError
from voter_theory.numerics import Array, Numeric, is_traced
from voter_theory.prediction._solution import Solution
from voter_theory.prediction.report._model import Statements, population, shares, size, waiting
from voter_theory.prediction.report._pushes import pushes
from voter_theory.symbolic._symbols import N, sigma, xi0
from voter_theory.symbolic.derivation import exit_probability, moment
from voter_theory.symbolic.typesetting import Statement, environment, lines, name, remark

Reading: TypeAlias = tuple[str, dict[str, Numeric]]
"""The time in units of the scale, as a formula in u, and the values of its constants."""

_CORRECTED = sp.Symbol("N_e", positive=True)
_RESULTS: dict[str, Callable[[ConsensusTime], Array]] = {
    "T": lambda time: time.moment(1),
    "T_{0}": lambda time: time.moment(1, 0),
    "T_{1}": lambda time: time.moment(1, 1),
    r"\langle t^{2} \rangle": lambda time: time.moment(2),
    r"\lambda": lambda time: time.decay_rate(),
}
_MEANS, (_SQUARE, _DECAY) = list(_RESULTS)[:3], list(_RESULTS)[3:]

# In these, SIZE stands for whichever of N, N_eff and N_e sets the unit of time.
_SELECTED = (
    Statement(
        "P_{k}",
        r"-\frac{\xi_{0} (1 - \xi_{0})}{SIZE \tau_{0}} "
        r"\left[(P_{k} T_{k})'' + \alpha \, (P_{k} T_{k})'\right]",
    ),
    remark(r"with $P_{k} T_{k} = 0$ at $\xi_{0} = 0$ and $1$, and $P_{0} = 1 - P_{1}$"),
    Statement("T", "P_{0} T_{0} + P_{1} T_{1}"),
)
_FINITE_SIZE = (
    Statement("b", r"\langle W^{2} \rangle / 2 \tau_{0}^{2}"),
    Statement("c", r"\langle \tau \bar{\tau} \rangle / \tau_{0}^{2}"),
    remark(
        r"$W$ is the wait to an update; $\bar{\tau}$ averages $\tau$ over a time $N \tau_{0}/2$"
    ),
)
_STAGED = remark(r"$N_{e}$ is the size, corrected for hubs and slow agents by tracing lineages:")
_GENERATORS = r"\partial_{\xi}^{2}", r"(\partial_{\xi}^{2} + \alpha \, \partial_{\xi})"


def report(p: Solution) -> str:
    """One ``align*`` environment, which needs only amsmath."""
    model = p.model
    if is_traced(model):
        raise InputError("latex needs plain numbers", "call it outside the JAX transformation")
    results = (_correction, _pushes) if p.pushed else (_exit, _correction, _times)
    sections = population, waiting, size, shares, *results
    with np.errstate(all="ignore"):
        statements = [statement for section in sections for statement in section(p)]
    k = next((k for k, cohort in enumerate(model.cohorts) if len(np.unique(cohort.S)) > 1), 0)
    periods = Statement("S" + f"^{{({k + 1})}}" * model.grouped, value=model.cohorts[k].S)
    return environment(statements, periods)


def _exit(p: Solution) -> Statements:
    if p.model.opinion_count > 2:
        yield Statement("P_{k}", r"\xi_{k}")
        return
    strength = p.reduction.strength
    yield from _strength(p)
    chance = exit_probability(selection=bool(np.any(strength))).subs(sigma, sp.Symbol("alpha") / N)
    yield Statement("P_{1}", lines(chance), p.time.chances()[..., 1])


def _strength(p: Solution) -> Statements:
    if (strength := p.reduction.strength) is not None:
        on_graph = r"\sigma \Big/ \sum_{i} \pi_{i}^{2}"
        mixed = name(_size(p).name) + r" \sigma"
        yield Statement(r"\alpha", mixed if p.model.network is None else on_graph, strength)


def _pushes(p: Solution) -> Statements:
    yield from _strength(p)
    yield from pushes(p, name(_unit(p).name))


def _times(p: Solution) -> Statements:
    """Each result, with the plain diffusion's formula wherever that holds."""
    law = p.time.law
    plain = ConsensusTime(getattr(law, "law", law), Steady(p.time_scale))
    values = {symbol: measure(p.time) for symbol, measure in _RESULTS.items()}
    holds = {k for k, measure in _RESULTS.items() if _same(measure(plain), values[k])}
    unit, selected = _unit(p), bool(np.any(p.reduction.strength))
    defining = _clock(p) if not holds.issuperset(_MEANS) else _SELECTED * selected
    for statement in defining:
        formula = statement.formula and str(statement.formula).replace("SIZE", name(unit.name))
        yield statement._replace(formula=formula)
    formulas = {} if selected else _neutral(unit, p.model.opinion_count > 2)
    for symbol, value in values.items():
        yield Statement(symbol, formulas.get(symbol, ()) if symbol in holds else (), value)
    yield Statement(r"\Delta t", r"\sqrt{\langle t^{2} \rangle - T^{2}}", p.time.std())


def _same(x: Array, y: Array) -> bool:
    return np.allclose(x, y, rtol=1e-9, atol=0, equal_nan=True)


@functools.cache
def _neutral(unit: sp.Symbol, many: bool) -> dict[str, list[str]]:
    scale = rf"{name(unit.name)} \tau_{{0}}"
    formulas = {_DECAY: [rf"\frac{{2}}{{{scale}}}"]}
    if not many:
        orders = {"T": (1, None), "T_{0}": (1, 0), "T_{1}": (1, 1), _SQUARE: (2, None)}
        return formulas | {
            k: lines(moment(*order).xreplace({N: unit})) for k, order in orders.items()
        }
    for k in 0, 1:
        formulas[f"T_{{{k}}}"] = lines(moment(1, 1).xreplace({N: unit, xi0: sp.Symbol(f"xi{k}")}))
    return formulas | {"T": [rf"-{scale} \sum_{{k}} (1 - \xi_{{k}}) \ln(1 - \xi_{{k}})"]}


def _unit(p: Solution) -> sp.Symbol:
    """The size that multiplies τ0 in the unit of time."""
    if not _same(p.time_scale, p.reduction.size * p.tau0):
        return _CORRECTED
    return _size(p)


def _size(p: Solution) -> sp.Symbol:
    heard = p.model.has_lives and p.model.cohorts[0].influence is not None
    return N if p.model.network is None and not heard else sp.Symbol("N_eff", positive=True)


def _correction(p: Solution) -> Statements:
    """The corrected size, if there is one."""
    if _unit(p) != _CORRECTED:
        return
    if p.refinement is None:
        yield from _FINITE_SIZE
        yield Statement("N_{e}", "N - 1 - b + c", p.time_scale / p.tau0, r"\simeq")
    else:
        yield _STAGED
        yield Statement("N_{e}", value=p.time_scale / p.tau0)


def _clock(p: Solution) -> Statements:
    """How the consensus time t follows from the diffusion's own, u."""
    law, generator = p.time.law, _GENERATORS[bool(np.any(p.reduction.strength))]
    yield remark(rf"$u$ is the consensus time of the diffusion $\xi (1 - \xi) \, {generator}$")
    reading, constants = _READINGS.get(type(law), _plain)(law)
    if p.reduction.weighting.pace is None:
        yield Statement("t", rf"SIZE \tau_{{0}} \, {reading}")
    else:
        yield Statement(r"\int_{0}^{t} \nu \, dt'", rf"SIZE \, {reading}")
    # They are differences of terms near 1, so that anything this small is rounding.
    yield from (Statement(k, value=np.where(np.abs(x) < 1e-13, 0, x)) for k, x in constants.items())
    yield remark("$T$ is the mean of $t$, and $T_{k}$ its mean if $k$ wins")


def _plain(law: Law) -> Reading:
    corrected = r"g(u) \quad \text{with a correction } g"
    return (corrected if hasattr(law, "law") else "u"), {}


def _finite(law: FiniteLaw) -> Reading:
    reading = r"Z \Bigl(\sqrt{u^{2} + u_{0}^{2}} - u_{0}\Bigr), \quad Z = 1 \pm \sqrt{z}"
    return reading, {"u_{0}": law.lead, "z": law.variance}


def _matched(law: Matched) -> Reading:
    parts = {"a": law.stretch, "d": law.delay}.items()
    constants: dict[str, Numeric] = {
        f"{letter}_{{{k}}}": part[..., k] for letter, part in parts for k in (0, 1)
    }
    return r"(a_{k} u + d_{k}) \quad \text{if } k \text{ wins}", constants


_READINGS: dict[type, Callable[..., Reading]] = {FiniteLaw: _finite, Matched: _matched}
