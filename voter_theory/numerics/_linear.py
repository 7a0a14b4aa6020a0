"""Stacks of small linear systems that need no pivoting.

Under JAX this avoids LAPACK: two of its batched calls in one program can each wait for the
other's threads, for ever, on a machine with few cores.
"""

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory.numerics._arrays import Array, frozen, is_traced


def inverted(matrices: Array) -> Array:
    """The inverses, by Gauss–Jordan elimination with the stack last so that it vectorises."""
    if not is_traced(matrices):
        return np.linalg.inv(matrices)
    size = matrices.shape[-1]
    index = np.arange(size)[:, None]

    def eliminate(k: Array, A: jax.Array) -> jax.Array:
        row = jnp.where(index == k, 1.0, A[k]) / A[k, k]
        rest = jnp.where(index == k, 0.0, A) - A[:, k, None] * row
        return jnp.where(index[:, None] == k, row, rest)

    start = jnp.moveaxis(matrices.reshape(-1, size, size), 0, -1)
    return jnp.moveaxis(jax.lax.fori_loop(0, size, eliminate, start), -1, 0).reshape(matrices.shape)


def solve(matrices: Array, right: Array, diagonal: Array | None = None) -> Array:
    """(matrices + diag(diagonal))⁻¹ right. Derivatives of every order reuse one inverse."""
    whole = matrices
    if diagonal is not None:
        whole = matrices + diagonal[..., None] * np.eye(diagonal.shape[-1])
    if not is_traced(whole, right):
        return np.linalg.solve(whole, right)
    inverse = inverted(frozen(whole))
    return jax.lax.custom_linear_solve(
        lambda x: matrices @ x + (0 if diagonal is None else diagonal[..., None] * x),
        jnp.broadcast_to(right, (*whole.shape[:-1], right.shape[-1])),
        solve=lambda _, b: inverse @ b,
        transpose_solve=lambda _, b: inverse.mT @ b,
    )
