"""The share: its moments in time, which solve a triangular system, and its stationary law."""

from collections.abc import Sequence

import sympy as sp

from voter_theory.numerics import invalid, whole
from voter_theory.symbolic._symbols import N, Number, exact, t, tau0, xi, xi0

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


def stationary_density(theta: Sequence[Number], *, alpha: Number = 0) -> sp.Expr:
    """The density of the share ``xi`` in the long run, where both opinions are pushed.

    No probability flows in a steady state: [ξ(1 − ξ) p]′ = [α ξ(1 − ξ) + θ1 (1 − ξ) − θ0 ξ] p.

    Args:
        theta: The pushes θ0 and θ1 towards each opinion, as positive numbers or symbols.
        alpha: The strength of selection, N σ.

    Examples:
        >>> stationary_density((2, 3))
        12*xi**2*(1 - xi)
    """
    theta0, theta1, strength = _two_sided(theta, alpha)
    spread = xi * (1 - xi)
    drift = strength * spread + theta1 * (1 - xi) - theta0 * xi
    slope = (drift - spread.diff(xi)) / spread  # p′/p, whose poles give the powers
    low, high = (sp.cancel(slope * (xi - end)).subs(xi, end).expand() for end in (0, 1))
    rest = sp.cancel(slope - low / xi - high / (xi - 1))
    shape = xi**low * (1 - xi) ** high * sp.exp(sp.integrate(rest, xi))
    return shape / _total(theta0, theta1, strength)


def stationary_moment(n: int, theta: Sequence[Number], *, alpha: Number = 0) -> sp.Expr:
    """The mean of ξⁿ under ``stationary_density``. A factor ξ raises θ1 by one.

    Examples:
        >>> stationary_moment(1, sp.symbols("theta0 theta1", positive=True))
        theta1/(theta0 + theta1)
    """
    n = whole(n, "n, the order of the moment,", 0, _HIGHEST_ORDER)
    theta0, theta1, strength = _two_sided(theta, alpha)
    neutral = sp.Mul(*((theta1 + k) / (theta0 + theta1 + k) for k in range(n)))
    return neutral * _tilt(theta0, theta1 + n, strength) / _tilt(theta0, theta1, strength)


def _total(theta0: sp.Expr, theta1: sp.Expr, alpha: sp.Expr) -> sp.Expr:
    """∫ ξ^(θ1−1) (1 − ξ)^(θ0−1) e^(αξ) dξ."""
    beta = sp.gamma(theta0) * sp.gamma(theta1) / sp.gamma(theta0 + theta1)
    return beta * _tilt(theta0, theta1, alpha)


def _tilt(theta0: sp.Expr, theta1: sp.Expr, alpha: sp.Expr) -> sp.Expr:
    """The mean of e^(αξ) under the beta law, which is Kummer's function."""
    return sp.S.One if alpha == 0 else sp.hyper([theta1], [theta0 + theta1], alpha)


def _two_sided(theta: Sequence[Number], alpha: Number) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    if 0 in (pair := _pushes(theta)):
        raise invalid("theta", "must both be positive, or the share ends at a consensus")
    return *pair, exact(alpha)


def _pushes(theta: Sequence[Number]) -> tuple[sp.Expr, sp.Expr]:
    pair = [exact(x) for x in theta] if isinstance(theta, Sequence) else []
    if len(pair) != 2 or any(x.is_negative or x.has(sp.nan, sp.oo) for x in pair):
        raise invalid("theta", f"must be θ0 and θ1, finite and not negative, not {theta!r:.40}")
    return pair[0], pair[1]
