"""A function of phase as plain numbers, which can be bounded, sampled and pickled."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.polynomial import chebyshev

from validation.engines.kernels._native import Array, Either
from validation.engines.kernels._random import GOLDEN, U64, Stream, fraction
from voter_theory.model import Rate, survey_of
from voter_theory.numerics import ORDER, PANEL

_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * PANEL.nodes - 1, ORDER - 1))
_CURVATURE = np.array([k**2 * (k**2 - 1) / 3 for k in range(ORDER)])  # the largest |T_k″|
FAINT = 1e-14
"""A value below this share of a curve's peak cannot be told from rounding."""

_MISPLACED = 1e-15  # the most that one panel of an inverse adds to the error of its mean
_ROUNDING = 1e-13  # of a panel's largest value: more than Clenshaw's recurrence can lose


def clenshaw(coefficients: Sequence[Array] | Array, z: Either) -> Either:
    """Σ c_k T_k(z)."""
    b = coefficients[-1]
    previous: Array | float = 0.0
    for k in range(len(coefficients) - 2, 0, -1):
        b, previous = coefficients[k] - previous + 2 * z * b, b
    return cast(Either, coefficients[0] - previous + z * b)


@dataclasses.dataclass(frozen=True, eq=False)
class Curve:
    """A non-negative piecewise polynomial on [0, 1).

    Attributes:
        edges: Increasing from 0 to 1, of shape (panels + 1,).
        coefficients: Each panel's Chebyshev series, of shape (panels, ORDER).
    """

    edges: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def of(cls, function: Rate) -> "Curve":
        pieces = survey_of(function).pieces
        return cls(np.asarray(pieces.edges), np.asarray(pieces.values) @ _TO_CHEBYSHEV.T)

    @classmethod
    def constant(cls, value: float) -> "Curve":
        return cls(np.array([0.0, 1.0]), value * np.eye(1, ORDER))

    def scaled(self, factor: float) -> "Curve":
        return Curve(self.edges, self.coefficients * factor)

    def __call__(self, s: np.ndarray) -> np.ndarray:
        panel = self._panel(s)
        return np.maximum(self._series(panel, self._local(panel, s)), 0)

    @functools.cached_property
    def vanishes(self) -> bool:
        """Whether it is zero on a whole panel, or lost in rounding on a noticeable stretch."""
        mesh = self.mesh(64)
        lost = np.diff(mesh)[self.means(mesh) == 0].sum()
        return bool(lost > 1e-9 or not self.coefficients.any(axis=1).all())

    @functools.cached_property
    def fades(self) -> bool:
        """Whether it ends at zero."""
        return bool(self(np.array(1.0)) <= FAINT * abs(self.coefficients).sum(1).max())

    @functools.cached_property
    def support(self) -> np.ndarray:
        """The two ends of each stretch on which it is positive, in rows."""
        sizes = abs(self.coefficients).sum(1)
        positive = (sizes > FAINT * sizes.max()) & (np.diff(self.edges) > FAINT)
        return self.edges[np.diff(positive, prepend=False, append=False)].reshape(-1, 2)

    @functools.cached_property
    def levels(self) -> np.ndarray:
        """Its values if it is a step function, and otherwise none."""
        wide = self.coefficients[np.diff(self.edges) > 1e-12]
        flat = abs(wide[:, 1:]).sum(1) <= 1e-12 * abs(wide[:, 0])
        return wide[: len(wide) * flat.all(), 0]

    def inverse(self) -> "Curve":
        """For a curve that falls from 1, the last s at which it is above each level."""
        ends = np.concatenate([clenshaw(self.coefficients.T, np.array(z)) for z in (-1, 1)])
        edges = np.union1d(ends.clip(0, 1), [0, 1])
        left, right, done = edges[:-1], edges[1:], []
        while len(left):
            levels = left[:, None] + (right - left)[:, None] * PANEL.nodes
            s = np.zeros(levels.shape)
            for step in 0.5 ** np.arange(1, 54):
                s += step * (self(s + step) > levels)
            series = s @ _TO_CHEBYSHEV.T
            rough = abs(series[:, -2:]).sum(1) * (right - left) > _MISPLACED
            done.append((left[~rough], series[~rough]))
            middle = (left + right)[rough] / 2
            left, right = np.append(left[rough], middle), np.append(middle, right[rough])
        left, series = (np.concatenate(column) for column in zip(*done, strict=True))
        return Curve(np.append(np.sort(left), 1.0), series[np.argsort(left)])

    def mirrored(self) -> "Curve":
        """The function of 1 − s."""
        edges = 1 - self.edges[::-1]
        coefficients = self.coefficients[::-1] * (-1) ** np.arange(ORDER)
        return Curve(np.unique(edges), coefficients[np.diff(edges) > 0])

    def mesh(self, cells: int) -> np.ndarray:
        """Edges that include the panels' and those of ``cells`` equal cells."""
        parts = int(np.clip(2**16 // len(self.coefficients), 1, 32))
        inner = self.edges[:-1, None] + np.diff(self.edges)[:, None] * np.arange(parts) / parts
        return np.union1d(inner, np.linspace(0, 1, cells + 1))

    def means(self, mesh: np.ndarray) -> np.ndarray:
        """The mean on each interval of a mesh."""
        left, width = mesh[:-1], np.diff(mesh)
        panel = self._panel(left)
        values = (self._series(panel, self._local(panel, left + width * x)) for x in PANEL.nodes)
        return np.maximum(sum(w * value for w, value in zip(PANEL.weights, values, strict=True)), 0)

    def bounds(self, mesh: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Proven lower and upper bounds on each interval of a mesh.

        A polynomial strays from its chord by at most h² max|p″| / 8, and from its first
        Chebyshev coefficient by at most the sum of the others.
        """
        panel = self._panel(mesh[:-1])
        a, b = self._local(panel, mesh[:-1]), self._local(panel, mesh[1:])
        ends = np.stack([self._series(panel, a), self._series(panel, b)])
        sizes = np.abs(self.coefficients)
        sag = (b - a) ** 2 / 8 * (sizes @ _CURVATURE)[panel]
        centre, reach = self.coefficients[panel, 0], sizes[:, 1:].sum(1)[panel]
        slack = _ROUNDING * (abs(centre) + reach)
        low = np.maximum(ends.min(0) - sag, centre - reach) - slack
        high = np.minimum(ends.max(0) + sag, centre + reach) + slack
        return np.maximum(low, 0), np.maximum(high, 0)

    def cell_bounds(self, cells: int) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper bounds on each of ``cells`` equal cells."""
        mesh = self.mesh(cells)
        low, high = self.bounds(mesh)
        starts = np.searchsorted(mesh, np.arange(cells) / cells)
        return np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)

    @functools.cached_property
    def mean(self) -> float:
        return float(np.diff(self.edges) @ self.means(self.edges))

    def signature(self) -> np.ndarray:
        """Integrals against a few waves, which tell curves apart however they are panelled."""
        mesh = self.mesh(64)
        s = mesh[:-1, None] + np.diff(mesh)[:, None] * PANEL.nodes
        mass = self(s) * np.diff(mesh)[:, None] * PANEL.weights
        return np.array([(mass * (2 + np.cos(k * s + 1))).sum() for k in (0, 1, 4, 11, 37, 101)])

    def sample(self, words: np.ndarray) -> np.ndarray:
        """One phase for each random word, with this density, by rejection."""
        mesh, high, cumulative = self._envelope
        phases, waiting = np.empty(words.size), np.arange(words.size)
        starts, used = words.ravel(), 0
        while waiting.size:
            numbers = np.arange(used + 1, used + 4, dtype=U64)[:, None]
            which, where, level = fraction(Stream(starts[waiting], GOLDEN).word(numbers))
            k = np.searchsorted(cumulative[:-1], which * cumulative[-1], side="right")
            s = phases[waiting] = mesh[k] + where * (mesh[k + 1] - mesh[k])
            waiting, used = waiting[(level * high[k] >= self(s)) | (s >= 1)], used + 3
        return phases.reshape(words.shape)

    @functools.cached_property
    def _envelope(self) -> tuple[np.ndarray, ...]:
        mesh = self.mesh(64)
        high = self.bounds(mesh)[1]
        return mesh, high, np.cumsum(high * np.diff(mesh))

    def _panel(self, s: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges[1:-1], s, side="right")

    def _local(self, panel: np.ndarray, s: np.ndarray) -> np.ndarray:
        left = self.edges[panel]
        return 2 * (s - left) / (self.edges[panel + 1] - left) - 1

    def _series(self, panel: np.ndarray, z: np.ndarray) -> np.ndarray:
        return clenshaw([column[panel] for column in self.coefficients.T], z)
