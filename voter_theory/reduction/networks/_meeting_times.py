"""The mean meeting times M of two unit-rate walkers, solved for every pair of nodes:

2 M − P M − M Pᵀ = 1 off the diagonal,  M_ii = 0.
"""

import dataclasses

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, bicgstab

from voter_theory.display import counted, progress_bar
from voter_theory.reduction.networks._meeting_energy import by_energy
from voter_theory.reduction.networks._spectrum import for_products, gauss_rule, relaxation_time

MAX_SOLVED_NODES = 3000  # about ten N × N arrays are alive at once: 0.7 GB
_TOLERANCE = 1e-9
_USABLE = 1e-4  # a solution with a larger error bound is given up
# In passes over one entry of an N × N array, of which a core makes about 1e9 a second.
_MAX_WORK = 4e10
_RESTARTS = 5
_LARGE, _EIGHT_DIGITS = 400, 1e-8  # on more nodes, only m needs to be so accurate, and not all of M
_SLOW_MIXING = 20  # a relaxation time beyond which diagonalising is quicker than iterating


@dataclasses.dataclass(frozen=True, eq=False)
class Meeting:
    """How two walkers meet, when both start from π.

    Attributes:
        mean: m = πᵀ M π.
        decay: θ, the mean wait of a pair that has already waited long. If meeting were a
            Poisson event it would equal m.
        returns: D_i = 1 + 2 Σ_j P_ij M_ij, the mean number of steps from parting at node i to
            meeting again. The pair meets at i with chance π_i² D_i.
        starts: (M π)_i, the mean time when one of the two starts at node i.
        bottleneck: The strength of the slowest mode: about its relaxation time over 2m.
        error: The relative error of m: a bound if solved, a standard error if sampled.
    """

    mean: float
    decay: float
    returns: np.ndarray
    starts: np.ndarray
    bottleneck: float
    error: float


def solve_meeting(P: sparse.csr_array, pi: np.ndarray, reversible: bool) -> Meeting | None:
    """Solve for M and sum it up, or return None if that cannot be done in bounded time."""
    M, error = np.zeros(0), np.inf
    if reversible and len(pi) > _LARGE and (relaxation := relaxation_time(P, pi)) < _SLOW_MIXING:
        M, error = by_energy(P, pi, relaxation)
    if not error < _EIGHT_DIGITS:
        M, error = meeting_times(P, pi, reversible)
    if not error < _USABLE:
        return None
    starts = M @ pi
    returns = 1 + 2 * P.multiply(M).sum(axis=1)
    mean = float(pi @ starts)
    if mean == 0:
        return Meeting(0.0, 0.0, returns, starts, 0.0, error)
    # E[T²] / 2 E[T], since E[T²] = 2 πᵀ M∘M π for a reversible walk.
    decay = float(np.einsum("ij,ij,j->i", M, M, pi) @ pi) / mean
    root = np.sqrt(pi)

    def coupling(x: np.ndarray) -> np.ndarray:
        """By √(π_i π_j) (starts_i + starts_j − m − M_ij) / m."""
        y = root * x
        return root * ((starts - mean) * y.sum() + starts @ y - M @ y) / mean

    start = np.random.default_rng(0).standard_normal(len(pi))
    bottleneck = float(gauss_rule(coupling, start, 40)[0][-1])
    return Meeting(mean, decay, returns, starts, bottleneck, error)


def meeting_times(
    P: sparse.csr_array, pi: np.ndarray, reversible: bool
) -> tuple[np.ndarray, float]:
    """M, and a bound on its relative error, which is infinite if it was not worth trying."""
    N = len(pi)
    # Each iteration makes two products, which BLAS caps, and about 30 passes over vectors.
    affordable = int(_MAX_WORK / (N**2 * (2 * min(P.nnz / N, 0.05 * N) + 30)))
    hopeless = _SLOW_MIXING if reversible else (affordable / 2) ** 2
    M, error = np.zeros((N, N)), np.inf
    slow = relaxation_time(P, pi) > hopeless
    P = for_products(P)
    if not slow:
        M = _iterated(P, min(affordable, 20 * N + 100))
        error = _error_bound(P, pi, M)
    if reversible and not error < _TOLERANCE * N:
        M = _diagonalised(P if isinstance(P, np.ndarray) else P.toarray(), pi)
        error = _error_bound(P, pi, M)
    np.fill_diagonal(M, 0)
    return M, error


