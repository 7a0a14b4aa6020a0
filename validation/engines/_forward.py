"""The agent-level process, forwards in continuous time."""

import functools

import numpy as np

from validation.engines._clocks import first_clocks, loudness, quiet
from validation.engines._cost import Cost, duration, forward_cost
from validation.engines._engine import Engine, Runs
from validation.engines._population import Start
from validation.engines._stalemate import Judge, ends
from validation.engines._watch import Watch
from validation.engines._weights import Weights
from validation.engines.kernels import (
    U64,
    Agents,
    Lane,
    Lot,
    Pushing,
    Queue,
    Wheel,
    advance,
    check_bounds,
    padded,
    resident,
)


class Forward(Engine):
    """Runs every update of every agent. It is exact for any model."""

    method = "forward"

    def _run(self, seed: int, first: int, count: int, watch: Watch) -> Runs:
        start = self.population.start(seed, first, count)
        agents = resident(self._in_lanes(self._with_pushes(self._agents(start), start)))
        lanes = _first_state(start.opinions, self._seats, self._ends, self._first_queue(count))
        if self.population.lives:
            lanes = lanes._replace(clocks=first_clocks(self.population, start, self._width))
        lanes = self._in_lanes(lanes)
        record = np.empty(0) if self.record is None else self.record
        x, xi = np.full((2, count, len(record)), np.nan)
        bands = 0 if self.bands is None else len(self.bands.edges) - 1
        by_band = np.full((*x.shape, bands), np.nan)
        for k, time in enumerate(record.tolist()):
            lanes = self._advance(start, agents, lanes, min(time, self.max_time), watch)
            ones = np.asarray(lanes.opinions)[:count, : self.population.N] == 1
            known = (time <= self.max_time) | np.isfinite(lanes.time[:count])
            ages = lanes.clocks and np.asarray(lanes.clocks.ages)[:count, : self.population.N]
            x[known, k] = ones.mean(1)[known]
            xi[known, k] = self._weights.share(start, ones, time, ages)[known]
            if self.bands:
                shares = self.bands.shares(self.population, start, ones, time, lanes.clocks)
                # Nobody ages after consensus, so it is unknown which bands are then empty.
                ended = np.isfinite(lanes.time[:count, None])
                by_band[known, k] = np.where(ended, ones[:, :1], shares)[known]
        lanes = self._advance(start, agents, lanes, self.max_time, watch, self._judge)
        times = np.asarray(lanes.time)[:count]
        winners = np.where(np.isnan(times), -1, lanes.opinions[:count, 0].astype(np.int64))
        return Runs(times, winners, x, xi, int(lanes.updates.sum()), by_band if bands else None)

    def _advance(
        self,
        start: Start,
        agents: Agents,
        lanes: Lane,
        horizon: float,
        watch: Watch,
        judge: Judge | None = None,
    ) -> Lane:
        """Take every run to consensus or the horizon, or until it is seen to be in stalemate."""
        count = len(start.opinions)
        lanes = lanes._replace(moving=np.isnan(lanes.time))
        patience = 1.0 if judge else np.inf
        while True:
            if judge:
                lanes.moving[:count] &= ~judge(start, lanes, np.asarray(lanes.block) * self._block)
            if not lanes.moving.any():
                return lanes
            self._report(watch, np.asarray(lanes.clock)[:count], np.asarray(lanes.time)[:count])
            patience *= 2
            quota = min(self._quota(self._block, int(lanes.moving.sum())), patience)
            lanes = advance(self._block, self._rules, agents, lanes, horizon, U64(quota))
            check_bounds(lanes.broken)

    def _agents(self, start: Start) -> Agents:
        """Give fast agents several slots where that wastes fewer proposals, at most half."""
        agents, bounds = super()._agents(start), self._bounds(start)
        if self.population.lives:
            agents = agents._replace(quiet=quiet(self.population, start))
        if self._cost.wheel or self._cost.source_wheel:
            (owner, gear), wheel = Wheel.arcs(start.phases), self._rules.wheel
            rate = agents.rate * (1 if wheel is None else np.asarray(wheel.means)[gear])
            return agents._replace(rate=rate, owner=owner, gear=gear)
        if bounds is None or self._cost.queued:
            return agents
        count, N = bounds.shape
        mean = bounds.mean(1)
        rate = np.where((mean > 0) & (agents.rate > 1.5 * mean), mean, agents.rate)
        if pace := max((life.pace for life in self.population.lives), default=0):
            # Proposals mark out the blocks, so they must not be far rarer than timers.
            rate = np.maximum(rate * (mean > 0), pace / 4)
        owned = np.ceil(bounds / rate[:, None]).astype(int)
        owned[:, 0] += ~owned.any(1)
        owned = np.maximum(owned, pace > 0)
        slots = owned.sum(1)
        owner = np.zeros((count, 2 * self._width), np.uint32)
        agent = np.tile(np.arange(N, dtype=np.uint32), count)
        owner[np.arange(owner.shape[1]) < slots[:, None]] = np.repeat(agent, owned.ravel())
        with np.errstate(divide="ignore", over="ignore"):
            excess = np.maximum(owned, 1) * rate[:, None] / bounds
        return agents._replace(slots=slots.astype(U64), rate=rate, excess=excess, owner=owner)

    def _with_pushes(self, agents: Agents, start: Start) -> Agents:
        population, N = self.population, self.population.N
        if population.noise:
            rate = agents.rate + N * population.noise / agents.slots
            agents = agents._replace(rate=rate, noisy=N * population.noise / agents.slots / rate)
        if (pushes := population.pushes) and pushes.zealots.any():
            theirs, each = pushes.zealots.sum(), np.ones(len(start.opinions))
            if pushes.voice is not None:
                theirs, each = theirs * pushes.voice, loudness(population, start).max(1)
            agents = agents._replace(zealous=theirs / (theirs + (N - 1) * each))
        return agents

    @property
    def _pushing(self) -> Pushing | None:
        if (pushes := self.population.pushes) is None:
            return None
        N = self.population.N
        return Pushing(
            padded(self._ends),
            np.array(pushes.mutation.sum()),
            Lot.of(pushes.mutation, N),
            Lot.of(pushes.noise, N),
            Lot.of(pushes.zealots, N),
            None if pushes.voice is None else np.array(N - 1.0),
        )

    @functools.cached_property
    def _ends(self) -> np.ndarray:
        return ends(self.population)

    @property
    def _block(self) -> int:
        """Proposals to a block: few beside a run, but enough to outweigh the test for consensus."""
        longest = 1024
        if any(life.survival for life in self.population.lives):
            # A proposal for an agent who dies earlier in its block must be worked out alone.
            longest = min(max(self._width, 256), longest)
        return max(min(4 * self._width, longest), self._width // 8)

    @functools.cached_property
    def _cost(self) -> Cost:
        records = 0 if self.record is None else len(self.record) * (1 + bool(self.bands))
        return forward_cost(self.population, self._horizon, records, self._lanes)

    @property
    def _horizon(self) -> float:
        """The time limit, or less if nothing can be learnt after the last record."""
        last = 0.0 if self.record is None else float(self.record[-1])
        return self.max_time if self._ends.any() else min(last, self.max_time)

    def _report(self, watch: Watch, clock: np.ndarray, time: np.ndarray) -> None:
        """The law's tail is exponential, so however long a run has lasted, more is left."""
        with np.errstate(all="ignore"):
            left = np.maximum(self._duration - clock, (self._duration + clock) / 4)
            shares = clock / np.minimum(clock + left, np.maximum(self._horizon, clock))
        watch.report(float(np.nansum(np.where(np.isnan(time), shares, 1))), float(clock.max()))

    @functools.cached_property
    def _duration(self) -> float:
        return duration(self.population)

    @functools.cached_property
    def _judge(self) -> Judge | None:
        return Judge.of(self.population)

    @functools.cached_property
    def _weights(self) -> Weights:
        return Weights(self.population, self.among_updating)


def _first_state(opinions: np.ndarray, seats: int, ends: np.ndarray, queue: Queue | None) -> Lane:
    zero = np.zeros(len(opinions))
    agreed = (opinions == opinions[:, :1]).all(1) & ends[opinions[:, 0]]
    return Lane(
        np.hstack([opinions, np.tile(np.arange(seats, dtype=opinions.dtype), (len(zero), 1))]),
        block=zero.astype(U64),
        clock=zero,
        used=zero.astype(np.int32),
        moving=~agreed,
        time=np.where(agreed, 0.0, np.nan),
        updates=zero.astype(np.int64),
        broken=zero.astype(bool),
        queue=queue,
    )
