"""The periodic solution of y′ = S (r y − f), from samples of r and f on a mesh.

The equation is stable from right to left. On each panel y is a polynomial fixed by the
discontinuous Galerkin method, which damps like Radau IIA (order 2·ORDER − 1, L-stable) but
samples r only inside the panel, never on a jump. Nothing here knows r itself, so a new rate
function needs no new compilation.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from voter_theory.numerics._arrays import (
    Array,
    Arrays,
    Numeric,
    frozen,
    is_traced,
    kernel,
    namespace,
)
from voter_theory.numerics._loops import scan
from voter_theory.numerics._precision import tabulated
from voter_theory.numerics.polynomials._linear import eliminated, solve
from voter_theory.numerics.polynomials._panels import ORDER, PANEL, widths

_STIFF = 17.15  # the geometric mean of the eigenvalues of ``PANEL.upwind``
_LEAST_DETERMINANT = 1e-2  # relative to that at S = 0; the interpolation loses this factor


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
    shape, S, h = np.shape(S), xp.ravel(S), widths(edges)
    mass, source = h * r, h * f + 0 * r
    # On a panel y = y_in + S (u − v y_in). With S taken out, nothing cancels as S → 0.
    many = S.size > ORDER + 1 and source.ndim == 2
    u, v = (_solve_for_many if many else _solve_each)(S, mass, source)
    entering = _close_loop(PANEL.left @ u, PANEL.left @ v, S, ending)[:, None]
    y = v  # in place, since new memory costs more than the arithmetic
    y *= -entering
    y += u
    y *= S
    gaps = xp.abs(PANEL.right @ y)
    y += entering
    return y.transpose(2, 0, 1).reshape(*shape, *r.shape), gaps.T.reshape(*shape, -1)


def _solve_each(S: Array, mass: Array, source: Array) -> Arrays:
    """(upwind + S diag(mass))⁻¹ of the source and of the mass, as (panels, ORDER, S).

    It needs no pivoting: scaled by the weights, the matrix has a semidefinite symmetric part.
    """
    xp = namespace(S, mass, source)
    source = source.reshape(-1, *mass.shape)
    right = xp.stack([source, mass + 0 * source], axis=-1)
    u, v = solve(PANEL.upwind, right, diagonal=S[:, None, None] * mass).transpose(3, 1, 2, 0)
    return u, v


def _solve_for_many(S: Array, mass: Array, source: Array) -> Arrays:
    """The same for a long array of S, at the price of ORDER + 1 of them.

    With z ∝ S, near 1 where a panel turns stiff, and x = z/(1 + z), Cramer's rule gives a ratio
    of polynomials of degree ORDER in x. Both are interpolated exactly from ORDER + 1 knots.
    """
    xp, (knots, to_series) = namespace(S, mass, source), _knots()
    least = 0.1 / (1 + xp.where(S > 0, S, 0.0).max())  # for panels with no mass
    scale = frozen(mass.mean(-1, keepdims=True) + least)
    diagonal = ((mass / scale).T[..., None] * (knots / (1 - knots))).reshape(ORDER, -1)
    right = xp.repeat(xp.stack([source.T, mass.T], axis=1) / _STIFF, len(knots), axis=-1)
    solved, determinants = eliminated(PANEL.upwind / _STIFF, diagonal, right)
    determinants = determinants.reshape(-1, len(knots)) * (1 - knots) ** ORDER
    tops = solved.reshape(ORDER, 2, -1, len(knots)) * (determinants / (1 - knots))
    tops = tops.transpose(1, 2, 0, 3) @ to_series
    z = scale / _STIFF * S
    basis = _basis(z / (1 + z))
    bottom = (determinants @ to_series)[:, None] @ basis
    basis *= 1 / (bottom * (1 + z[:, None]))
    u, v = tops[0] @ basis, tops[1] @ basis
    # Only where r varies by orders of magnitude on a panel that is too wide to resolve y.
    if xp is np and (lost := ~(bottom > _LEAST_DETERMINANT).all((1, 2))).any():
        u[lost], v[lost] = _solve_each(S, mass[lost], source[lost])
    return u, v


def _basis(x: Array) -> Array:
    """1 and x T_k(2x − 1) for k < ORDER, on a new second axis. So x ≪ 1 keeps its digits."""
    t = 4 * x - 2
    terms = [1 + 0 * x, x, x * t / 2]
    while len(terms) <= ORDER:
        terms.append(t * terms[-1] - terms[-2])
    return namespace(x).stack(terms, axis=1)


@tabulated
def _knots() -> tuple[np.ndarray, np.ndarray]:
    """Radau–Chebyshev points in [0, 1), and the map from values there to ``_basis``'s series."""
    x = np.sin(np.pi * np.arange(ORDER + 1) / (2 * ORDER + 1)) ** 2
    rises = np.linalg.inv(x[1:] * chebyshev.chebvander(2 * x[1:] - 1, ORDER - 1).T)
    return x, np.block([[1, -rises.sum(0)], [np.zeros((ORDER, 1)), rises]])


def _close_loop(u: Array, v: Array, S: Array, ending: bool) -> Array:
    """The value that enters each panel, when each maps y to a y + S u, with a = 1 − S v.

    Maps compose as (a, u, v) ∘ (a′, u′, v′) = (a a′, u + a u′, v + a v′). v is kept beside a
    because 1 − a, on which the periodic value y(1) = u/v depends, would lose its digits at small S.
    """
    whole, a, u = (_scanned if is_traced(u, v, S) else _doubled)(1 - S * v, u, v)
    return S * u if ending else a * whole + S * u


def _doubled(a: Array, u: Array, v: Array) -> Arrays:
    """u/v for all panels, and a and u for those after each. A Python loop over them is slow."""
    factors, sums = np.ones((len(a) + 1, a.shape[1])), np.zeros((len(a) + 1, 2, a.shape[1]))
    factors[:-1], sums[:-1, 0], sums[:-1, 1] = a, u, v
    for k in range(math.ceil(math.log2(len(a)))):
        sums[: -(2**k)] += factors[: -(2**k), None] * sums[2**k :]
        factors[: -(2**k)] *= factors[2**k :]
    return sums[0, 0] / sums[0, 1], factors[1:], sums[1:, 0]


def _scanned(a: Array, u: Array, v: Array) -> Arrays:
    """The same in a compiled loop."""

    def step(inner: Arrays, outer: Arrays) -> tuple[Arrays, Arrays]:
        a, u, v = outer
        return (a * inner[0], u + a * inner[1], v + a * inner[2]), inner[:2]

    zero = namespace(a).zeros_like(a[0])
    identity: Arrays = zero + 1, zero, zero
    whole, later = scan(step, identity, (a, u, v), reverse=True)
    return whole[1] / whole[2], *later
