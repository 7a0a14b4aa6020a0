"""Meeting times on a large graph, from pairs of walkers that have just parted.

If a pair takes R steps to meet again, a pair drawn from π first meets at step n with chance
Σπ² · P(R > n). After a few relaxation times the wait is geometric, and its mean follows from
the chance that is left. So pairs are followed while the walk mixes, not until they meet.
"""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from voter_theory.display import progress_bar
from voter_theory.reduction.networks._meeting_times import Meeting

_FIRST_STAGE = 32  # steps; each later stage is as long as all before it
_MAX_STEPS = 2**18
_STAGE_WORK = 2**24  # steps of all pairs together
_MOST_PAIRS, _FEWEST_PAIRS = 2**18, 2**10
_RELAXATIONS = 8  # steps per relaxation time: a pair's slowest mode has then fallen by e⁻⁸
_ENOUGH = 0.05  # stop when only this share of the pairs from π has still to meet
_RELIABLE = 0.4  # θ is read off before less is left, since what is left is a noisy difference
_PRIOR = 20  # a node's own pairs decide its chance of escape when it has more than this

Step = Callable[[np.ndarray], np.ndarray]


def estimate_meeting(
    P: sparse.csr_array, pi: np.ndarray, relaxation: float, seed: int = 0
) -> Meeting:
    """Estimate what ``solve_meeting`` solves for, in memory linear in the edges."""
    rng = np.random.default_rng(seed)
    step, together = neighbour_sampler(P, rng), float(pi @ pi)
    if pi.max() == 1:
        return Meeting(0.0, 0.0, np.ones(len(pi)), np.zeros(len(pi)), 0.0, 0.0)
    origins = np.repeat(np.arange(len(pi)), rng.multinomial(_MOST_PAIRS, pi**2 / together))
    stages = list(_stages(min(_RELAXATIONS * relaxation, _MAX_STEPS)))
    work = _FIRST_STAGE * _MOST_PAIRS + sum(steps * pairs for steps, pairs in stages)
    with progress_bar(None, work, "steps of walkers, to sample meeting times") as advance:
        follow = functools.partial(_follow, step=step, rng=rng, advance=advance)
        x, y, kept, survival = follow(origins, step(origins), _FIRST_STAGE)
        escapes = np.bincount(origins[kept], minlength=len(pi)) + _PRIOR * (survival[-1] + 1e-6)
        escapes /= np.bincount(origins, minlength=len(pi)) + _PRIOR

        chances = together * np.concatenate([[1, 1], survival])
        variances = np.concatenate([[0, 0], _log_variance(survival, _MOST_PAIRS)])
        for steps, pairs in stages:
            if not len(x) or 1 - chances.sum() <= _ENOUGH:
                break
            chosen = np.resize(rng.permutation(len(x)), pairs)  # thinned or cloned evenly
            x, y, _, survival = follow(x[chosen], y[chosen], steps)
            chances = np.append(chances, chances[-1] * survival)
            variances = np.append(variances, variances[-1] + _log_variance(survival, pairs))

    left = 1 - np.cumsum(chances)
    last = int(np.sum((left[:-1] > _ENOUGH) & (chances[1:] > 0)))
    waits = (1 + np.maximum(left[: last + 1], 0) / chances[: last + 1]) / 2
    # m = Σ_n P(T > n), at two steps to the unit of time, with the tail summed as geometric.
    mean = float(left[:last].sum() / 2 + max(left[last], 0) * waits[last])
    # The slowest mode adds up to half its relaxation time to m, and may outlive the walk.
    missed = min(max(left[last], _ENOUGH), 0.5) * relaxation * math.exp(-last / relaxation)
    error = math.sqrt(variances[last] + 1 / _MOST_PAIRS) + float(missed) / mean
    if last < relaxation and left[last] > _ENOUGH:  # nothing has mixed: m is only a lower bound
        error = max(error, 1.0)
    decay = max(float(waits[min(last, int(np.sum(left > _RELIABLE)))]), mean)
    returns = escapes / (pi**2 @ escapes)
    starts = mean + _poisson(P, pi, 1 - pi * returns)
    return Meeting(mean, decay, returns, starts, relaxation / (2 * mean), error)


def neighbour_sampler(P: sparse.csr_array, rng: np.random.Generator) -> Step:
    """A function that moves many walkers one step each, mostly in O(1) time a walker."""
    first, count = P.indptr[:-1].astype(np.intp), np.diff(P.indptr).astype(np.intp)
    targets, row = P.indices.astype(np.intp), np.repeat(np.arange(len(count)), count)
    if np.allclose(P.data * count[row], 1, rtol=1e-12):
        return lambda at: targets[first[at] + (rng.random(len(at)) * count[at]).astype(np.intp)]
    # Row i's chances tile [i, i + 1), and a guide to each of its equal cells starts the search.
    ends = np.cumsum(P.data)
    ends = np.minimum(ends - np.append(0, ends)[first][row], 1)
    ends[first + count - 1] = 1
    ends += row
    guide = np.searchsorted(ends, row + (np.arange(len(row)) - first[row]) / count[row], "right")

    def step(at: np.ndarray) -> np.ndarray:
        u = rng.random(len(at)) * (1 - 1e-9)  # so that at + u cannot round up to the next row
        point = at + u
        arc = guide[first[at] + (u * count[at]).astype(np.intp)]
        arc += ends[arc] <= point
        late = ends[arc] <= point
        arc[late] = np.searchsorted(ends, point[late], "right")
        return targets[arc]

    return step


def _stages(wanted: float) -> Iterator[tuple[int, int]]:
    """The steps and the number of pairs of each stage after the first."""
    steps = _FIRST_STAGE + 2  # the first two chances are known without a walk
    while steps < wanted:
        yield steps, min(max(_STAGE_WORK // steps, _FEWEST_PAIRS), _MOST_PAIRS)
        steps *= 2


def _follow(
    x: np.ndarray,
    y: np.ndarray,
    steps: int,
    step: Step,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The pairs still apart, which they are, and their share after each step."""
    kept, apart = np.arange(len(x)), np.empty(steps)
    pairs = len(x)
    for n in range(steps):
        mover = np.where(rng.random(len(x)) < 0.5, x, y)
        x, y = step(mover), x + y - mover
        met = x == y
        if met.any():
            x, y, kept = x[~met], y[~met], kept[~met]
        apart[n] = len(x)
        advance(pairs)
    return x, y, kept, apart / pairs


def _log_variance(survived: np.ndarray, pairs: int) -> np.ndarray:
    """The variance of the logarithm of a binomial share."""
    return (1 - survived) / np.maximum(survived * pairs, 1)


def _poisson(P: sparse.csr_array, pi: np.ndarray, source: np.ndarray) -> np.ndarray:
    """u − P u = source with π·u = 0, which is the equation for M averaged over one walker.

    GMRES never gets worse, so it can be cut short where the walk mixes slowly.
    """
    operator = LinearOperator(P.shape, lambda u: u - P @ u + pi @ u, dtype=float)
    u = gmres(operator, source, rtol=1e-4, restart=20, maxiter=10)[0]
    return u - pi @ u
