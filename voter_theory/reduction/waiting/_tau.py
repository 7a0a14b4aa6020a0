"""The mean waiting time τ(s) to an agent's next update: the periodic solution of

    τ′ = S (r τ − 1),

which is the paper's integral τ(s) = S/(1 − e^(−S r0)) ∫₀¹ exp(−S [R(s+u) − R(s)]) du.
"""

import numpy as np

from voter_theory import numerics
from voter_theory.model import Rate
from voter_theory.numerics import Array, Numeric, Piecewise, is_traced, kernel, namespace, record
from voter_theory.reduction.waiting._adaptive_mesh import adapted, tau_and_gaps
from voter_theory.reduction.waiting._sampling import sampled

# When S cannot be seen (jit, vmap), the mesh must serve every S r0 from 0 to this, and ∞.
_ANY_S = (*np.geomspace(1, 1e10, 11), np.inf)

# ∫ ds/r still this uncertain when the floats have run out means that it diverges.
_DIVERGES = 1e-3


@record
class Waiting:
    """τ for one rate and an array of periods S.

    Attributes:
        S: The periods.
        r: The rate.
        tau: τ(s) on the same mesh, with S.shape as its batch shape.
        r0: ⟨r⟩.
        tau0: ⟨τ⟩. It is infinite where S = ∞ and 1/r has no integral; ``tau`` is then finite
            but meaningless.
        error: The estimated relative error of τ, averaged over s, and so a bound for τ0's.
    """

    S: Array
    r: Piecewise
    tau: Piecewise
    r0: Array
    tau0: Array
    error: Array

    @kernel()
    def at(self, s: Array, r: Array) -> Array:
        """τ at phases s, where the rate is r. They broadcast against S."""
        xp = namespace(self, s, r)
        S = xp.asarray(self.S)
        table = self.tau(xp.ravel(s)).reshape(S.size, s.size)
        tau = table[np.arange(S.size).reshape(S.shape), np.arange(s.size).reshape(s.shape)]
        return xp.where(S == np.inf, 1 / xp.where(S == np.inf, r, 1.0), tau)


def waiting_time(rate: Rate, S: Array) -> Waiting:
    """Solve for τ, for 0 ≤ S ≤ ∞."""
    if not is_traced(rate, S):
        S = np.asarray(S, float)
        return _summary(S, *adapted(rate, S), rate._survey.error)
    periods = numerics.concrete(S)

    def mesh(known: Rate) -> Array:
        seen = periods is not None and np.all(periods >= 0)
        served = periods if seen else np.array(_ANY_S) / known._pieces.mean()
        return adapted(known, np.asarray(served, float))[0].edges

    r = sampled(rate, S=S, mesh=mesh)
    static = periods is None or bool(np.isinf(periods).any())
    return _traced(r, S, 0.0 if is_traced(rate) else rate._survey.error, static=static)


@kernel("static")
def _traced(r: Piecewise, S: Array, unresolved: Numeric, static: bool) -> Waiting:
    return _summary(S, r, *tau_and_gaps(r, S, static=static), unresolved)


def _summary(S: Array, r: Piecewise, values: Array, gaps: Array, unresolved: Numeric) -> Waiting:
    xp = namespace(S, r, values)
    tau, r0 = r.with_values(values), r.mean()
    tau0 = tau.mean() * xp.where(r0 > 0, 1.0, np.nan)
    rounding = 16 * xp.finfo(values.dtype).eps
    error = (
        numerics.frozen((gaps * numerics.widths(r.edges)[:, 0]).sum(-1) / tau0)
        + unresolved
        + rounding
    )
    diverges = (S == np.inf) & (error > _DIVERGES)
    return Waiting(S, r, tau, r0, xp.where(diverges, np.inf, tau0), xp.where(diverges, 0.0, error))


def mirrored(rate: Rate) -> Rate:
    """r(1 − s), whose waiting time is the time since the last update."""
    return _Mirrored(rate)


@record
class _Mirrored(Rate):
    """r(1 − s)."""

    rate: Rate

    @property
    def _breaks(self) -> Array | None:
        edges = self.rate._breaks if is_traced(self) else self.rate._pieces.edges
        return None if edges is None else 1 - edges[::-1]

    @property
    def _eps(self) -> float:
        return self.rate._eps

    def _at(self, s: Array) -> Array:
        return self.rate._at(1 - s if is_traced(s) else np.minimum(1 - s, 1 - 2.0**-53))
