"""Functions on [0, 1] held as one polynomial per panel, by their values at Gauss nodes."""

import numpy as np
from numpy.polynomial import legendre

from voter_theory.numerics._arrays import Array, Numeric, frozen, kernel, namespace, record
from voter_theory.numerics._elementary import wrapped
from voter_theory.numerics._loops import scan
from voter_theory.numerics._precision import tabulated
from voter_theory.numerics.polynomials._gauss import gauss_rule

ORDER = 12
"""Nodes per panel. Fewer need many more panels for eleven digits; more cost ORDER³ per solve."""

PANEL = gauss_rule(ORDER)


def tail(values: Array) -> Array:
    """The size of each panel's last two Legendre coefficients: what it may be leaving out."""
    return namespace(values).abs(values @ PANEL.to_legendre[-2:].T).sum(-1)


def widths(edges: Array) -> Array:
    """The panels' widths, as a column."""
    return (edges[1:] - edges[:-1])[:, None]


def nodes(edges: Array) -> Array:
    """Every panel's nodes, of shape (panels, ORDER)."""
    return edges[:-1, None] + widths(edges) * PANEL.nodes


@record
class Piecewise:
    """A piecewise polynomial that repeats with period 1, or a batch of them on one mesh.

    Attributes:
        edges: Shape (panels + 1,), from 0 to 1. Panels of zero width are allowed.
        values: Shape (..., panels, ORDER).
    """

    edges: Array
    values: Array

    @kernel()
    def __call__(self, a: Array) -> Array:
        """The values at any a, with the batch's axes before those of a."""
        s = wrapped(a)
        return self._within(self._panel(s), s)

    @kernel()
    def mean(self) -> Array:
        """∫ f ds over one period."""
        return self._masses().sum(-1)

    def integral(self, a: Array) -> Array:
        """∫₀ᵃ f ds, for any a."""
        xp = namespace(self, a)
        turns, s = xp.floor(frozen(a)), wrapped(a)
        panel, through = self._panel(s), xp.cumsum(self._masses(), axis=-1)
        before = xp.concatenate([0 * through[..., :1], through[..., :-1]], axis=-1)
        running_mean = self.with_values(self.values @ _running_mean().T)._within(panel, s)
        whole = through[..., -1].reshape(through.shape[:-1] + (1,) * s.ndim)
        inside = (s - xp.asarray(self.edges)[panel]) * running_mean
        return turns * whole + before[..., panel] + inside

    @kernel()
    def __mul__(self, other: "Piecewise") -> "Piecewise":
        """f g on the union of the two meshes, where its ``mean`` is exact.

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
        s = edges[:-1, None], widths(edges) * PANEL.nodes
        return Piecewise(edges, self._within(own, *s) * other._within(others, *s))

    def with_values(self, values: Array) -> "Piecewise":
        """Another function on the same mesh."""
        return Piecewise(self.edges, values)

    def _masses(self) -> Array:
        if isinstance(self.values, np.ndarray) and not self.values.flags.c_contiguous:
            means = np.einsum("...k,k", self.values, PANEL.weights)  # quick in any order of axes
        else:
            means = self.values @ PANEL.weights
        return means * (self.edges[1:] - self.edges[:-1])

    def _panel(self, s: Array) -> Array:
        """The last panel that starts at or before s, and before 1."""
        xp = namespace(self, s)
        starts = xp.where(self.edges[:-1] < 1, frozen(self.edges[:-1]), 2.0)
        return xp.searchsorted(starts[1:], frozen(s), side="right")

    def _within(self, panel: Array, s: Array, offset: Numeric = 0.0) -> Array:
        """The values on these panels. Horner's rule beats a basis, and compiles sooner."""
        xp = namespace(self, panel, s)
        edges = xp.asarray(self.edges)
        left, width = edges[panel], xp.diff(edges)[panel]
        z = 2 * (s - left + offset) / xp.where(width > 0, width, 1.0) - 1
        # In two steps, since one matrix for both would magnify rounding a thousandfold.
        powers = xp.moveaxis(self.values @ PANEL.to_legendre.T @ _to_powers(), -1, 0)
        zero = xp.zeros(powers.shape[1:-1] + z.shape, xp.result_type(z, powers))
        return scan(lambda y, c: (y * z + c[0][..., panel], ()), zero, (powers,), reverse=True)[0]


@tabulated
def _running_mean() -> np.ndarray:
    """Row k gives a polynomial's mean from the start of the panel up to node k."""
    return PANEL.weights @ PANEL.basis(np.outer(PANEL.nodes, PANEL.nodes))


@tabulated
def _to_powers() -> np.ndarray:
    """Row k holds the coefficients of P_k."""
    rows = map(legendre.leg2poly, np.eye(ORDER))
    return np.array([np.pad(row, (0, ORDER - len(row))) for row in rows])
