"""Steps and cells fine enough for the answer, found by halving each until it no longer matters."""

import functools
from typing import NamedTuple

import numpy as np

from voter_theory.infinite._cells import cells_of
from voter_theory.infinite._steps import Forces, Path, solve
from voter_theory.model import Model, by_age
from voter_theory.numerics import Array, detached, frozen, is_traced, namespace
from voter_theory.reduction import sampled

TOLERANCE = 1e-4
"""Halving the steps and the cells together changes the result by less. The error is a third."""

_PER_E_FOLD, _PER_PERIOD, _PERIODS = 16, 6, 1000  # steps at first; and periods that they resolve
_MOST_STEPS, _MOST_WORK = 2**17, 4e8  # the last counts cells × steps
_TABLE = 2**14  # of the stretched time: one for all, so that finer steps halve the coarser
_HIDDEN = 4096, 8  # steps, and cells to a panel, where jit or vmap hides the numbers


class Solved(NamedTuple):
    path: Path
    error: Array


def refined(model: Model, t: Array) -> Solved:
    """The path up to the last of these times. Only the final meshes are differentiated."""
    known, times = detached((model, t))
    if is_traced(known, times):
        steps, fineness = _HIDDEN
        path = _path(model, t, steps, fineness)
        error = _apart(path, _path(known, times, steps // 2, fineness // 2), t, cells=False)
        return Solved(path, frozen(error / 2 + _unresolved(model, path)))
    on = functools.cache(functools.partial(_path, known, times))
    steps, fineness = 2 * int(_stretched(known, times.max()) + 4), 4
    cells = sum(len(cells_of(known, cohort, 1).phases) for cohort in known.cohorts)
    while True:
        path = on(steps, fineness)
        errors = (
            _apart(path, on(steps // 2, fineness), times, cells=True),
            _apart(path, on(steps, fineness // 2), times, cells=False),
        )
        # Both are of second order, which tells how much finer each mesh must be.
        more, finer = (
            1 if e <= TOLERANCE / 2 else 2 if e < 2 * TOLERANCE else 4 for e in map(float, errors)
        )
        if finer > 1 and more > 1:  # what the cells seem to need may be the steps' doing
            finer = 1 if errors[0] > errors[1] else 2
        room = min(
            _MOST_STEPS / (steps * more), _MOST_WORK / (steps * more * cells * fineness * finer)
        )
        if more == finer == 1 or room < 1:
            break
        steps, fineness = steps * more, fineness * finer
    error = np.nan_to_num(sum(errors) + _unresolved(known, path), nan=1.0)
    return Solved(_path(model, t, steps, fineness) if is_traced(model, t) else path, error)


def at_times(times: Array, values: Array, t: Array) -> Array:
    """By the parabola through the three nearest steps. The axes of t replace the first."""
    xp, shape = namespace(times, values, t), (*np.shape(t), *[1] * (values.ndim - 1))
    k = xp.clip(xp.searchsorted(times, frozen(t)), 1, len(times) - 2)
    (a, b, c), t = (times[k + j].reshape(shape) for j in (-1, 0, 1)), t.reshape(shape)
    first, second = (values[k] - values[k - 1]) / (b - a), (values[k + 1] - values[k]) / (c - b)
    return values[k - 1] + (t - a) * (first + (t - b) * (second - first) / (c - a))


def _path(model: Model, t: Array, steps: int, fineness: int) -> Path:
    fixed, last = frozen((model, t.max()))
    xp, first = namespace(fixed, last), _scales(fixed)[0]
    last = 1.001 * xp.maximum(last, 1e-3 * first)  # beyond, for the derivative at the last time
    table = first * xp.expm1(xp.log1p(last / first) * np.linspace(0, 1, _TABLE))
    stretched = _stretched(fixed, table)
    times = xp.interp(stretched[-1] * np.linspace(0, 1, steps + 1), stretched, table)
    cohorts = [cells_of(model, cohort, fineness) for cohort in model.cohorts]
    return solve(cohorts, Forces.of(model), frozen(times))


def _stretched(model: Model, t: Array) -> Array:
    """The time in which steps are even: they grow with t, but stay within a part of a period."""
    first, speed = _scales(model)
    xp = namespace(model, t)
    return _PER_E_FOLD * xp.log1p(t / first) + _PER_PERIOD * _PERIODS * xp.tanh(
        speed * t / _PERIODS
    )


def _scales(model: Model) -> tuple[Array, Array]:
    """The time of the quickest change, and the greatest 1/S that does not average out."""
    xp, rates, speeds = namespace(model), [], []
    for cohort in model.cohorts:
        r0, speed = sampled(cohort.rate).mean(), 1 / xp.where(cohort.S > 0, cohort.S, np.inf)
        # A short period has an effect of order (r S)², or r S if the influence follows it too.
        least = 0.0 if cohort.survival else 2e-4 if by_age(cohort.influence) else 0.02
        speeds.append(xp.where(cohort.has_period & (r0 >= least * speed), speed, 0.0))
        rates.append(r0 + speed * (cohort.survival is not None))
    noise = model.pushes.get("noise", np.zeros(1)).sum()
    return 1 / (xp.stack(rates).max() + noise), xp.stack(speeds).max()


def _unresolved(model: Model, path: Path) -> Array:
    """After very many periods a step spans several, which does only where nothing differs."""
    xp, late = namespace(model, path), path.times * _scales(model)[1] > 1.5 * _PERIODS
    change = xp.abs(path.probes - path.heard[-1, :, None]).max((1, 2))
    return xp.where(late, change, 0.0).max()


def _apart(fine: Path, coarse: Path, t: Array, cells: bool) -> Array:
    """The greatest difference at the times asked for; and in single cells, at steps near them.

    A cell's share jumps at a birth, so it cannot be interpolated.
    """
    xp = namespace(fine, coarse, t)
    gaps = [
        at_times(fine.times, one, t) - at_times(coarse.times, other, t)
        for one, other in [(fine.heard, coarse.heard), (fine.shares, coarse.shares)]
    ]
    if cells:
        near = xp.minimum(xp.searchsorted(coarse.times, t), len(coarse.times) - 1)
        gaps.append(fine.probes[2 * near] - coarse.probes[near])
    return xp.stack([xp.abs(gap).max() for gap in gaps]).max()
