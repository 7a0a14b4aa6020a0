"""Two ways to step the weight of an agent, v′ = r v − c, back across a cell of time.

In both the inflow c is known by p values on the cell. With v the weight at the cell's later
end, what the agent gains at those p points is c − r v = ``keep`` c − ``lose`` v.
"""

import numpy as np
from numpy.polynomial import legendre

from voter_theory._arrays import Array, frozen, kernel, namespace, record
from voter_theory._panels import Piecewise
from voter_theory.reduction._period import integral, wrapped


@record
class Cells:
    """M cells of one period, for n agents or classes of agents.

    Attributes:
        keep: Shape (M, p, p, n).
        lose: Shape (M, p, n).
        weights: Shape (M, p): the quadrature weights in θ, which add up to 1.
    """

    keep: Array
    lose: Array
    weights: Array


@kernel("order")
def galerkin_cells(r: Piecewise, S: Array, phases: Array, edges: Array, order: int) -> Cells:
    """The discontinuous Galerkin method: L-stable, and of order 2p − 1 where r is smooth."""
    xp = namespace(r, S, phases, edges)
    x, weights, upwind = _galerkin_rule(order)
    h = xp.diff(edges)[:, None]
    rates = r(wrapped((edges[:-1, None] + h * x)[..., None] + phases))
    stiffness = xp.swapaxes(S * h[..., None] * rates, 1, 2)
    inverse = xp.moveaxis(xp.linalg.inv(upwind + stiffness[..., None] * np.eye(order)), 1, -1)
    return Cells(
        xp.einsum("ac,mcbn->mabn", upwind, inverse).copy(),  # a copy has the agents contiguous
        rates * xp.einsum("mabn,b->man", inverse, upwind.sum(1)),
        h * weights,
    )


def _galerkin_rule(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss nodes and weights on (0, 1), and −d/dx with the value at x = 1 imposed weakly."""
    roots, weights = legendre.leggauss(order)
    to_legendre = np.linalg.inv(legendre.legvander(roots, order - 1))
    slope = 2 * legendre.legvander(roots, order - 2) @ legendre.legder(to_legendre)
    right = to_legendre.sum(0)
    return (roots + 1) / 2, weights / 2, np.outer(2 * right / weights, right) - slope


@record
class Flow:
    """The exact response to an inflow that is constant on each cell. Arrays are (M, n).

    Attributes:
        keep: The part of the inflow that is still with the agent at the cell's start.
        lose: (1 − e^(−∫r dt)) / ∫dt.
        stay: The mean of v over the cell is ``stay`` v + ``build`` c.
        build: See ``stay``.
        rate: The mean of r over the whole period, of shape (n,).
    """

    keep: Array
    lose: Array
    stay: Array
    build: Array
    rate: Array

    def cells(self, edges: Array) -> Cells:
        """The same in the form that the solver takes, with p = 1."""
        return Cells(
            self.keep[:, None, None], self.lose[:, None], (edges[1:] - edges[:-1])[:, None]
        )


@kernel()
def flow(
    r: Piecewise, tau: Piecewise, period: Array, turns: Array, phases: Array, edges: Array
) -> Flow:
    """v = c τ + (v_end − c τ_end) e^(−∫r dt), for agents that go ``turns`` round in a period.

    The rate enters only by ∫r and τ, so a jump or peak may lie anywhere within a cell.
    """
    xp = namespace(r, tau, period, turns, phases, edges)
    age = phases + turns * edges[:, None]
    both = r.with_values(xp.stack([r.values, tau.values]))
    rate, wait = both(wrapped(age))
    h = xp.diff(edges)[:, None]
    eps = xp.finfo(rate.dtype).eps
    # Differences lose too many digits across a thin cell, where r hardly changes anyway.
    thin = frozen(turns * h) < eps**0.5
    mean_rate, mean_wait = xp.diff(integral(both, age), axis=1) / xp.where(thin, 1.0, turns * h)
    mean_rate = _not_negative(xp.where(thin, rate[:-1], mean_rate))
    span = period * h
    x = span * mean_rate
    stay, lag = relaxed(x)
    plain = thin | (x < eps**0.2)
    keep = (wait[:-1] - xp.exp(-x) * wait[1:]) / xp.where(plain, 1.0, span)
    return Flow(
        xp.where(plain, stay, keep),
        mean_rate * stay,
        stay,
        xp.where(plain, span * lag, mean_wait - wait[1:] * stay),
        (h * mean_rate).sum(0),
    )


def relaxed(x: Array) -> tuple[Array, Array]:
    """ψ = (1 − e^(−x))/x and (1 − ψ)/x, smoothly through x = 0."""
    xp = namespace(x)
    small = x < 0.05  # the series' next term is x⁷/9!, or 2e-15
    near, far = xp.where(small, x, 0.0), xp.where(small, 1.0, x)
    series = 1.0
    for k in range(8, 2, -1):
        series = 1 - near / k * series
    psi = -xp.expm1(-far) / far
    return xp.where(small, 1 - near * series / 2, psi), xp.where(small, series / 2, (1 - psi) / far)


def _not_negative(x: Array) -> Array:
    """Unlike ``maximum``, this keeps the whole derivative at zero."""
    return namespace(x).where(x < 0, 0.0, x)
