"""A guess at the mesh that resolves τ, made from the rate alone.

Halving would find such a mesh too, but each of its rounds solves the whole equation.
"""

import numpy as np

from voter_theory.numerics import ORDER, PANEL, Array, Piecewise, tabulated, widths
from voter_theory.reduction.waiting._traced_mesh import LAYER_END, LAYER_RATIO, LAYER_START

# A panel gives eleven digits of 1/r if it spans this share of the way to a complex zero of r.
_REACH = 0.42
_SPREAD = 0.3  # of all the detail, shared out evenly: it lingers in τ for a while
_MOST_PARTS = 32  # into which one of the rate's own pieces is cut
_STATIC = 1e30  # stands for S = ∞, which has no layers


def first_mesh(r: Piecewise, S: np.ndarray, tolerance: float) -> Array:
    """The edges of r, with those that the positive periods S are likely to need."""
    longest, finite = min(S.max(initial=0), _STATIC), S[S < np.inf]
    if longest * (widths(r.edges) * r.values).max() < LAYER_START / 2:
        return r.edges
    # r and its derivatives, in units of each piece's width: (order, piece, point).
    derivatives = r.values @ _derivatives()
    with np.errstate(all="ignore"):
        cuts = _cuts(r, np.abs(derivatives[..., :ORDER]), longest)
        layers = _layers(r, derivatives[:3, :, -2], derivatives[:3, :, -1], finite, tolerance)
    return np.unique(np.concatenate([r.edges, cuts, layers]))


def _cuts(r: Piecewise, sizes: Array, S: float) -> Array:
    """Edges that crowd where r is small beside its changes, since there τ ≈ 1/r is rough.

    The n-th Taylor term equals r at a distance (r/c_n)^(1/n). But τ averages over the phases
    passed in one wait, so it has no detail finer than (S c_n)^(−1/(n+1)).
    """
    h, n = widths(r.edges), np.arange(1, len(sizes))[:, None, None]
    terms = sizes[1:] / n.cumprod(0)
    detail = np.fmin((terms / sizes[0]) ** (1 / n), (S * h * terms) ** (1 / (n + 1))).max(0)
    shares = (detail + _SPREAD * h * (detail @ PANEL.weights).sum() + 1e-9) * PANEL.weights
    total = shares.sum(-1, keepdims=True)
    parts = np.minimum(np.ceil(total / _REACH), _MOST_PARTS)
    levels = (shares * (parts / total)).cumsum()
    ends = r.edges[:-1, None] + h * PANEL.weights.cumsum()
    inner = np.ones(int(parts.sum()) + 1, bool)
    inner[0] = inner[parts.cumsum().astype(int)] = False
    return np.interp(inner.nonzero()[0], levels, ends.ravel())


def _layers(r: Piecewise, left: Array, right: Array, S: np.ndarray, tolerance: float) -> Array:
    """Edges graded into the layer of width 1/(S r) before each jump or kink."""
    h, n, before = widths(r.edges)[:, 0], np.arange(3)[:, None], np.maximum(right[0], 0)
    fastest = S.max(initial=0) * before
    if not (thin := fastest * h > LAYER_START).any():
        return np.zeros(0)
    slowest = np.maximum(S.min() * before, LAYER_START / h)
    # Relative to τ, the layer's height is about Σ_n (jump in r's n-th derivative) / (r (S r)ⁿ).
    after = (left / h**n)[:, np.arange(1 - len(h), 1)]
    jumps = np.abs(right / h**n - after)
    jumps *= jumps > tolerance * before * (ORDER**2 / h) ** n
    height = (jumps / slowest**n).sum(0) / np.maximum(after[0], 1 / S.max())
    reach = np.minimum(0.8 * h, LAYER_RATIO * (LAYER_END + np.log(height)) / slowest)
    rungs = np.log((fastest * h).max()) / np.log(LAYER_RATIO)
    depth = LAYER_START / fastest[thin, None] * LAYER_RATIO ** np.arange(min(rungs, 100))
    return (r.edges[1:][thin, None] - depth)[depth < reach[thin, None]]


@tabulated
def _derivatives() -> np.ndarray:
    """From a panel's values to its first derivatives, at the nodes and then at both ends."""
    points = np.column_stack([np.eye(ORDER), PANEL.left, PANEL.right])
    return np.stack([np.linalg.matrix_power(PANEL.derivative.T, n) @ points for n in range(4)])
