"""The periodic solution of y′ = S (r y − f), from samples of r and f on a mesh.

The equation is stable from right to left. On each panel y is a polynomial fixed by the
discontinuous Galerkin method, which damps like Radau IIA (order 2·ORDER − 1, L-stable) but
samples r only inside the panel, never on a jump. Nothing here knows r itself, so a new rate
function needs no new compilation.
"""

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory.numerics._arrays import Array, Numeric, kernel, namespace
from voter_theory.numerics._linear import solve
from voter_theory.numerics._panels import ORDER, PANEL, widths


@kernel("ending")
def periodic_solution(
    edges: Array, r: Array, S: Array, f: Numeric = 1.0, ending: bool = False
) -> tuple[Array, Array]:
    """Solve y′ = S (r y − f) with y(0) = y(1), for finite S ≥ 0.

    Args:
        edges: The mesh, of shape (panels + 1,).
        r: The rate at the nodes, of shape (panels, ORDER).
        S: Of any shape.
        f: The forcing at the nodes; it broadcasts to S.shape + r.shape.
        ending: Take y(1) = 0 in place of periodicity.

    Returns:
        y at the nodes, and for each panel the gap between its polynomial and the value that
        enters it. That gap is where the method's error is largest, and so measures it.
    """
    xp = namespace(edges, r, S, f)
    S, h = xp.asarray(S), widths(edges)
    # On a panel y = y_in + S (u − v y_in). With S taken out, nothing cancels as S → 0.
    sources = xp.stack(xp.broadcast_arrays(h * f, h * r), axis=-1)
    if xp is np and S.ndim == 1 and S.size > 3 * ORDER and sources.ndim == 3:
        solved = _solve_for_many(S, np.asarray(h * r), sources)
    else:  # with no pivoting: scaled by the weights, the matrix has a semidefinite symmetric part
        solved = solve(PANEL.upwind, sources, diagonal=S[..., None, None] * (h * r))
    u, v, S = solved[..., 0], solved[..., 1], S[..., None]
    entering = _close_loop(u @ PANEL.left, v @ PANEL.left, S, ending)[..., None]
    y = S[..., None] * (u - v * entering)
    gaps = xp.abs(y @ PANEL.right)
    y += entering
    return y, gaps


def _solve_for_many(S: Array, mass: np.ndarray, sources: np.ndarray) -> Array:
    """(upwind + S diag(mass))⁻¹ sources for a long array of S, at the price of ORDER + 1 of them.

    With z = S × the panel's scale and x = z/(1 + z), Cramer's rule makes the solution a ratio
    of polynomials of degree ORDER in x. Both are interpolated exactly from ORDER + 1 knots.
    """
    # If r varies much on a panel, so does the determinant, and interpolation loses digits.
    steep = ~(mass.max(-1) < 4 * mass.min(-1))
    level = np.where(steep[:, None], 1.0, mass)
    scale = level.mean(-1, keepdims=True) / abs(np.linalg.det(PANEL.upwind)) ** (1 / ORDER)
    angles = np.pi * (np.arange(ORDER + 1) + 0.5) / (ORDER + 1)
    knots = (1 - np.cos(angles))[:, None, None] / 2
    barycentric = np.sin(angles) * (-1.0) ** np.arange(ORDER + 1)
    matrices = (1 - knots) * PANEL.upwind + knots * (level / scale)[:, None, None] * np.eye(ORDER)
    at_knots = np.linalg.solve(matrices, sources[:, None]).reshape(-1, ORDER + 1, 2 * ORDER)
    z = (scale * S)[..., None]
    weights = np.asarray(z / (1 + z)) - knots.ravel()
    weights += 1e-100  # should x fall on a knot
    np.divide((barycentric * np.linalg.det(matrices))[:, None], weights, out=weights)
    weights *= 1 / (weights @ np.ones((ORDER + 1, 1)) * (1 + z))
    solved = (weights @ at_knots).reshape(-1, len(S), ORDER, 2).swapaxes(0, 1)
    solved[:, steep] = solve(PANEL.upwind, sources[steep], S[:, None, None] * mass[steep])
    return solved


def _close_loop(u: Array, v: Array, S: Array, ending: bool) -> Array:
    """The value that enters each panel, when each maps y to a y + S u, with a = 1 − S v.

    v is composed beside a because 1 − a, on which the periodic value y(1) = u/v depends,
    would lose its digits at small S.
    """
    xp = namespace(u, v, S)
    maps = xp.moveaxis(xp.stack([1 - S * v, u, v]), -1, 0)
    identity = xp.zeros_like(maps[0]) + _first(maps[0])
    if xp is np:
        later, step = np.concatenate([maps, identity[None]]).swapaxes(0, 1), 1
        while step < len(maps):  # by doubling, since a Python loop over panels is slow
            later[:, :-step] = _compose(later[:, :-step], later[:, step:])
            step *= 2
        whole, (a, u, v) = later[:, 0], np.moveaxis(later[:, 1:], 1, -1)
    else:
        whole, later = jax.lax.scan(lambda c, m: (_compose(m, c), c), identity, maps, reverse=True)
        a, u, v = jnp.moveaxis(later, 0, -1)
    return S * u if ending else a * (whole[1] / whole[2])[..., None] + S * u


def _compose(outer: Array, inner: Array) -> Array:
    """(a, u, v) ∘ (a′, u′, v′) = (a a′, u + a u′, v + a v′)."""
    return outer[0] * inner + (1 - _first(outer)) * outer


def _first(maps: Array) -> np.ndarray:
    return np.array([1.0, 0.0, 0.0]).reshape(3, *[1] * (maps.ndim - 1))
