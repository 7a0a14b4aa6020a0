"""The forward equation as a linear system, on a window that the share does not leave.

With y from 0 to 1 across the window, the cdf is F = ∫ w + w Σ c_k Q_k. The weight w has the
exact powers of F at 0 and at 1, so the series converges faster than any power, and the point
masses of absorbing ends are simply F(0) and 1 − F(1). The factor e^(αξ/2), which would make the
operator symmetric, is not taken out: its range is what makes a sum over eigenfunctions cancel.
"""

from typing import NamedTuple

import numpy as np

from voter_theory.diffusion.share._jacobi import Jacobi
from voter_theory.numerics import Array, frozen, namespace

# A window reaches this many standard deviations, which the share passes with a chance of 1e-10.
_DEVIATIONS = 6.5


class Forces(NamedTuple):
    """α, θ0 and θ1 in the generator ξ(1−ξ) ∂² + [α ξ(1−ξ) + θ1 (1−ξ) − θ0 ξ] ∂."""

    alpha: Array
    theta0: Array
    theta1: Array


class Window(NamedTuple):
    """The lengths into which a window cuts [0, 1]. Each keeps its digits when it is tiny."""

    below: Array
    width: Array
    above: Array

    def locate(self, x: Array, rest: Array) -> tuple[Array, Array]:
        """y and 1 − y for the share x = 1 − rest, each measured from the nearer end."""
        xp = namespace(self, x, rest)
        y, z = (x - self.below) / self.width, (rest - self.above) / self.width
        return xp.where(self.below > self.above, 1 - z, y), xp.where(
            self.above > self.below, 1 - y, z
        )


def window_until(u: Array, x: Array, rest: Array, forces: Forces) -> Window:
    """Where a share that starts from x = 1 − rest stays until u. It carries no derivative."""
    xp = namespace(u, x, rest, forces)
    u, x, rest, (alpha, theta0, theta1) = frozen((u, x, rest, forces))
    down, up = _reach(u, rest, x, -alpha, theta0), _reach(u, x, rest, alpha, theta1)
    whole = (down == x) & (up == rest)
    return Window(x - down, xp.where(whole, 1.0, down + up), rest - up)


def _reach(u: Array, x: Array, rest: Array, alpha: Array, theta: Array) -> Array:
    """A bound on the rise from x, by the push, then by noise in arcsin √ξ, then by selection."""
    xp = namespace(u, x, rest, alpha, theta)
    angle = _DEVIATIONS * xp.sqrt(u / 2)
    rise = theta * u * rest
    rise = rise + 2 * angle * xp.sqrt((x + rise) * rest) + angle**2
    rise = rise + xp.expm1(xp.clip(alpha * u, 0, 50)) * (x + rise) * rest
    return xp.minimum(rise, rest)


def basis_on(window: Window, forces: Forces) -> Jacobi:
    """F goes as ξ^θ1 at 0 and 1 − F as (1 − ξ)^θ0 at 1. Whole powers beyond 2 stay in the series.

    A weight with all of a large θ would be narrow, and the series would cancel outside it.
    """
    xp = namespace(window, forces)
    left, right = (
        xp.where(gap > 0, 0.0, theta - xp.maximum(xp.ceil(frozen(theta)) - 2, 0))
        for gap, theta in ((window.below, forces.theta1), (window.above, forces.theta0))
    )
    return Jacobi(left, right)


def generator(window: Window, forces: Forces, size: int) -> Array:
    """The matrix M in d(1, c)/du = M (1, c), for ``size`` − 1 coefficients.

    ∂F/∂u = (A F′)′ − B F′, with A and B the generator's coefficients in y, has the weak form
    dc_j/du = −∫ F′ R_j dy, R_j = A Q_j′ + B Q_j. An end of the window inside (0, 1) absorbs.
    """
    xp, basis = namespace(window, forces), basis_on(window, forces)
    n, (alpha, theta0, theta1) = size - 1, forces
    y, slope, one = basis.product(n + 2), basis.derivative(n + 2), np.eye(n + 2)
    x, rest = window.below * one + window.width * y, window.above * one + window.width * (one - y)
    spread = x @ rest / window.width
    R = (slope @ spread / window.width + alpha * spread)[:n]
    R = R + (theta1 * rest - theta0 * x)[:n] / window.width
    matrix = (R @ slope)[:, :n]
    ends = zip(basis.ends(n + 2), (window.below, window.above), (0.0, 1.0), strict=True)
    for Q, gap, end in ends:
        w = xp.where(gap > 0, basis.weight(xp.asarray(end), xp.asarray(1 - end)), 0.0)
        matrix = matrix + (1 - 2 * end) * w * xp.outer(R @ Q, Q[:n])
    return xp.concatenate([xp.zeros((1, size)), xp.concatenate([-R[:, :1], matrix], axis=1)])


def point_mass(basis: Jacobi, y: Array, size: int) -> Array:
    """(1, c) for a share that is surely at y: c_k is minus the mean of Q_k's antiderivative."""
    c = -basis.integrals(y, size - 1)
    xp = namespace(c)
    return xp.concatenate([xp.ones_like(c[..., :1]), c], axis=-1)
