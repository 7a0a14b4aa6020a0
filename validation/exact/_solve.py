"""Choose the exact solver that fits a model."""

from typing import Unpack

import numpy as np

from validation.exact._birth_death import BirthDeath
from validation.exact._master import NO_END, Master
from validation.exact._pushed import Stationary, pushed_chain
from validation.exact._result import Exact, Law
from validation.exact._starts import count_law, one_rate
from voter_theory.arguments import ModelArguments, Periods, Rates, build_model, points, takes_model
from voter_theory.display import Progress, progress_bar
from voter_theory.errors import SIMULATE, InputError, InputWarning, about, warn
from voter_theory.model import Constant, Model, PerAgent
from voter_theory.numerics import whole

MAX_CHAIN = 10_000_000
MAX_STATES = 20_000
MAX_SAMPLES = 2**14


@takes_model
def exact(
    rate: Rates,
    S: Periods | None = None,
    *,
    samples: int | None = None,
    progress: bool | None = None,
    **arguments: Unpack[ModelArguments],
) -> Exact:
    """Solve a finite population exactly.

    Well-mixed agents with two opinions and one constant rate form a birth–death chain, which
    is solved for N up to 10⁷. Anything else needs the master equation, with up to 20,000
    states: 14 agents with two opinions, or 9 with three. With given phases the relative error
    is below 1e-10. Random phases are averaged over quasi-random draws, and ``Exact.error`` is
    then a standard error. It serves every ``update`` and one influence per agent, but no other
    influence, nor survival, intervals or ``reset``.

    With mutation, noise or zealots, both give the time wherever consensus is certain. Where
    none lasts, the chain gives ``Exact.stationary``.

    Args:
        samples: About how many draws of random phases to average over. By default as many as
            take a few seconds.
        progress: Whether to show a bar on standard error, as for ``simulate``.

    Examples:
        >>> round(float(exact(1.0, N=4).T), 10)
        1.75
    """
    model = build_model(rate, S, **arguments)
    found = _laws(model, samples, progress)
    if samples is not None and not any(law.sampled for law in found):
        cause = "samples has no effect, since this model is solved without random draws"
        warn(InputWarning(cause, "leave it out", argument="samples"))
    return Exact(found, model)


def solve(model: Model, samples: int | None = None) -> Exact:
    """The exact law of a validated model, from at most about so many draws."""
    return Exact(_laws(model, samples, None), model)


def _laws(model: Model, samples: int | None, progress: bool | None) -> list[Law]:
    with about("samples"):
        samples = None if samples is None else whole(samples, "samples", 1, MAX_SAMPLES)
    _check_memoryless(model)
    if model.network is not None and model.network.weights is None:
        raise InputError(
            "a degree sequence does not say who copies whom",
            "give a graph as the network, for example networkx.configuration_model(degrees)",
            argument="network",
        )
    models, laws = points(model), []
    with progress_bar(progress, len(models), "solutions") as advance:
        for each in models:
            laws.append(_chain(each, progress) or _master(each, samples, advance))
            advance(1)
    return laws


def _check_memoryless(model: Model) -> None:
    """The master equation's states are opinions alone, and whom an agent copies is fixed."""
    cohorts, influence = model.cohorts, model.cohorts[0].influence
    levels = [float(c.influence.r0) for c in cohorts if isinstance(c.influence, Constant)]
    alike = influence is None or (len(levels) == len(cohorts) and len(set(levels)) == 1)
    fixed = alike or isinstance(influence, PerAgent)
    for name, case, present in (
        ("survival", "deaths", any(cohort.survival for cohort in cohorts)),
        ("rate", "intervals", any(cohort.intervals for cohort in cohorts)),
        ("reset", "a phase that restarts", model.reset),
        ("influence", "influence by phase, group or distribution", not fixed),
    ):
        if present:
            cause = f"the master equation cannot be solved with {case}"
            raise InputError(cause, "{} handles it", SIMULATE, argument=name)


def _chain(model: Model, progress: bool | None) -> BirthDeath | Stationary | None:
    alike = model.activity is None and not isinstance(model.cohorts[0].influence, PerAgent)
    found = one_rate(model) if alike and model.network is None else None
    if found is None or model.opinion_count > 2:
        return None
    if model.N > MAX_CHAIN:
        raise InputError(
            f"N must be at most {MAX_CHAIN:,} for the exact chain, not {model.N:,}", argument="N"
        )
    (rate, frozen), start = found, count_law(model)
    if start is None or frozen.sum() == model.N:
        return None
    if not frozen.any() and not any(values.any() for values in model.pushes.values()):
        return BirthDeath(start, rate, float(model.selection or 0), progress)
    if frozen.any() and np.any(model.pushes.get("noise", 0)):
        return None  # noise moves those who never update, so they are a second kind of agent
    return pushed_chain(model, rate, frozen, start, progress)


def _master(model: Model, samples: int | None, advance: Progress) -> Master:
    N, K = model.N, model.opinion_count
    if np.count_nonzero(sum(model.pushes.values())) > 1 and abs(float(model.selection or 0)) < 1:
        raise InputError(*NO_END)
    if N * np.log(K) > np.log(MAX_STATES):
        raise InputError(
            f"the master equation of N = {N:,} agents has {K}^{N} states and the limit is "
            f"{MAX_STATES:,}",
            "lower N, or use {}",
            SIMULATE,
            argument="N",
        )
    return Master(model, samples, advance)
