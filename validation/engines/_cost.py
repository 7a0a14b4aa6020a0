"""Rough costs of a run, from the model alone, to size batches and to choose an algorithm.

They change the speed and never the law. The times are fixed, not measured, so that one seed gives
the same runs on every machine.
"""

import math
from typing import NamedTuple

import numpy as np

from validation.engines._population import Part, Population
from validation.engines.kernels import CELLS, Curve, Wheel

# Nanoseconds on one core of a 2021 server.
_STEADY_PROPOSAL, _TIMED_PROPOSAL, _LINEAGE_PROPOSAL, _QUEUED_EVENT = 4.1, 7.1, 33.1, 400.0
_WHEEL = 1.15  # a draw from a wheel, over a plain one
_EVENT = 30.0  # where each depends on those before it
_RUN, _AGENT, _RECORDED_AGENT, _KERNEL_CALL = 4e3, 50.0, 100.0, 2e5


class Cost(NamedTuple):
    """A run's time, and the quickest way to draw it.

    The choice ignores any time limit or recording, which therefore never alter a run.

    Attributes:
        time: In nanoseconds.
        queued: Whether proposals come from a queue, rather than by plain thinning.
        wheel: Whether they come from a wheel instead.
        source_wheel: Whether a wheel gives the candidates to be copied.
    """

    time: float
    queued: bool
    wheel: bool = False
    source_wheel: bool = False


class _Scales(NamedTuple):
    """The agents' mean rate, mean and highest bound on it, and mean waiting time."""

    rate: float
    bound: float
    peak: float
    wait: float


def duration(population: Population) -> float:
    """The time to consensus, as if agents were well mixed and opinions evenly split."""
    scale, pushes = population.N * _scales(population).wait, population.pushes
    if pushes is None:
        return 0.7 * scale
    strengths = population.N * pushes.mutation + scale * pushes.noise + pushes.zealots
    if np.count_nonzero(strengths) > 1:
        return math.inf
    # A weak push must undo a wrong consensus, and a strong one must catch the last dissenter.
    theta = float(strengths.sum())
    return scale * (1 + math.log1p(theta)) / theta


def forward_cost(population: Population, max_time: float, records: int, lanes: int) -> Cost:
    """N agents update for a time of about N τ0."""
    N, scales = population.N, _scales(population)
    agent_time = N * min(duration(population), max_time)
    fixed = _RUN + N * _AGENT + records * (N * _RECORDED_AGENT + _KERNEL_CALL / lanes)
    share = _wheel_share(population, population.parts[0].shape) if population.timed else 1
    proposals = scales.bound * share + population.noise
    if population.lives:
        time = fixed + agent_time * proposals * _EVENT
        return Cost(time, False, share < 1, _sources_from_wheel(population))
    thinned = proposals * (_TIMED_PROPOSAL if population.timed else _STEADY_PROPOSAL)
    # Noise is a fixed share of the proposals, so it needs them to come at a steady rate.
    if not population.noise and (queued := scales.rate * _QUEUED_EVENT) < thinned:
        return Cost(fixed + agent_time * queued, True)
    return Cost(fixed + agent_time * thinned, False, share < 1)


def _wheel_share(population: Population, shape: Curve) -> float:
    """What share of the work of thinning under a peak a wheel leaves: 1, if it is of no use.

    It needs agents who are alike but for uniform phases, which keep their order round the circle.
    """
    restarts = any(life.survival or life.resets for life in population.lives)
    if restarts or not population.even or population.parts[0].phases is not None:
        return 1.0
    return min(_WHEEL * Wheel.mean_height(shape, population.N), 1.0)


def _sources_from_wheel(population: Population) -> bool:
    """A wheel draws from all agents, and gives zealots no place."""
    zealots = population.pushes is not None and population.pushes.zealots.any()
    open_to_all = population.network is None and not zealots
    return open_to_all and _wheel_share(population, population.lives[0].shape) < 1


def lineage_cost(population: Population, max_time: float) -> Cost:
    """There are about N ln N jumps, each after a wait of τ0."""
    N, scales = population.N, _scales(population)
    jumps = N * min(math.log(N), max_time / scales.wait)
    thinned = scales.wait * scales.peak * _LINEAGE_PROPOSAL
    queued = _QUEUED_EVENT * (1 + 1 / math.log(N))
    return Cost(_RUN + N * _AGENT + jumps * min(thinned, queued), bool(queued < thinned))


def _scales(population: Population) -> _Scales:
    each = np.array([_part_scales(part) for part in population.parts])
    for row, life in zip(each, population.lives, strict=False):
        if life.pace:
            row[:] = *(row[:3] + life.pace), 1 / (life.pace + (row[3] and 1 / row[3]))
    if population.activity is not None:
        factors = population.activity[population.activity > 0]
        each *= factors.mean(), factors.mean(), factors.max(), np.mean(1 / factors)
    mean = _Scales(*np.average(each, 0, [part.size for part in population.parts]).tolist())
    return mean._replace(peak=float(each[:, 2].max())) if mean.wait else _Scales(1, 1, 1, 1)


def _part_scales(part: Part) -> _Scales:
    if part.frequency and part.curve:
        # τ0 passes from 1/⟨r⟩ at short periods to ⟨1/r⟩ at long ones.
        rates, mean = part.curve.cell_bounds(CELLS)[1], part.curve.mean
        peak = float(rates.max())
        updates = min(mean / part.frequency, 1e30)
        wait = np.mean((1 + updates / 4) / (mean + updates / 4 * rates))
        return _Scales(mean, peak, peak, wait)
    n = min(part.size, CELLS)
    rates = (
        np.array(part.rate, ndmin=1) if part.curve is None else part.curve((np.arange(n) + 0.5) / n)
    )
    waits = 1 / np.maximum(rates[rates > 0], 1e-100)
    return _Scales(rates.mean(), rates.mean(), rates.max(), waits.sum() / len(rates))
