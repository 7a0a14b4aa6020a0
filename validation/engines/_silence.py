"""Recognise stalemates that arise because some agents are never heard by others.

Where influence can be zero, an arc counts only if its source is ever audible at a moment when
its end listens. An agent can change if such an arc leads to it from an audible agent who
disagrees, or from one who can change. A run is over once two who cannot change disagree.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from validation.engines._life import Life
from validation.engines._population import Part, Population

_TOUCHING = 1e-12  # of a period: stretches that overlap by less than this only touch
_PAIRS = 2**18  # tested at once


class Moment(NamedTuple):
    """The agents of one run: the ``loud`` can be heard, the ``audible`` without changing."""

    opinions: np.ndarray
    part: np.ndarray
    ages: np.ndarray
    frozen: np.ndarray
    loud: np.ndarray
    audible: np.ndarray


class _Rhythm(NamedTuple):
    """Stretches of time from phase 0, which recur at multiples of a step; or at any time, if 0."""

    step: float = 0.0
    stretches: Sequence[np.ndarray] = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Silence:
    """The test, for a population in which influence may vanish."""

    population: Population

    @classmethod
    def of(cls, population: Population) -> "Silence | None":
        silent = any(
            not np.all(life.gain)
            or (
                life.influence
                and (life.influence.vanishes or (life.resets and life.influence.fades))
            )
            for life in population.lives
        )
        return cls(population) if silent else None

    @property
    def complete(self) -> bool:
        """Whether it finds every stalemate. It does not follow listeners on a grid of their own."""
        spans = [max(map(np.ptp, x.stretches)) for x in self._speaking if x.step and x.stretches]
        slowest = 1 if self.population.activity is None else self.population.activity.min()
        for life in self.population.lives if spans else ():
            grid = _common_step(life.intervals.levels) / slowest if life.intervals else 0
            if max(grid, _step(life) * life.resets) > min(spans):
                return False
        return True

    def __call__(self, now: Moment) -> bool:
        changing, before = np.zeros(len(now.opinions), bool), -1
        while (count := changing.sum()) > before:
            before = count
            for i, j in self._arcs(changing, now):
                moves = changing[j] | (now.audible[j] & (now.opinions[i] != now.opinions[j]))
                i, j = i[moves], j[moves]
                changing[i[self._ever_hears(i, j, now)]] = True
        return len(np.unique(now.opinions[~changing])) > 1

    def _arcs(self, changing: np.ndarray, now: Moment) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The arcs (i, j) from loud agents j to those who are not yet known to change."""
        network, loud = self.population.network, np.flatnonzero(now.loud)
        if network is not None and network.weights is not None:
            i, j = network.weights.nonzero()
            kept = ~(changing | now.frozen)[i] & now.loud[j]
            yield i[kept], j[kept]
            return
        for sources in np.array_split(loud, len(loud) * len(changing) // _PAIRS + 1):
            i, j = (
                x.ravel() for x in np.meshgrid(np.flatnonzero(~changing & ~now.frozen), sources)
            )
            yield i[i != j], j[i != j]

    def _ever_hears(self, i: np.ndarray, j: np.ndarray, now: Moment) -> np.ndarray:
        hears, lives = np.ones(len(i), bool), self.population.lives
        for (a, ear), (b, voice) in itertools.product(
            enumerate(self._listening), enumerate(self._speaking)
        ):
            if not (step := _common_step([ear.step, voice.step]) if ear.step and voice.step else 0):
                continue
            pairs = (now.part[i] == a) & (now.part[j] == b)
            lag = now.ages[i[pairs]] / lives[a].frequency - now.ages[j[pairs]] / lives[b].frequency
            margin, meet = _TOUCHING / lives[b].frequency, np.zeros(len(lag), bool)
            for listens, speaks in itertools.product(ear.stretches, voice.stretches):
                room = np.ptp(listens) + np.ptp(speaks) - 2 * margin
                meet |= (lag + speaks[1] - listens[0] - margin) % step < room
            hears[pairs] = meet
        return hears

    @functools.cached_property
    def _listening(self) -> list[_Rhythm]:
        return [
            _listening(*pair)
            for pair in zip(self.population.parts, self.population.lives, strict=True)
        ]

    @functools.cached_property
    def _speaking(self) -> list[_Rhythm]:
        return [
            _Rhythm(_step(life), _while_alive(life.by_phase.support, life))
            if life.by_phase and life.by_phase.vanishes
            else _Rhythm()
            for life in self.population.lives
        ]


def _listening(part: Part, life: Life) -> _Rhythm:
    """When an agent updates or is born."""
    if life.intervals or life.resets or not life.frequency:
        return _Rhythm()
    births = [np.zeros(2)] if life.survival else []
    if part.frequency and part.curve:
        return _Rhythm(_step(life), births + _while_alive(part.curve.support, life))
    return _Rhythm() if np.any(part.rate) else _Rhythm(_step(life), births)


def _while_alive(stretches: np.ndarray, life: Life) -> list[np.ndarray]:
    end = life.survival.support[-1, 1] if life.survival else 1.0
    return list(np.minimum(stretches[stretches[:, 0] < end], end) / life.frequency)


def _step(life: Life) -> float:
    """The time of which all returns to phase 0 are multiples, or 0."""
    if life.lifetimes:
        return _common_step(life.lifetimes.levels) / life.frequency
    return 0.0 if life.resets or not life.frequency else 1 / life.frequency


def _common_step(lengths: Sequence[float] | np.ndarray) -> float:
    """The greatest length of which all are multiples, or 0 if it is tiny or there is none."""
    if not len(lengths):
        return 0.0
    longest = float(np.max(lengths))
    ratios = [Fraction(x / longest).limit_denominator(1000) for x in lengths[:1000]]
    parts = min(math.lcm(*(ratio.denominator for ratio in ratios)), 10**6)
    multiples = np.divide(lengths, longest) * parts
    return (
        longest / parts
        if parts < 10**6 and np.allclose(multiples, multiples.round(), 0, 1e-9)
        else 0.0
    )
