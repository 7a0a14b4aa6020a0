"""What the two engines have in common: lanes, batches, memory and a fingerprint."""

import dataclasses
import functools
import hashlib
import math
from typing import Any, ClassVar, NamedTuple, TypeVar

import jax
import numpy as np

from validation.engines._bands import Bands
from validation.engines._clocks import tables
from validation.engines._cost import Cost
from validation.engines._population import Part, Population, Start
from validation.engines._watch import Watch
from validation.engines.kernels import (
    U64,
    Agents,
    Curve,
    Envelope,
    Neighbours,
    Pushing,
    Queue,
    Rules,
    Shapes,
    Wheel,
    fixed_point,
    haste,
    padded,
    power_of_two,
    resident,
)
from voter_theory.errors import InputError

_Tree = TypeVar("_Tree")

STREAM_VERSION = 5
"""Raised whenever a change to the engines gives other runs for the same seed.

One job may have runs of several versions. They are independent only while each run keeps its own
stretch of ``setup_words``, so a change in the length of those stretches needs a new key.
"""

_LABELS = "1", "1 False", "1 True"  # in hashes; version 1 also said whether it used a queue

MAX_AGENTS = 2**30  # slots, of which there are up to two for each agent, have 32-bit numbers
_BATCH_COST = 7e8  # ns
_WORK_PER_CALL = 2**24  # plain forward proposals: about 0.1 s
_LANE_CELLS = 2**15  # agents set up at once, over all lanes
_BYTES_PER_AGENT = 300  # the set-up's words and arrays, and XLA's copies of them
_BYTES_PER_ARC = 120  # while the alias tables are built
_BYTES_TO_COMPILE = 2**27