def _generator(P: sparse.csr_array, M: np.ndarray) -> np.ndarray:
    """2 M − P M − M Pᵀ off the diagonal, and M on it, for a symmetric M."""
    half = P @ M
    np.subtract(M, half, out=half)
    image = half + half.T
    np.fill_diagonal(image, M.diagonal())
    return image


def _error_bound(P: sparse.csr_array, pi: np.ndarray, M: np.ndarray) -> float:
    """By the maximum principle, M is off by at most |residual| · M plus its largest |M_ii|."""
    with np.errstate(all="ignore"):
        residual = _generator(P, M) - 1
        np.fill_diagonal(residual, 0)
        return float(abs(residual).max() + abs(M.diagonal()).max() / max(pi @ M @ pi, 0.25))


def _iterated(P: sparse.csr_array, iterations: int) -> np.ndarray:
    """Matrix-free BiCGSTAB, which needs at least 2 √(relaxation time) iterations."""
    N = P.shape[0]
    operator = LinearOperator(
        (N * N, N * N), lambda x: _generator(P, x.reshape(N, N)).ravel(), dtype=float
    )
    source, start = 1 - np.eye(N).ravel(), None
    with np.errstate(all="ignore"):  # a failure shows in the error bound
        for seed in range(_RESTARTS):
            unit = "iterations at most, to solve for meeting times"
            with progress_bar(None, iterations, unit) as advance:
                limits = {"rtol": _TOLERANCE, "maxiter": iterations}
                M, status = bicgstab(
                    operator, source, x0=start, callback=lambda _: advance(1), **limits
                )
            residual = abs(operator @ M - source).max()
            if status > 0 or not residual > _TOLERANCE * N:
                break
            # A simple pattern of arcs can make it break down; a nudge spoils the pattern.
            nudge = np.random.default_rng(seed).random((N, N))
            start = M + residual * (nudge + nudge.T).ravel()
    return M.reshape(N, N)


def _diagonalised(P: np.ndarray, pi: np.ndarray) -> np.ndarray:
    """M from the modes of a reversible walk, at a cost that hardly depends on how it mixes.

    With modes V and rates μ, √(π_i π_j) (m − M_ij) = Σ_ab V_ia V_jb (Vᵀ Y V)_ab / (μ_a + μ_b),
    without the steady term a = b = 0. The diagonal matrix Y = π D follows from M_ii = 0.
    """
    root = np.sqrt(pi)
    laplacian = -np.sqrt(P * P.T)
    np.fill_diagonal(laplacian, 1)
    rates, V = linalg.eigh(laplacian + 3 * np.outer(root, root), driver="evd", overwrite_a=True)
    # The steady state was moved to 3, above every other rate, so that it cannot mix with one.
    rates, V = np.append(0, np.maximum(rates[:-1], 1e-16)), np.column_stack([root, V[:, :-1]])
    y = np.linalg.solve(_pair_green(rates, V), pi)
    mean = 1 / (pi @ y)
    sums = rates + rates[:, None]
    sums[0, 0] = np.inf
    weighted = V.T @ (V * (mean * y)[:, None]) / sums
    V /= root[:, None]
    M = V @ weighted @ V.T
    return mean - (M + M.T) / 2


def _pair_green(rates: np.ndarray, V: np.ndarray) -> np.ndarray:
    """∫ [p_t∘p_t − p_∞∘p_∞] dt for the symmetrised p_t = V e^(−μt) Vᵀ.

    The trapezoid rule in x, with t = exp(x − e^(−x)) / 4, integrates every e^(−μt) with μ ≤ 4
    to about 1e-8. The later times need only the few modes that are still alive.
    """
    step, life = 0.45, 22.0
    x = np.arange(-2.9, np.log(4 * life / rates[1]) + step, step)
    steady, green = 2 * np.outer(V[:, 0], V[:, 0]), np.zeros_like(V)
    points = list(zip(np.exp(x - np.exp(-x)) / 4, 1 + np.exp(-x), strict=True))
    for t, slope in counted(points, "times, to solve for meeting times"):
        alive = slice(1, int(np.searchsorted(rates, life / t)))
        half = V[:, alive] * np.exp(-rates[alive] * t / 2)
        transient = half @ half.T
        green += step * slope * t * transient * (transient + steady)
    return green
