"""The periodic solution of y′ = S (r y − f), from samples of r and f on a mesh.

The equation is stable from right to left. On each panel y is a polynomial fixed by the
discontinuous Galerkin method, which damps like Radau IIA (order 2·ORDER − 1, L-stable) but
samples r only inside the panel, never on a jump. Nothing here knows r itself, so a new rate
function needs no new compilation.
"""

import numpy as np

from voter_theory._arrays import Array, kernel, namespace
from voter_theory._panels import DERIVATIVE, ORDER, WEIGHTS, basis, widths

LEFT, RIGHT = basis(0.0), basis(1.0)

# −d/dx on the unit panel, with the value that enters at its right end imposed weakly.
_UPWIND = np.outer(RIGHT / WEIGHTS, RIGHT) - DERIVATIVE


@kernel()
def periodic_solution(edges: Array, r: Array, S: Array, f: Array = 1.0) -> tuple[Array, Array]:
    """Solve y′ = S (r y − f) with y(0) = y(1), for finite S ≥ 0.

    Args:
        edges: The mesh, of shape (panels + 1,).
        r: The rate at the nodes, of shape (panels, ORDER).
        S: Any shape.
        f: The forcing at the nodes; it broadcasts to S.shape + r.shape.

    Returns:
        y at the nodes, and for each panel the gap between its polynomial and the value that
        enters it. That gap is where the method's error is largest, and so measures it.
    """
    xp = namespace(edges, r, S, f)
    S = xp.asarray(S)[..., None]
    h = widths(edges)
    # On a panel y = y_in + S (u − v y_in). With S taken out, nothing cancels as S → 0.
    operator = _operator(S[..., None] * (h * r))
    sources = xp.stack(xp.broadcast_arrays(h * f, h * r, operator[..., 0])[:2], axis=-1)
    solved = xp.linalg.solve(operator, sources)
    u, v = solved[..., 0], solved[..., 1]
    entering = _close_loop(u @ LEFT, v @ LEFT, S)[..., None]
    change = S[..., None] * (u - v * entering)
    return entering + change, abs(change @ RIGHT)


def _operator(diagonal: Array) -> Array:
    if namespace(diagonal) is not np:
        return _UPWIND + diagonal[..., None] * np.eye(ORDER)
    operator = np.broadcast_to(_UPWIND, (*diagonal.shape, ORDER)).copy()
    np.einsum("...ii->...i", operator)[...] += diagonal
    return operator


def _close_loop(u: Array, v: Array, S: Array) -> Array:
    """The value that enters each panel, when each maps y to a y + S u, with a = 1 − S v.

    The maps are composed by doubling. v is carried beside a because 1 − a, on which the
    periodic value y(1) = u / v depends, would lose its digits at small S.
    """
    xp = namespace(u, v, S)

    def later(x: Array, step: int, fill: float) -> Array:
        return xp.concatenate([x[..., step:], xp.full_like(x[..., :step], fill)], axis=-1)

    a, step = 1 - S * v, 1
    while step < u.shape[-1]:
        a, u, v = a * later(a, step, 1), u + a * later(u, step, 0), v + a * later(v, step, 0)
        step *= 2
    return later(a, 1, 1) * (u[..., :1] / v[..., :1]) + S * later(u, 1, 0)