class Runs(NamedTuple):
    """Consecutive runs.

    Attributes:
        times: Each run's consensus time, or NaN if it is unfinished.
        winners: Each run's final opinion, or -1 if it is unfinished.
        x: The share of opinion 1, of shape (runs, recorded times), or None. It is NaN after
            the time limit in an unfinished run.
        xi: The same share, with each agent weighted by π τ.
        updates: The number of copies attempted, or of lineages' jumps, in all.
        x_by_band: ``x`` within each band of phase, along a third axis, or None.
    """

    times: np.ndarray
    winners: np.ndarray
    x: np.ndarray | None
    xi: np.ndarray | None
    updates: int
    x_by_band: np.ndarray | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class Engine:
    """A sampler of one model's runs. It can be pickled, and called from several threads.

    Attributes:
        record: The times at which x and ξ are recorded.
        bands: The bands of phase within which x is recorded as well.
        among_updating: Whether ξ leaves out agents of rate zero, who else take all the weight.
    """

    population: Population
    max_time: float
    record: np.ndarray | None
    bands: Bands | None = None
    among_updating: bool = False

    method: ClassVar[str]
    _dearer: ClassVar[int] = 1  # the engine's proposal, than a plain forward one

    def run(self, seed: int, first: int, count: int, watch: Watch | None = None) -> Runs:
        """Runs ``first`` to ``first + count - 1``. Each depends on the seed and its number alone.

        Raises:
            Stopped: Soon after ``watch.stop`` is set.
        """
        if self.population.N > MAX_AGENTS:
            remedy = f"at most {MAX_AGENTS:,} can be simulated"
            raise InputError(f"N is {self.population.N:,}", remedy, argument="N")
        times, winners, updates = np.empty(count), np.empty(count, np.int64), 0
        x, xi = (None, None) if self.record is None else np.empty((2, count, len(self.record)))
        bands = None if self.bands is None else len(self.bands.edges) - 1
        by_band = None if x is None or bands is None else np.empty((*x.shape, bands))
        watch = watch or Watch()
        watch.report(0, 0)
        for done in range(0, count, self._lanes):
            rows = slice(done, min(done + self._lanes, count))
            runs = self._run(seed, first + done, rows.stop - done, watch)
            times[rows], winners[rows], updates = runs.times, runs.winners, updates + runs.updates
            for whole, part in (x, runs.x), (xi, runs.xi), (by_band, runs.x_by_band):
                if whole is not None:
                    whole[rows] = part
            watch.finished = rows.stop
            watch.report(0, 0)
        return Runs(times, winners, x, xi, updates, by_band)

    @functools.cached_property
    def batch(self) -> int:
        """A number of runs that takes some tenths of a second, judged from the model alone."""
        return 2 ** int(np.clip(math.log2(_BATCH_COST / self._cost.time), 0, 14))

    @property
    def memory(self) -> int:
        """An upper estimate of the bytes that a call for ``batch`` runs needs."""
        network = self.population.network
        arcs = 0 if network is None else getattr(network.weights, "nnz", self.population.N)
        each = 2 if self.bands is None else 1 + len(self.bands.edges)
        recorded = 0 if self.record is None else each * len(self.record)
        return (
            _BYTES_TO_COMPILE
            + _BYTES_PER_AGENT * self._lanes * self._width * (1 + bool(self.population.lives))
            + _BYTES_PER_ARC * arcs
            + 8 * (2 + recorded) * (self.batch + self._lanes)
        )

    @functools.cached_property
    def digest(self) -> str:
        """A fingerprint of all that determines the runs but the seed, blind to the last bits."""
        return f"{self._hash(_LABELS[0])}/{STREAM_VERSION}"

    def continues(self, digest: str) -> bool:
        """Whether some version of this engine has that digest, and so runs of the same law."""
        return digest.partition("/")[0] in map(self._hash, _LABELS)

    def _hash(self, label: str) -> str:
        # Results files hold this hash, so it must never change for a model that they may hold.
        digest = hashlib.sha256(f"{self.method} {label}".encode())
        details = [x for x in (self.bands, self.among_updating) if x]
        _absorb(digest, (self.population, self.max_time, self.record, *details))
        return digest.hexdigest()

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def _run(self, seed: int, first: int, count: int, watch: Watch) -> Runs:
        """At most one run for each lane."""
        raise NotImplementedError

    @property
    def _cost(self) -> Cost:
        """Roughly what a run takes."""
        raise NotImplementedError

    @property
    def _shapes(self) -> list[Curve]:
        """Each part's scaled rate, in the direction in which the engine's time runs."""
        return [part.shape for part in self.population.parts]

    def _first_queue(self, count: int) -> Queue | None:
        return Queue.at_start(count, self.population.N, self._width) if self._cost.queued else None

    @property
    def _seats(self) -> int:
        """The places after the agents, from which pushes copy."""
        return self.population.opinion_count if self.population.pushes else 0

    @property
    def _pushing(self) -> Pushing | None:
        return None

    @property
    def _width(self) -> int:
        return power_of_two(max(self.population.N + self._seats, 16))

    @property
    def _lanes(self) -> int:
        return max(1, _LANE_CELLS // self._width)

    @functools.cached_property
    def _rules(self) -> Rules:
        population, shapes, envelope = self.population, None, None
        if population.timed:
            shapes = Shapes.of(self._shapes, [part.frequency for part in population.parts])
            envelope = Envelope.of(self._shapes) if self._cost.queued else None
        rules = Rules(
            Neighbours.of(population.network, population.N),
            shapes,
            envelope,
            np.array(population.selection) if population.selection else None,
            tables(population, self._cost.source_wheel) if population.lives else None,
            self._pushing,
            Wheel.of(self._shapes[0]) if self._cost.wheel else None,
        )
        return resident(rules)

    @functools.cached_property
    def _haste(self) -> np.ndarray | None:
        # Where agents have clocks, a choice of oneself is drawn again instead.
        return None if self.population.lives else haste(self.population.network)

    def _bounds(self, start: Start) -> np.ndarray | None:
        """The least rate of proposals that each agent needs, unless it is the same for all."""
        if self._haste is not None:
            return start.rates * self._haste
        # Proposals mark out the blocks, so void ones are added where timers far outnumber them.
        rare = any(life.pace / 4 > start.rates[0, 0] for life in self.population.lives)
        return None if self.population.even and not rare else start.rates

    def _agents(self, start: Start) -> Agents:
        """One slot for each agent, at the rate that the fastest needs."""
        population, bounds = self.population, self._bounds(start)
        rate, excess = start.rates[:, 0], None
        if bounds is not None:
            rate = np.where(bounds.any(1), bounds.max(1), 1.0)
            with np.errstate(divide="ignore", over="ignore"):
                excess = rate[:, None] / bounds
        return Agents(
            start.stream,
            np.full(len(rate), population.N, U64),
            rate,
            fixed_point(start.phases) if population.timed and not population.lives else None,
            start.part
            if (population.timed or population.lives) and len(population.parts) > 1
            else None,
            excess,
        )

    def _in_lanes(self, tree: _Tree) -> _Tree:
        """Arrays with a row for each run, padded to the shapes that the kernel is compiled for."""

        def pad(array: np.ndarray) -> np.ndarray:
            widths = (max(self._width, power_of_two(size)) for size in array.shape[1:])
            return padded(array, self._lanes, *widths)

        return jax.tree.map(pad, tree)

    def _quota(self, block: int, moving: int) -> int:
        """The blocks that each of so many lanes may take before the next report to the watch."""
        timed = any(life.intervals for life in self.population.lives)
        dearer = 40 if self._cost.queued or timed else 4 if self.population.lives else self._dearer
        return _WORK_PER_CALL // (block * moving * dearer) + 1


def _absorb(digest: "hashlib._Hash", value: Any) -> None:
    """Add numbers to a hash, with floats rounded to 32 significant bits."""
    if isinstance(value, Curve):
        value = value.signature()
    elif isinstance(value, Part) and value.frequency:
        value = dataclasses.replace(value, rate=None)  # a bound, which depends on the panels
    elif hasattr(value, "indptr"):
        value = (value.indptr, value.indices, value.data)
    if dataclasses.is_dataclass(value):
        # An optional field that is not used leaves the digest as it would be without the field.
        fields = [(getattr(value, x.name), x.default) for x in dataclasses.fields(value)]
        value = tuple(item for item, default in fields if item is not None or default is not None)
    if value is None or isinstance(value, range):
        digest.update(repr(value).encode())
    elif isinstance(value, tuple):
        digest.update(f"tuple {len(value)}".encode())
        for item in value:
            _absorb(digest, item)
    else:
        array = np.atleast_1d(value)
        if array.dtype.kind == "f":
            array = ((array + 0.0).view(np.int64) + 2**19) >> 20
        digest.update(repr(array.shape).encode() + array.astype("<i8").tobytes())
