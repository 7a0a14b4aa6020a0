"""Restarted GMRES, for a linear system that is known only by its operator."""

from collections.abc import Callable
from typing import TypeAlias

import jax
import jax.numpy as jnp

from voter_theory.numerics._arrays import Array, Arrays

_Operator: TypeAlias = Callable[[Array], Array]


def gmres(
    operator: _Operator, rhs: Array, tolerance: float, restart: int, cycles: int, traced: bool
) -> Array:
    """The solution, to a relative residual of ``tolerance`` if ``cycles`` of steps reach that.

    Under JAX it is differentiated implicitly, to any order. JAX's own GMRES would serve, but its
    program is several times as long to trace and to compile.
    """
    if not traced:
        from scipy.sparse import linalg

        matrix = linalg.LinearOperator((len(rhs),) * 2, operator, dtype=float)
        return linalg.gmres(matrix, rhs, rtol=tolerance, restart=restart, maxiter=cycles)[0]

    def solve(apply: _Operator, b: Array) -> Array:
        enough = tolerance * jnp.linalg.norm(b)

        def cycle(state: Arrays) -> Arrays:
            count, x, residual = state
            change, residual = _cycle(apply, residual, enough, restart)
            return count + 1, x + change, residual

        def unfinished(state: Arrays) -> Array:
            return (state[0] < cycles) & (jnp.linalg.norm(state[2]) > enough)

        start: Arrays = jnp.zeros((), int), 0 * b, b
        return jax.lax.while_loop(unfinished, cycle, start)[1]

    return jax.lax.custom_linear_solve(operator, rhs, solve, transpose_solve=solve)


def _cycle(apply: _Operator, residual: Array, enough: Array, steps: int) -> tuple[Array, Array]:
    """The best change within a Krylov space, and the residual that it leaves."""
    size, eye = jnp.linalg.norm(residual), jnp.eye(steps + 1, dtype=residual.dtype)

    def unit(v: Array, norm: Array) -> Array:
        return v / jnp.where(norm > 0, norm, 1.0)

    def step(state: Arrays) -> Arrays:
        """Arnoldi's. The product of Givens' rotations makes its Hessenberg matrix a triangle."""
        k, basis, rotation, triangle = state
        v = apply(basis[k])
        column = basis @ v
        v -= column @ basis
        again = basis @ v  # twice is enough to keep the basis orthogonal
        v -= again @ basis
        column, below = rotation @ (column + again), jnp.linalg.norm(v)
        pivot = jnp.hypot(column[k], below)
        c, s, upper, lower = column[k] / pivot, below / pivot, rotation[k], rotation[k + 1]
        rows = jnp.stack([c * upper + s * lower, c * lower - s * upper])
        put = jax.lax.dynamic_update_index_in_dim
        return (
            k + 1,
            put(basis, unit(v, below), k + 1, 0),
            put(rotation, rows, k, 0),
            put(triangle, put(column, pivot, k, 0), k, 1),
        )

    def unfinished(state: Arrays) -> Array:
        return (state[0] < steps) & (size * abs(state[2][state[0], 0]) > enough)

    start: Arrays = jnp.zeros((), int), eye[:, :1] * unit(residual, size), eye, eye
    k, basis, rotation, triangle = jax.lax.while_loop(unfinished, step, start)
    reached = size * rotation[:, :1] * (jnp.arange(steps + 1) < k)[:, None]
    weights = jax.lax.linalg.triangular_solve(triangle, reached, left_side=True)
    return weights[:, 0] @ basis, size * rotation[k, 0] * rotation[k] @ basis
