"""The share in time: its moments, which solve a triangular system."""

from collections.abc import Sequence

import sympy as sp

from voter_theory.numerics import invalid, whole
from voter_theory.symbolic._symbols import N, Number, exact, t, tau0, xi0

_HIGHEST_ORDER = 12


def share_moment(n: int, *, theta: Sequence[Number] = (0, 0)) -> sp.Expr:
    """The mean of ξⁿ at time ``t`` without selection, in ``N``, ``tau0`` and ``xi0``.

    In u = t/(N τ0), dm_k/du = k (k − 1 + θ1) m_(k−1) − k (k − 1 + θ0 + θ1) m_k.

    Args:
        n: The order, from 0 to 12.
        theta: The pushes θ0 and θ1 towards each opinion, as numbers or symbols.

    Examples:
        >>> share_moment(2)
        xi0*(xi0 - 1)*exp(-2*t/(N*tau0)) + xi0
    """
    n = whole(n, "n, the order of the moment,", 0, _HIGHEST_ORDER)
    theta0, theta1 = _pushes(theta)
    rates = [k * (k - 1 + theta0 + theta1) for k in range(n + 1)]
    amplitudes = {0: sp.S.One}  # of each e^(−rates[j] u) in m_k
    for k in range(1, n + 1):
        feed = k * (k - 1 + theta1)
        amplitudes = {
            j: sp.factor(feed * a / (rates[k] - rates[j]))
            for j, a in amplitudes.items()
            if feed != 0
        }
        amplitudes[k] = sp.factor(xi0**k - sum(amplitudes.values()))
    return sp.Add(*(a * sp.exp(-rates[j] * t / (N * tau0)) for j, a in amplitudes.items()))


def _pushes(theta: Sequence[Number]) -> tuple[sp.Expr, sp.Expr]:
    pair = [exact(x) for x in theta] if isinstance(theta, Sequence) else []
    if len(pair) != 2 or any(x.is_negative or x.has(sp.nan, sp.oo) for x in pair):
        raise invalid("theta", f"must be θ0 and θ1, finite and not negative, not {theta!r:.40}")
    return pair[0], pair[1]
