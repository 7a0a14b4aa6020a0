"""What the Lanczos recursion tells about one walker: how soon it mixes."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg, sparse

_MAX_STEPS = 4096  # resolves relaxation times up to about 1e5
_MAX_WORK = 4e9  # entries of the matrix visited, a few seconds


def lanczos(apply: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> Iterator[np.ndarray]:
    """The columns (α, β) of a symmetric operator's tridiagonal form. Its norm is about 1."""
    previous, vector, beta = 0.0, start / np.linalg.norm(start), 0.0
    while True:
        image = apply(vector) - beta * previous
        alpha = float(np.vdot(vector, image))
        image -= alpha * vector
        beta = float(np.linalg.norm(image))
        yield np.array([alpha, beta])
        if beta < 1e-9:  # the start lies in an invariant subspace, now exhausted
            return
        previous, vector = vector, image / beta


def gauss_rule(
    apply: Callable[[np.ndarray], np.ndarray], start: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for an operator's eigenvalues, as they are weighted in ``start``."""
    alpha, beta = np.transpose(list(itertools.islice(lanczos(apply, start), count)))
    values, vectors = linalg.eigh(np.diag(alpha) + np.diag(beta[:-1], -1))
    return values, vectors[0] ** 2


def relaxation_time(P: sparse.csr_array, pi: np.ndarray) -> float:
    """1 / the spectral gap of the walk, with its steps taken in either direction.

    k steps from a random start find the gap to within about (ln N / k)², so the recursion stops
    once that is below the gap it has found. Out of steps, it returns a lower bound.
    """
    flow = sparse.diags_array(pi) @ P
    flow = sparse.csr_array(flow + flow.T)
    mass = flow.sum(axis=1)
    held = np.flatnonzero(mass > 0)
    if len(held) == 1:
        return 0.0
    scale = sparse.diags_array(mass[held] ** -0.5)
    walk = sparse.csr_array(scale @ flow[held][:, held] @ scale)
    steady = np.sqrt(mass[held] / mass.sum())
    start = np.random.default_rng(0).standard_normal(len(held))
    # The steady state's eigenvalue is moved from 1 to −1, out of the way.
    steps = lanczos(lambda x: walk @ x - 2 * (steady @ x) * steady, start)
    limit = min(_MAX_STEPS, _MAX_WORK / walk.nnz)
    columns: list[np.ndarray] = []
    while True:
        wanted = max(16, 2 * len(columns))
        columns += itertools.islice(steps, wanted - len(columns))
        alpha, beta = np.transpose(columns)
        top = linalg.eigvalsh_tridiagonal(alpha, beta[:-1])[-1] if len(alpha) > 1 else alpha[0]
        time = 1 / max(1 - float(top), 1e-16)
        if len(columns) < wanted or wanted >= min(limit, math.log(len(held)) * math.sqrt(time)):
            return time


def for_products(matrix: sparse.csr_array) -> sparse.csr_array | np.ndarray:
    """A sparse matrix, made dense if BLAS would then multiply by it faster."""
    return matrix.toarray() if matrix.nnz > 0.05 * matrix.shape[0] ** 2 else matrix
