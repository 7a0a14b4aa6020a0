"""The law of the time where static rates come so near zero that its mean is infinite.

A sample of N agents seldom holds one of the very slowest. So waits are cut off where they become
that rare, and the lineages of what is left give the distribution up to its last per cent.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from voter_theory.diffusion import ConsensusTime, Law, Stalling, quantile, reading
from voter_theory.errors import SIMULATE, ValidityWarning
from voter_theory.numerics import PANEL, Array, is_traced, widths
from voter_theory.prediction._refinement import at_period, large_n
from voter_theory.reduction import Reduction, Waiting, bare_decline

_RARE = 1e-3  # the expected number of agents whose wait is cut off
_CHANCES = 1e-6, 0.99  # the part of the distribution that is tabulated
_POINTS = 96
_WIDEST = 30  # the 97% quantile over the median: about 10 for a tail of 1/t


def stalling(reduction: Reduction, scale: Array) -> Stalling | None:
    """The clock, if the ``scale`` is infinite at some S."""
    if is_traced(scale, reduction.model) or reduction.model.has_lives or not np.isinf(scale).any():
        return None
    tables = np.zeros((2, *np.shape(scale), _POINTS)) + np.arange(-_POINTS, 0)
    for index in np.ndindex(np.shape(scale)):
        periods = [cohort.S[index] for cohort in reduction.model.cohorts]
        if np.isinf(scale[index]) and (table := _table(at_period(reduction, periods))):
            tables[:, *index] = table
    return Stalling(scale, *tables)


def too_heavy(time: ConsensusTime) -> Iterator[Warning]:
    """Where the tail falls much more slowly than 1/t, one agent sets the time: no mean field."""
    if isinstance(time.clock, Stalling):
        with np.errstate(invalid="ignore"):
            spread = time.quantile(np.asarray(0.97)) / time.quantile(np.asarray(0.5))
        if np.any(spread > _WIDEST):
            cause = "the slowest agent sets the time, so chances by time t may be off by 0.15"
            yield ValidityWarning(cause, "check with {}", SIMULATE)


def _table(reduction: Reduction) -> tuple[Array, Array] | None:
    """ln t and u; None if some agents never update at all."""
    model, law = reduction.model, large_n(reduction)[0]
    waitings = [_cut_off(waiting, _RARE / model.N) for waiting in reduction.waitings]
    tau0 = sum(f * w.tau0 for f, w in zip(reduction.fractions, waitings, strict=True))
    if not (np.isfinite(tau0) and np.isfinite(law.shares).all()) or law.settled():
        return None
    strength = np.abs(0.0 if reduction.strength is None else reduction.strength)
    lineages = bare_decline(model, waitings, reduction.fractions, strength)
    x = np.clip(law.shares, 1 / model.N, 1 - 1 / model.N)
    u = np.clip(reading(lineages.counts(x), strength), 1e-9, 1e3)
    unopposed = lineages.unopposed(x, np.asarray(reduction.size / lineages.classes.voices))
    cdf = (law.winner_cdf(u, x) * unopposed) @ law.chances()
    return _resampled(law, np.log(lineages.times * reduction.size * tau0), cdf)


def _resampled(law: Law, log_times: Array, cdf: Array) -> tuple[Array, Array] | None:
    inside = (cdf > _CHANCES[0]) & (cdf < _CHANCES[1])
    if inside.sum() < 2:
        return None
    even = np.linspace(log_times[inside][0], log_times[inside][-1], _POINTS)
    return even, np.interp(even, log_times[inside], quantile(law, cdf[inside], None))


def _cut_off(waiting: Waiting, rare: float) -> Waiting:
    """The same, with the slowest part ``rare`` of its agents made as quick as the next."""
    if np.isfinite(waiting.tau0):
        return waiting
    r = waiting.r
    mass = (widths(r.edges) * PANEL.weights).ravel()
    least = np.quantile(r.values.ravel(), rare, weights=mass, method="inverted_cdf")
    if least <= 0:
        return waiting
    tau = r.with_values(1 / np.maximum(r.values, least))
    return dataclasses.replace(waiting, r=r.with_values(1 / tau.values), tau=tau, tau0=tau.mean())
