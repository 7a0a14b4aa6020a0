"""Functions on [0, 1] held as one polynomial per panel, by their values at Gauss nodes."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from voter_theory.numerics._arrays import Array, kernel, namespace, record

ORDER = 12
"""Nodes per panel. Fewer need many more panels for eleven digits; more cost ORDER³ per solve."""

_ROOTS, _WEIGHTS = legendre.leggauss(ORDER)
NODES = (_ROOTS + 1) / 2
WEIGHTS = _WEIGHTS / 2

# Row k turns the values at the nodes into the coefficient of the Legendre polynomial P_k.
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_ROOTS, ORDER - 1))


def basis(x: Array) -> Array:
    """The Lagrange polynomials of the nodes at x in [0, 1], along a new last axis."""
    xp = namespace(x)
    z = 2 * xp.asarray(x) - 1
    P = [xp.ones_like(z), z]
    for k in range(1, ORDER - 1):
        P.append(((2 * k + 1) * z * P[k] - k * P[k - 1]) / (k + 1))
    return xp.stack(P, axis=-1) @ _TO_LEGENDRE


DERIVATIVE = 2 * legendre.legvander(_ROOTS, ORDER - 2) @ legendre.legder(_TO_LEGENDRE)
"""Maps a polynomial's values at the nodes to its derivative's, on a panel of unit width."""


def tail(values: Array) -> Array:
    """The size of each panel's last two Legendre coefficients: what it may be leaving out."""
    return abs(values @ _TO_LEGENDRE[-2:].T).sum(-1)


def widths(edges: Array) -> Array:
    """The panels' widths, as a column."""
    return (edges[1:] - edges[:-1])[:, None]


def nodes(edges: Array) -> Array:
    """Every panel's nodes, of shape (panels, ORDER)."""
    return edges[:-1, None] + widths(edges) * NODES


@record
class Piecewise:
    """A piecewise polynomial, or a batch of them on one mesh.

    Attributes:
        edges: Shape (panels + 1,), from 0 to 1. Panels of zero width are allowed.
        values: Shape (..., panels, ORDER).
    """

    edges: Array
    values: Array

    @kernel()
    def __call__(self, s: Array) -> Array:
        """The values at s, with the batch's axes before those of s."""
        xp = namespace(self, s)
        edges = xp.asarray(self.edges)
        last = xp.searchsorted(edges, edges[-1]) - 1
        return self._within(xp.clip(xp.searchsorted(edges, s, side="right") - 1, 0, last), s)

    @kernel()
    def mean(self) -> Array:
        """∫ f ds."""
        return (self.values @ WEIGHTS * widths(self.edges)[:, 0]).sum(-1)

    @kernel()
    def inner(self, other: "Piecewise") -> Array:
        """∫ f g ds, exactly, on the union of the two meshes.

        Panels are matched by counting edges rather than by position, so that the derivative
        is right even when a moving edge of one mesh lies on a fixed edge of the other.
        """
        xp = namespace(self, other)
        edges = xp.concatenate([self.edges[:-1], other.edges[1:]])
        order = xp.argsort(edges, stable=True)
        own = xp.cumsum(order < len(self.edges) - 1)[:-1, None] - 1
        others = xp.minimum(xp.arange(len(own))[:, None] - own, len(other.edges) - 2)
        edges = edges[order]
        # A start and an offset, since their sum would round badly on a very narrow panel.
        s = edges[:-1, None], widths(edges) * NODES
        return Piecewise(edges, self._within(own, *s) * other._within(others, *s)).mean()

    def with_values(self, values: Array) -> "Piecewise":
        """Another function on the same mesh."""
        return Piecewise(self.edges, values)

    def _within(self, panel: Any, s: Array, offset: Array = 0.0) -> Array:
        xp = namespace(self, s)
        edges = xp.asarray(self.edges)
        left, width = edges[panel], edges[panel + 1] - edges[panel]
        x = (s - left + offset) / xp.where(width > 0, width, 1.0)
        return xp.einsum("...k,...k->...", xp.asarray(self.values)[..., panel, :], basis(x))
