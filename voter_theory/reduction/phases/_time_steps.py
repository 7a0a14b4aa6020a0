"""Two ways to step the weight of an agent, v′ = r v − c, back across a cell of time.

In both the inflow c is known by p values on the cell. With v the weight at the cell's later
end, what the agent gains at those p points is c − r v = ``keep`` c − ``lose`` v.
"""

import numpy as np

from voter_theory import numerics
from voter_theory.model import Rate
from voter_theory.numerics import Array, Numeric, Piecewise, kernel, namespace, record
from voter_theory.reduction.waiting import Waiting, mirrored, waiting_time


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
    rule, h = numerics.gauss_rule(order), xp.diff(edges)[:, None]
    rates = r((edges[:-1, None] + h * rule.nodes)[..., None] + phases)
    stiffness = xp.swapaxes(S * h[..., None] * rates, 1, 2)
    inverse = xp.moveaxis(
        numerics.inverted(rule.upwind + stiffness[..., None] * np.eye(order)), 1, -1
    )
    return Cells(
        xp.einsum("ac,mcbn->mabn", rule.upwind, inverse).copy(),  # a copy has the agents contiguous
        rates * xp.einsum("mabn,b->man", inverse, rule.upwind.sum(1)),
        h * rule.weights,
    )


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


@record
class Waits:
    """A rate with the mean times to an agent's next update and since its last.

    Attributes:
        r: The rate.
        tau: The time to the next update, on the same mesh.
        since: The time since the last update, as a function of 1 − s.
    """

    r: Piecewise
    tau: Piecewise
    since: Piecewise

    @staticmethod
    def of(rate: Rate, waiting: Waiting | None) -> "Waits":
        """The time since the last update is the waiting time of the mirrored rate."""
        assert waiting is not None
        return Waits(_felt(waiting), waiting.tau, waiting_time(mirrored(rate), waiting.S).tau)


@kernel()
def _felt(waiting: Waiting) -> Piecewise:
    """The rate as agents feel it: at S = 0, its mean.

    At S = ∞ the mean also stands in for zeros, since with any agents there τ0 is infinite.
    """
    xp, r = namespace(waiting), waiting.r
    mean = (waiting.S == 0) | (xp.isinf(waiting.S) & (r.values <= 0))
    return r.with_values(xp.where(mean, waiting.r0, r.values))


@kernel()
def flow(waits: Waits, period: Array, turns: Numeric, phases: Array, edges: Array) -> Flow:
    """v = c τ + (v_end − c τ_end) e^(−∫r dt), for agents that go ``turns`` round in a period.

    The rate enters only by integrals and waits, so a jump or peak may lie anywhere in a cell.
    """
    xp = namespace(waits, period, turns, phases, edges)
    age = phases + turns * edges[:, None]
    both = waits.r.with_values(xp.stack([waits.r.values, waits.tau.values]))
    tau, since = waits.tau(age), waits.since(-age)
    h = xp.diff(edges)[:, None]
    eps = xp.finfo(tau.dtype).eps
    # Differences lose too many digits across a thin cell, where r hardly changes anyway.
    thin = numerics.frozen(turns * h) < eps**0.5
    mean_rate, mean_tau = xp.diff(both.integral(age), axis=1) / xp.where(thin, 1.0, turns * h)
    mean_rate = numerics.not_negative(xp.where(thin, waits.r(age[:-1] + turns * h / 2), mean_rate))
    x = period * h * mean_rate
    psi, lag = numerics.relaxed(x)
    # So they do where hardly anyone updates, and there it does not matter when they do.
    plain = thin | (x < eps**0.2)
    span, decay = xp.where(plain, 1.0, period * h), xp.exp(-x)
    stay = (since[1:] - decay * since[:-1]) / span
    return Flow(
        keep=xp.where(plain, psi, (tau[:-1] - decay * tau[1:]) / span),
        lose=mean_rate * psi,
        stay=xp.where(plain, psi, stay),
        build=xp.where(plain, period * h * lag, mean_tau - tau[1:] * stay),
        rate=(h * mean_rate).sum(0),
    )
