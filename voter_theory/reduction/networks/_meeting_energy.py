"""The meeting times on a large undirected graph that mixes quickly, by conjugate gradients.

With pairs weighted by π_i π_j the equation for M is symmetric, and m is the extreme value of its
energy. So the error of m is the square of that of M, and single precision gives eight digits.
"""

import math

import numpy as np
from scipy import sparse
from scipy.linalg.blas import saxpy

from voter_theory.display import counted
from voter_theory.reduction.networks._spectrum import for_products

_TOLERANCE = 3e-9
_TILE = 128  # rows and columns, so that a tile and its mirror image stay in the cache
_STRIP = 256  # bytes of each row, so that a strip of columns does too


def by_energy(P: sparse.csr_array, pi: np.ndarray, relaxation: float) -> tuple[np.ndarray, float]:
    """M, and a bound on the relative error of m, from the residual r in double precision.

    m is short by ⟨M, r⟩ + ⟨r, A⁻¹ r⟩, where A is the equation's operator. Rescaling M removes the
    first term, and away from the slow mode A⁻¹ is at most the relaxation time.
    """
    M = _descended(P, pi, relaxation)
    residual = _on_both_sides(for_products(P - sparse.eye_array(len(pi))), M, np.empty_like(M))
    residual += 1
    np.fill_diagonal(residual, 0)
    first, second = (np.einsum("ij,ij,j->i", residual, x, pi) @ pi for x in (M, residual))
    mean = pi @ M @ pi
    M *= 1 + first / mean
    return M, float((first / mean) ** 2 + relaxation * second / mean)


def _descended(P: sparse.csr_array, pi: np.ndarray, relaxation: float) -> np.ndarray:
    """M, from the unknowns √(π_i π_j) M_ij.

    The one slow mode, a constant off the diagonal, is solved for exactly at every step. That is
    cheap, because its ``image`` under the equation is zero except on the graph's edges.
    """
    root, N = np.sqrt(pi), len(pi)
    walk = sparse.coo_array(sparse.diags_array(root) @ P @ sparse.diags_array(1 / root))
    edges, image = walk.row * np.intp(N) + walk.col, walk.data * (pi[walk.row] + pi[walk.col])
    apart, flux = 1 - pi @ pi, 2 * pi @ pi
    outwards = for_products(sparse.csr_array(sparse.eye_array(N) - walk, dtype=np.float32))

    residual = np.outer(*[root.astype(np.float32)] * 2).ravel()
    residual[:: N + 1] = 0
    residual[edges] -= image * (apart / flux)
    found, step, size = np.zeros_like(residual), residual.copy(), float(residual @ residual)
    change = np.empty_like(step)
    for _ in counted(range(30 * math.ceil(relaxation**0.5)), "steps at most, for meeting times"):
        if size * relaxation < _TOLERANCE * apart / flux:
            break
        _on_both_sides(outwards, step.reshape(N, N), change.reshape(N, N))
        change[:: N + 1] = 0
        change[edges] -= image * (image @ step[edges] / flux)
        length, before = size / float(step @ change), size
        found, residual = saxpy(step, found, a=length), saxpy(change, residual, a=-length)
        size = float(residual @ residual)
        step *= size / before
        step += residual
    del residual, step, change  # so that M can have their memory
    # Rounding has left it a little uneven, which would spoil the residual.
    M = _plus_transpose(found.reshape(N, N)) / (2 * root)
    M /= root[:, None]
    M += (apart - image @ found[edges] / 2) / flux
    np.fill_diagonal(M, 0)
    return M


def _on_both_sides(A: sparse.csr_array | np.ndarray, X: np.ndarray, out: np.ndarray) -> np.ndarray:
    """A X + X Aᵀ for a symmetric X, written to ``out``."""
    width = _STRIP // X.itemsize if sparse.issparse(A) else len(X)
    for start in range(0, len(X), width):
        out[:, start : start + width] = A @ X[:, start : start + width]
    return _plus_transpose(out)


def _plus_transpose(X: np.ndarray) -> np.ndarray:
    """X + Xᵀ, in place."""
    tiles = [slice(start, start + _TILE) for start in range(0, len(X), _TILE)]
    for k, rows in enumerate(tiles):
        for columns in tiles[k:]:
            tile = X[rows, columns] + X[columns, rows].T
            X[rows, columns], X[columns, rows] = tile, tile.T
    return X
