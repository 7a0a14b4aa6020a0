"""The mean waiting time τ(s) to an agent's next update: the periodic solution of

    τ′ = S (r τ − 1),

which is the paper's integral τ(s) = S/(1 − e^(−S r0)) ∫₀¹ exp(−S [R(s+u) − R(s)]) du.
"""

import dataclasses
import functools
import operator

import numpy as np

from voter_theory import numerics
from voter_theory.model import Rate
from voter_theory.numerics import (
    Array,
    Numeric,
    Piecewise,
    is_traced,
    kernel,
    namespace,
    record,
    static_field,
)
from voter_theory.reduction.waiting._adaptive_mesh import adapted, on_mesh, solve, tau_and_gaps
from voter_theory.reduction.waiting._sampling import known, sampled

# When S cannot be seen (jit, vmap), the mesh must serve every S r0 from 0 to this, and ∞.
_ANY_S = (*np.geomspace(1, 1e10, 11), np.inf)

# ∫ ds/r still this uncertain when the floats have run out means that it diverges.
_DIVERGES = 1e-3


@record
class Life:
    """What influence, deaths and bursts add to a ``Waiting``, on its mesh.

    Attributes:
        density: φ(s), the density of the living.
        influence: c(s).
        plain: φ(s) times the mean wait until an update or death, which is y if c = 1.
        loudness: Static factors on the influence, independent of phase and of mean 1.
        commonness: The share of the agents that has each.
        burstiness: The factor by which intervals raise the wait's mean square.
        mortal: Whether agents die.
    """

    density: Array
    influence: Array
    plain: Array
    loudness: Array
    commonness: Array
    burstiness: Array
    mortal: bool = static_field()

    def per_agent(self, values: Array) -> Array:
        """Values over the density, and 0 at ages that nobody reaches."""
        xp, alive = namespace(self, values), self.density > 0
        return xp.where(alive, values / xp.where(alive, self.density, 1.0), 0.0)


@record
class Waiting:
    """τ for one rate and an array of periods S.

    Attributes:
        S: The periods.
        r: The rate.
        tau: τ(s) on the same mesh, with S.shape as its batch shape; if agents die, φ(s) τ(s).
        r0: ⟨r⟩.
        tau0: ⟨τ⟩. It is infinite where S = ∞ and 1/r has no integral; ``tau`` is then finite
            but meaningless.
        error: The estimated relative error of τ, averaged over s, and so a bound for τ0's.
        life: None in the paper's model.
    """

    S: Array
    r: Piecewise
    tau: Piecewise
    r0: Array
    tau0: Array
    error: Array
    life: Life | None = None

    @property
    def lives(self) -> Life:
        """``life``, or the paper's case of it."""
        one = np.ones(())
        return self.life or Life(one, one, self.tau.values, one[None], one[None], one, False)

    @kernel()
    def at(self, s: Array, r: Array) -> Array:
        """τ at phases s, where the rate is r. They broadcast against S."""
        xp = namespace(self, s, r)
        S = xp.asarray(self.S)
        table = self.tau(xp.ravel(s)).reshape(S.size, s.size)
        tau = table[np.arange(S.size).reshape(S.shape), np.arange(s.size).reshape(s.shape)]
        if self.life is not None:
            here = dataclasses.replace(self.life, density=self.r.with_values(self.life.density)(s))
            return here.per_agent(tau)
        return xp.where(S == np.inf, 1 / xp.where(S == np.inf, r, 1.0), tau)


def waiting_time(rate: Rate, S: Array) -> Waiting:
    """Solve for τ, for 0 ≤ S ≤ ∞."""
    if not is_traced(rate, S):
        S = np.asarray(S, float)
        return _summary(S, *adapted(rate, S), rate._survey.error)
    r, _, unresolved = on_one_mesh(rate, S, None, None)
    return solved(r, S, unresolved)


def on_one_mesh(
    rate: Rate, S: Array, influence: Rate | None, survival: Rate | None
) -> tuple[Piecewise, list[Array], float]:
    """r on a mesh that resolves τ; the other two there, or ones; and the error of sampling them."""
    factors, mortal = [f for f in (influence, survival) if f is not None], survival is not None
    unresolved = sum(f._survey.error for f in (rate, *factors) if not is_traced(f))
    if not is_traced(rate, S, factors):
        r = adapted(rate, np.asarray(S, float), factors, mortal)[0]
        others = [on_mesh(f, r.edges) for f in factors]
    else:
        periods, plain = numerics.concrete(S), [f for f in map(known, factors) if f is not None]

        def mesh(rate: Rate) -> Array:
            seen = periods is not None and np.all(periods >= 0)
            served = periods if seen else np.array(_ANY_S) / (rate._pieces.mean() or 1.0)
            return adapted(rate, np.asarray(served, float), plain, mortal)[0].edges

        r, *others = _united([sampled(rate, S=S, mesh=mesh), *map(sampled, factors)])
    values = iter(other.values for other in others)
    ones = np.ones(r.values.shape)
    return r, [ones if f is None else next(values) for f in (influence, survival)], unresolved


def _united(functions: list[Piecewise]) -> list[Piecewise]:
    """Each on the union of their meshes."""
    ones = [f.with_values(np.ones(f.values.shape)) for f in functions]
    return [
        functools.reduce(operator.mul, [*ones[:k], f, *ones[k + 1 :]])
        for k, f in enumerate(functions)
    ]


def solved(
    r: Piecewise, S: Array, unresolved: float, source: Numeric = 1.0, mortal: bool = False
) -> Waiting:
    """The solution of y′ = S (r y − source) on the mesh of r."""
    periods = numerics.concrete(S)
    if is_traced(r, S, source):
        static = periods is None or bool(np.isinf(periods).any())
        return _traced(r, S, unresolved, source, static=static, mortal=mortal)
    S = np.asarray(S, float)
    tau, gaps = solve(r, S.ravel(), source, mortal)
    tau, gaps = tau.reshape(S.shape + r.values.shape), gaps.reshape(*S.shape, -1)
    return _summary(S, r, tau, gaps, unresolved, mortal)


@kernel("static", "mortal")
def _traced(
    r: Piecewise, S: Array, unresolved: Numeric, source: Numeric, static: bool, mortal: bool
) -> Waiting:
    return _summary(S, r, *tau_and_gaps(r, S, static, source, mortal), unresolved, mortal)


def _summary(
    S: Array, r: Piecewise, values: Array, gaps: Array, unresolved: Numeric, mortal: bool = False
) -> Waiting:
    xp = namespace(S, r, values)
    tau, r0 = r.with_values(values), r.mean()
    tau0 = tau.mean() * xp.where((r0 >= 0) if mortal else (r0 > 0), 1.0, np.nan)
    rounding = 16 * xp.finfo(values.dtype).eps
    missed = (gaps * numerics.widths(r.edges)[:, 0]).sum(-1)
    error = numerics.frozen(missed / xp.where(tau0 == 0, 1.0, tau0)) + unresolved + rounding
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
