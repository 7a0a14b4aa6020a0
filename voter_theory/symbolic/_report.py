"""A prediction's formulas with its values, as LaTeX.

Each section is a function that yields statements. The diffusion's closed forms are printed only
beside numbers that they reproduce, so a correction to the law can never be passed off as one.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from voter_theory._arrays import is_traced
from voter_theory.diffusion import ConsensusTime, Neutral, Steady
from voter_theory.reduction._finite_law import FiniteLaw
from voter_theory.symbolic._backward import exit_probability, moment
from voter_theory.symbolic._latex import lines, name
from voter_theory.symbolic._report_model import Statements, population, shares, size, waiting
from voter_theory.symbolic._statement import Statement, environment, remark
from voter_theory.symbolic._symbols import N, sigma, xi0

if TYPE_CHECKING:
    from voter_theory.prediction import Prediction

_RESULTS: dict[str, Callable[[ConsensusTime], Any]] = {
    "T": lambda time: time.moment(1),
    "T_{0}": lambda time: time.moment(1, 0),
    "T_{1}": lambda time: time.moment(1, 1),
    r"\langle t^{2} \rangle": lambda time: time.moment(2),
    r"\lambda": lambda time: time.decay_rate(),
}
_SQUARE, _DECAY = list(_RESULTS)[-2:]


def report(prediction: "Prediction") -> str:
    """One ``align*`` environment, which needs only amsmath."""
    model = prediction._model
    if is_traced(model):
        raise ValueError("latex needs plain numbers; call it outside the JAX transformation")
    sections = population, waiting, size, shares, _exit, _times
    with np.errstate(all="ignore"):
        statements = [statement for section in sections for statement in section(prediction)]
    k = next((k for k, cohort in enumerate(model.cohorts) if len(np.unique(cohort.S)) > 1), 0)
    periods = Statement("S" + f"^{{({k + 1})}}" * model.grouped, value=model.cohorts[k].S)
    return environment(statements, periods)


def _exit(p: "Prediction") -> Statements:
    if p._model.opinion_count > 2:
        yield Statement("P_{k}", r"\xi_{k}")
        return
    strength = p._reduction.strength
    if strength is not None:
        on_graph = r"\sigma \Big/ \sum_{i} \pi_{i}^{2}"
        yield Statement(r"\alpha", r"N \sigma" if p._model.network is None else on_graph, strength)
    chance = exit_probability(selection=bool(strength)).subs(sigma, sp.Symbol("alpha") / N)
    yield Statement("P_{1}", lines(chance), p.win_probabilities[..., 1])


def _times(p: "Prediction") -> Statements:
    """The time scale, then each result with the plain diffusion's formula wherever that holds."""
    time = law = p._time
    while hasattr(law, "law"):  # a correction wraps the law that it corrects
        law = law.law
    plain = dataclasses.replace(time, law=law, clock=Steady(p.time_scale))
    unit, definitions = _scale(p)
    yield from definitions
    values = {symbol: measure(time) for symbol, measure in _RESULTS.items()}
    holds = {
        k for k, f in _RESULTS.items() if np.allclose(f(plain), values[k], 1e-9, 0, equal_nan=True)
    }
    neutral, scale = (
        isinstance(law, Neutral) or not p._reduction.strength,
        rf"{name(unit.name)} \tau_{{0}}",
    )
    formulas = _neutral(unit, p._model.opinion_count > 2) if neutral else {}
    if {"T", "T_{0}", "T_{1}"} - holds:
        yield from _clock(p, unit, neutral)
    elif not neutral:
        operator = rf"-\frac{{\xi_{{0}} (1 - \xi_{{0}})}}{{{scale}}} \left(\partial_{{\xi_0}}^{{2}} + \alpha \, \partial_{{\xi_0}}\right)"
        yield Statement("P_{k}", rf"{operator} P_{{k}} T_{{k}}, \quad P_{{0}} = 1 - P_{{1}}")
        yield Statement(
            "T", r"P_{0} T_{0} + P_{1} T_{1}, \quad P_{k} T_{k} = 0 \text{ at } \xi_{0} = 0, 1"
        )
    for symbol, value in values.items():
        yield Statement(symbol, formulas.get(symbol, ()) if symbol in holds else (), value)
    yield Statement(r"\Delta t", r"\sqrt{\langle t^{2} \rangle - T^{2}}", p.std)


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


def _scale(p: "Prediction") -> tuple[sp.Symbol, list[Statement]]:
    """The size that multiplies τ0 in the unit of time, and what defines it."""
    if np.allclose(p.time_scale, p.N_eff * p.tau0, 1e-12, 0, equal_nan=True):
        return (N if p._model.network is None else sp.Symbol("N_eff", positive=True)), []
    corrected, value = sp.Symbol("N_e", positive=True), p.time_scale / p.tau0
    if p._model.network is not None:
        return corrected, [
            remark(r"$N_{e}$ is $N_{\text{eff}}$ corrected for the opening stage and the hubs:"),
            Statement("N_{e}", value=value),
        ]
    return corrected, [
        Statement(
            "b",
            r"\langle W^{2} \rangle / 2 \tau_{0}^{2}, \quad c = \langle \tau \bar{\tau} \rangle / \tau_{0}^{2}",
        ),
        remark(
            r"$W$ is the wait to an update; $\bar{\tau}$ averages $\tau$ over a time $N \tau_{0}/2$"
        ),
        Statement("N_{e}", "N - 1 - b + c", value, r"\simeq"),
    ]


def _clock(p: "Prediction", unit: sp.Symbol, neutral: bool) -> Statements:
    """How the consensus time t follows from the diffusion's own, u."""
    scale = rf"{name(unit.name)} \tau_{{0}}"
    law, drift = p._time.law, "" if neutral else r" + \alpha \, \partial_{\xi}"
    generator = (
        rf"\xi (1 - \xi) (\partial_{{\xi}}^{{2}}{drift})"
        if drift
        else r"\xi (1 - \xi) \, \partial_{\xi}^{2}"
    )
    yield remark(f"$u$ is the consensus time of the diffusion ${generator}$")
    elapsed = (
        "t" if p._reduction.weighting.pace is None else r"\tau_{0} \int_{0}^{t} \nu(t') \, dt'"
    )
    if isinstance(law, FiniteLaw):
        yield Statement(
            elapsed,
            rf"Z {scale} \Bigl(\sqrt{{u^{{2}} + u_{{0}}^{{2}}}} - u_{{0}}\Bigr), \quad Z = 1 \pm \sqrt{{z}}",
        )
        yield Statement("u_{0}", value=law.lead)
        yield Statement("z", value=law.variance)
    elif hasattr(law, "law"):
        yield Statement(
            elapsed, rf"{scale} \, (a_{{k}} u + d_{{k}}) \quad \text{{if }} k \text{{ wins}}"
        )
        stretch, delay = law._map(*law._winners(None)[1:])
        for k in 0, 1:
            yield Statement(f"a_{{{k}}}", value=stretch[..., k])
            yield Statement(f"d_{{{k}}}", value=delay[..., k])
    else:
        yield Statement("u", rf"\frac{{1}}{{{name(unit.name)}}} \int_{{0}}^{{t}} \nu(t') \, dt'")
    yield remark("$T$ is the mean of $t$, and $T_{k}$ its mean if $k$ wins")
