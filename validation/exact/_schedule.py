"""Cut time into steps on which every agent's rate is one polynomial."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from validation.exact._starts import Starts, steady_rate
from voter_theory.model import Model, breaks_of, survey_of
from voter_theory.numerics import ORDER, PANEL

_UPDATES = 4.0  # expected in a step; the Taylor series then cancels by at most e^8
_WINDOW = 8  # full steps laid out at a time
_MOST_CYCLES = 1000  # of a group, in the period common to all groups
_MOST_HALVINGS = 12  # the rates' own pieces need three at most; more is chasing noise

_TO_LEGENDRE = PANEL.to_legendre.T
_TO_POWERS = np.array(
    [
        np.pad(Legendre.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, ORDER - 1 - k))
        for k in range(ORDER)
    ]
)


@dataclasses.dataclass(frozen=True)
class Step:
    """One step of each start, from ``left`` for ``width``; ``rates`` as in ``Generator.step``."""

    left: np.ndarray
    width: np.ndarray
    rates: np.ndarray


class Schedule:
    """The steps of one period, made as they are first needed.

    Attributes:
        period: The time after which all rates repeat: infinite if they never do.
        brief: Whether so little happens in a period that its map is near the identity.
        gap: The mean time between updates, at its least.
        active: Which agents of each start ever update. Any noise counts as one more agent.
    """

    def __init__(self, model: Model, starts: Starts, tolerance: float) -> None:
        self._model, self._starts, self._tolerance = model, starts, tolerance
        self._steady = [steady_rate(cohort) for cohort in model.cohorts]
        self._varying = [
            index
            for index, cohort in enumerate(model.cohorts)
            if self._steady[index] is None and np.isfinite(cohort.S)
        ]
        count = len(starts.cohorts)
        self._noise = model.N * float(np.sum(model.pushes.get("noise", 0)))
        self._activity = np.ones(model.N) if model.activity is None else np.asarray(model.activity)
        peaks = self._rates(np.arange(count), np.zeros((count, 1)))[..., 0]
        for index in self._varying:
            high = survey_of(model.cohorts[index].rate).high * self._activity
            peaks[:, : model.N] = np.where(starts.cohorts == index, high, peaks[:, : model.N])
        self.active = peaks > 0
        busiest = peaks.sum(1).max() or 1.0
        self.gap = 1 / busiest
        periods = [float(model.cohorts[index].S) for index in self._varying]
        # Rates that never change repeat after any time.
        self.period = _common_period(periods) if periods else 2 * _UPDATES / busiest
        self.brief = self.period * busiest < 1
        self._window = min([_WINDOW * _UPDATES / busiest, *periods])
        self._made: list[Step] = []
        self._source = self._steps()

    def __iter__(self) -> Iterator[Step]:
        for index in itertools.count():
            if index == len(self._made):
                self._made.extend(itertools.islice(self._source, 1))
            if index == len(self._made):
                return
            yield self._made[index]

    def _steps(self) -> Iterator[Step]:
        begin, window = 0.0, self._window
        while begin < self.period:
            end = min(begin + window, self.period)
            start, left, width, series = self._refine(*self._between_breaks(begin, end))
            # Starts with fewer steps than others end the window with empty ones.
            count = len(self._starts.cohorts)
            column = np.arange(len(start)) - np.searchsorted(start, start)
            for k in range(column.max() + 1):
                chosen = column == k
                degree = np.flatnonzero(series[chosen].any((0, 1))).max(initial=0) + 1
                step = Step(
                    np.full(count, end), np.zeros(count), np.zeros((*self.active.shape, degree))
                )
                step.left[start[chosen]], step.width[start[chosen]] = left[chosen], width[chosen]
                step.rates[start[chosen]] = (
                    series[chosen, :, :degree] @ _TO_POWERS[:degree, :degree]
                )
                yield step
            begin, window = end, window * (2 if column.max() < _WINDOW else 1)
            window = window / 2 if column.max() > 8 * _WINDOW else window

    def _between_breaks(self, begin: float, end: float) -> tuple[np.ndarray, ...]:
        """The start, left end and width of each interval on which all rates are smooth."""
        count = len(self._starts.cohorts)
        cuts = [np.tile([begin, end], (count, 1))]
        for index in self._varying:
            cohort = self._model.cohorts[index]
            declared = breaks_of(cohort.rate)
            edges = survey_of(cohort.rate).pieces.edges if declared is None else declared
            cycles = np.arange(begin // float(cohort.S), end // float(cohort.S) + 3)
            edges = np.add.outer(cycles, edges[:-1]).ravel()
            phases = np.where(self._starts.cohorts == index, self._starts.phases, np.nan)
            first = np.searchsorted(edges, phases + begin / cohort.S)
            most = (np.searchsorted(edges, phases + end / cohort.S) - first).max()
            met = edges.take(first[..., None] + np.arange(most), mode="clip")
            times = np.nan_to_num((met - phases[..., None]) * cohort.S, nan=end)
            cuts.append(np.clip(times, begin, end).reshape(count, -1))
        times = np.sort(np.hstack(cuts))
        start, k = np.nonzero(np.diff(times))
        return start, times[start, k], np.diff(times)[start, k]

    def _refine(self, start: np.ndarray, left: np.ndarray, width: np.ndarray) -> list[np.ndarray]:
        """Divide intervals until they are steps, and add the Legendre series of h r_i on each."""
        done = []
        for depth in itertools.count():
            rates = self._rates(start, left[:, None] + width[:, None] * PANEL.nodes)
            series = width[:, None, None] * rates @ _TO_LEGENDRE
            updates = width * rates.sum(1).max(1)
            # The last coefficients overstate the error of an integral by far.
            rough = abs(series[..., -2:]).max((1, 2)) > 1e3 * self._tolerance * updates
            rough |= abs(series @ _TO_POWERS).sum((1, 2)) > 3 * _UPDATES  # a slow Taylor series
            rough &= (depth < _MOST_HALVINGS) & (width > 1e-13 * (left + self._window))
            parts = np.maximum(np.ceil(updates / _UPDATES - 1e-9), 1 + rough).astype(int)
            series[abs(series) < 8e-16 * abs(series[..., :1])] = 0
            done.append([each[parts == 1] for each in (start, left, width, series)])
            if (parts == 1).all():
                break
            parent = np.repeat(np.arange(len(parts)), np.where(parts > 1, parts, 0))
            start, width = start[parent], (width / parts)[parent]
            left = left[parent] + width * (np.arange(len(parent)) - np.searchsorted(parent, parent))
        columns = [np.concatenate(column) for column in zip(*done, strict=True)]
        order = np.lexsort((columns[1], columns[0]))
        return [column[order] for column in columns]

    def _rates(self, start: np.ndarray, t: np.ndarray) -> np.ndarray:
        """r_i(s_i + t/S) for each row of t in its own start, of shape (rows, N, times)."""
        rates = np.empty((len(t), self._model.N, t.shape[1]))
        for index, cohort in enumerate(self._model.cohorts):
            row, agent = np.nonzero(self._starts.cohorts[start] == index)
            if self._steady[index] is not None:
                rates[row, agent] = self._steady[index]
                continue
            s = (self._starts.phases[start[row], agent, None] + t[row] / cohort.S) % 1
            surveyed = breaks_of(cohort.rate) is None and index in self._varying
            rates[row, agent] = survey_of(cohort.rate).pieces(s) if surveyed else cohort.rate(s)
        noise = np.full((len(t), int(self._noise > 0), t.shape[1]), self._noise)
        return np.hstack([rates * self._activity[:, None], noise])


def _common_period(periods: list[float]) -> float:
    """The least common multiple, or infinity if it is not within a thousand cycles."""
    shortest = min(periods)
    ratios = [Fraction(S / shortest).limit_denominator(_MOST_CYCLES) for S in periods]
    cycles = math.lcm(*(ratio.numerator for ratio in ratios))
    exact = np.allclose(np.array(ratios, float) * shortest, periods, rtol=1e-14, atol=0)
    return shortest * cycles if exact and cycles <= _MOST_CYCLES else np.inf
