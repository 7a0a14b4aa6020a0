"""A function remembered by its values, so that it need never be called again."""

import contextlib
import dataclasses
from collections.abc import Callable

import numpy as np

from voter_theory.numerics._arrays import Array
from voter_theory.numerics.polynomials._panels import PANEL, Piecewise
from voter_theory.numerics.polynomials._survey import Survey, finest, inside

_Vectorised = Callable[[np.ndarray], np.ndarray]

# A survey's error is absolute, but 1/f needs relative accuracy next to a zero. One polynomial
# gives twelve digits of a power law over a panel on which it grows by this factor.
_CONTRAST = 1.5
_CUTS = 4
_NEGLIGIBLE = 1e-50  # of the greatest value
_MOST_OPEN = 2000  # more panels than this to be cut at once means rounding noise


@dataclasses.dataclass(frozen=True, eq=False)
class Snapshot:
    """A function on [0, 1] as it was when it was surveyed.

    Attributes:
        survey: What was found then.
        levels: A value on each panel, so that a constant stays exact.
        rest: The function less its level, on the survey's panels cut finer towards its zeros.
        at_edges: Its values on the panels' edges, where it may jump either way; NaN if none.
    """

    survey: Survey
    levels: np.ndarray
    rest: Piecewise
    at_edges: np.ndarray

    def __call__(self, s: Array) -> np.ndarray:
        edges, s = np.asarray(self.rest.edges), np.minimum(s, 1 - 2.0**-53)
        panel = np.searchsorted(edges[1:-1], s, side="right")
        on_edge = (edges[panel] == s) & ~np.isnan(self.at_edges[panel])
        return np.where(on_edge, self.at_edges[panel], self.levels[panel] + self.rest(s))


def snapshot(function: _Vectorised, survey: Survey, eps: float) -> Snapshot:
    """Remember a function that has just been surveyed, and whose rounding error is ``eps``."""
    edges, values = np.asarray(survey.pieces.edges), np.asarray(survey.pieces.values)
    left, right, done = edges[:-1], edges[1:], []
    while True:
        size = np.abs(values)
        cut = size.max(1) > _CONTRAST * np.maximum(size.min(1), survey.high * _NEGLIGIBLE)
        cut &= right - left > 4 * _CUTS * finest(right, eps)
        cut &= cut.sum() <= _MOST_OPEN
        done.append((left[~cut], values[~cut]))
        if not cut.any():
            break
        edges = np.linspace(left[cut], right[cut], _CUTS + 1)
        left, right = edges[:-1].ravel(), edges[1:].ravel()
        values = function(inside(left, right, PANEL.nodes))
    left, values = (np.concatenate(column) for column in zip(*done, strict=True))
    left, values = np.sort(left), values[np.argsort(left)]
    at_edges = np.full(len(left), np.nan)
    for part in slice(0, 1), slice(1, None):
        with contextlib.suppress(ValueError):  # a singularity, which is most often at 0
            at_edges[part] = function(left[part])
    rest = Piecewise(np.append(left, 1.0), values - values[:, :1])
    return Snapshot(survey, values[:, 0], rest, at_edges)
