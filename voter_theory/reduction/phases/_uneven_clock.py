"""The uneven clock: its period, its exact form when all are in phase, and its error."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from voter_theory.errors import no_theory
from voter_theory.numerics import Array, Piecewise, concrete, frozen, namespace, not_negative
from voter_theory.reduction.phases._time_mesh import crossings, graded, merged

MAX_TURNS = 64
"""The most periods of any one group that the common period may span."""

_IN_PHASE_CELLS = 2048


def common_period(periods: Sequence[Array]) -> tuple[Array, list[int]]:
    """The least common multiple of finite, positive periods, and how many of each it spans.

    Under jit or vmap they must be equal, or the result is NaN. Periods cannot be varied one at
    a time, so the derivative for varying all together is shared among them.
    """
    numbers, turns = [concrete(S) for S in periods], [1] * len(periods)
    if len(periods) == 1:
        return periods[0], turns
    if not any(S is None or np.isnan(S) for S in numbers):
        values = np.array(numbers, float)
        ratios = [Fraction(x).limit_denominator(MAX_TURNS) for x in values.max() / values]
        longest = math.lcm(*(ratio.denominator for ratio in ratios))
        turns = [int(ratio * longest) for ratio in ratios]
        if max(turns) > MAX_TURNS or np.ptp(values * turns) > 1e-6 * values.max() * longest:
            raise no_theory(
                "groups with uneven phases whose periods have no common multiple within "
                f"{MAX_TURNS} of the shortest"
            )
    xp = namespace(list(periods))
    spans = xp.stack([S * k for S, k in zip(periods, turns, strict=True)])
    equal = spans.min() >= (1 - 2e-6) * spans.max()
    return spans.mean() * xp.where(equal, 1.0, np.nan), turns


def in_phase(r: Piecewise, breaks: Array, phase: Array) -> list[tuple[Array, Array]]:
    """Cells in θ and the mean of r(phase + θ) on each: on a fine mesh, and on half as many."""
    xp = namespace(r, breaks, phase)
    jumps = crossings(phase, breaks[: _IN_PHASE_CELLS // 2])
    levels = []
    for cells in _IN_PHASE_CELLS, _IN_PHASE_CELLS // 2:
        edges = merged(graded(cells), jumps)
        h = xp.diff(edges)
        middle = r(phase + edges[:-1] + h / 2)
        # Below this width a difference of integrals is worse than the midpoint rule.
        thin = frozen(h) < xp.finfo(middle.dtype).eps ** 0.4
        mean = xp.diff(r.integral(phase + edges)) / xp.where(thin, 1.0, h)
        levels.append((edges, not_negative(xp.where(thin, middle, mean))))
    return levels


def disagreement(fine: tuple[Array, Array], coarse: tuple[Array, Array], scale: Array) -> Array:
    """How far mean times may differ between two clocks, whenever consensus comes.

    That is the relative difference in their mean rates, or in their readings ∫₀^θ averaged from
    the start up to any θ. Consensus takes a reading of about ``scale``, and hardly ever
    comes before a tenth of that.
    """
    xp = namespace(fine, coarse, scale)
    one, other = (xp.append(0.0, xp.cumsum(xp.diff(at) * rate)) for at, rate in (fine, coarse))
    other = xp.interp(fine[0], coarse[0], other)
    gap, size = (
        xp.cumsum(xp.diff(fine[0]) * (reading[1:] + reading[:-1]))
        for reading in (one - other, one + xp.minimum(scale / 10, 1e6 * one[-1]))
    )
    return frozen(xp.maximum(abs(other[-1] / one[-1] - 1), xp.max(abs(gap[1:] / size[1:]))))
