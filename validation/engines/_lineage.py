"""Consensus times from the agents' ancestry, without running the voters.

All agree by time t if the ancestors of all agents, t earlier, agreed. When opinions are placed
at random, k ancestors agree with the chance that the first k of the shuffled opinions do. So the
time at which only as many lineages remain as that leading run is long has the law of the
consensus time, provided that the rates' law is the same from whichever time one looks back.
"""

import functools
import sys

import jax
import numpy as np

from validation.engines._cost import Cost, lineage_cost
from validation.engines._engine import Engine, Runs
from validation.engines._population import Population
from validation.engines._watch import Watch
from validation.engines.kernels import U64, Ancestry, Curve, check_bounds, padded, resident, trace

_LANE_CELLS = 2**17


def obstacle(population: Population) -> str | None:
    """Why lineages cannot sample this population, or None if they can."""
    if population.selection:
        return "with selection, whom an agent copies depends on the opinions"
    if population.pushes:
        return "mutation, noise and zealots bring in opinions that no ancestor held"
    if population.lives:
        return (
            "lineages cannot follow deaths, intervals, restarts, or influence that varies or is 0"
        )
    if population.counts is None:
        return "the initial opinions depend on phase, node or group"
    if any(part.frequency and part.phases is not None for part in population.parts):
        return "the phases are not independent and uniform"
    if population.may_freeze:
        return "a static rate may be zero, so that lineages may never meet"
    return None


class Lineage(Engine):
    """Traces ancestry backwards, in about N ln N jumps to a run."""

    method = "lineage"
    _dearer = 4

    def _run(self, seed: int, first: int, count: int, watch: Watch) -> Runs:
        population = self.population
        assert population.counts is not None
        start = population.start(seed, first, count, opinions=False)
        winners, goal = leading_run(population.counts, *start.spare.T)
        # Phases that matter are uniform. The kernel computes them sooner than it could fetch them.
        agents = resident(self._in_lanes(self._agents(start)._replace(phases=None)))
        lanes = Ancestry.at_start(count, population.N, self._width, self._first_queue(count))
        lanes, goal = jax.tree.map(lambda rows: padded(rows, self._lanes), (lanes, goal))
        limit = min(self.max_time, sys.float_info.max)  # an infinite wait ends a run, unfinished
        while moving := np.count_nonzero((lanes.left > goal) & (lanes.clock <= limit)):
            # Each halving of the lineages takes about as many jumps as the last.
            shares = 1 - np.log(np.asarray(lanes.left)[:count]) / np.log(population.N)
            watch.report(float(shares.sum()), float(lanes.clock.max()))
            quota = U64(self._quota(self._block, int(moving)))
            lanes = trace(self._block, self._rules, agents, lanes, goal, limit, quota)
            check_bounds(lanes.broken)
        times = np.where(lanes.clock <= limit, lanes.clock, np.nan)[:count]
        winners = np.where(np.isnan(times), -1, winners)
        return Runs(times, winners, None, None, int(lanes.jumps.sum()))

    @property
    def _block(self) -> int:
        """Proposals to a block: few enough that most lineages outlast it."""
        return min(max(self._width // 2, 32), 1024)

    @property
    def _lanes(self) -> int:
        """More than forward runs get, since so short a run would not repay a call of its own."""
        return max(super()._lanes, min(_LANE_CELLS // self._width, 256))

    @functools.cached_property
    def _cost(self) -> Cost:
        return lineage_cost(self.population, self.max_time)

    @property
    def _shapes(self) -> list[Curve]:
        return [shape.mirrored() for shape in super()._shapes]


def leading_run(counts: np.ndarray, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of the shuffled opinions and the length of its run, from uniform numbers.

    With n holders of it among N, the run is longer than k with chance Π (n − m)/(N − m), m ≤ k.
    """
    N = counts.sum()
    opinion = np.searchsorted(np.cumsum(counts)[:-1], u * N, side="right")
    holders, length = counts[opinion, None], np.ones(len(u), U64)
    chance, going, done = np.ones(len(u)), np.arange(len(u)), 0
    while going.size and done < N - 1:
        m = np.arange(done + 1, min(2 * done + 9, N))
        longer = chance[going, None] * np.cumprod(np.maximum(holders[going] - m, 0) / (N - m), 1)
        length[going] += (longer > v[going, None]).sum(1, dtype=U64)
        chance[going], done = longer[:, -1], m[-1]
        going = going[chance[going] > v[going]]
    return opinion, length
