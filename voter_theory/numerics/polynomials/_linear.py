"""Stacks of small linear systems that need no pivoting.

Under JAX this avoids LAPACK: two of its batched calls in one program can each wait for the
other's threads, for ever, on a machine with few cores.
"""

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory.numerics._arrays import Array, Arrays, frozen, is_traced
from voter_theory.numerics._settings import with_defaults


def inverted(matrices: Array) -> Array:
    """The inverses of a stack that lies along the first axes."""
    if not is_traced(matrices):
        return np.linalg.inv(matrices)
    size = matrices.shape[-1]
    inverses = _gauss_jordan(jnp.moveaxis(matrices.reshape(-1, size, size), 0, -1))[0]
    return jnp.moveaxis(inverses, -1, 0).reshape(matrices.shape)


def eliminated(matrix: np.ndarray, diagonal: Array, right: Array) -> tuple[Array, Array]:
    """(matrix + diag(diagonal))⁻¹ right and the determinants, for a stack along the last axis."""
    n, stack = diagonal.shape
    if is_traced(diagonal, right):
        inverses, determinants = _gauss_jordan(matrix[..., None] + np.eye(n)[..., None] * diagonal)
        return (inverses[:, :, None] * right).sum(1), determinants
    rows, determinants = np.empty((n, n + right.shape[1], stack)), np.ones(stack)
    rows[:, :n], rows[:, n:] = matrix[..., None], right
    rows[range(n), range(n)] += diagonal
    for k in range(n):
        pivot, rest = rows[k, k], rows[:, k + 1 :]
        determinants, row = determinants * pivot, rest[k] / pivot
        rest -= rows[:, k, None] * row
        rest[k] = row
    return rest.copy(), determinants


@jax.custom_jvp
def _gauss_jordan(matrices: Array) -> Arrays:
    """The inverses and the determinants. The stack is last, so that it vectorises."""
    index = np.arange(len(matrices))[:, None]

    def eliminate(k: Array, state: Arrays) -> Arrays:
        A, determinants = state
        row = jnp.where(index == k, 1.0, A[k]) / A[k, k]
        rest = jnp.where(index == k, 0.0, A) - A[:, k, None] * row
        return jnp.where(index[:, None] == k, row, rest), determinants * A[k, k]

    return jax.lax.fori_loop(0, len(index), eliminate, (matrices, jnp.ones_like(matrices[0, 0])))


@_gauss_jordan.defjvp
@with_defaults  # JAX may call it after the caller has returned
def _changes(primals: Arrays, tangents: Arrays) -> tuple[Arrays, Arrays]:
    inverses, determinants = found = _gauss_jordan(*primals)
    relative = jnp.einsum("ijs,jks->iks", inverses, *tangents)
    changes = -jnp.einsum("ijs,jks->iks", relative, inverses), determinants * jnp.trace(relative)
    return found, changes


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
