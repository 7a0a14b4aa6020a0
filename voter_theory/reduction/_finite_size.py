"""The terms of order 1/N, for a well-mixed population with uniform phases.

Backwards in time, k lineages merge at the rate k(k − 1)/(N τ0), but for three effects. They
avoid each other and share one sample of phases, which changes N to N_e. The first mergers
come early, which gives the diffusion a head start. And the sample differs from run to run,
which widens the distribution. docs/theory/finite-size.md derives all three.
"""

import math
from collections.abc import Sequence

import numpy as np

from voter_theory.numerics import (
    Array,
    Numeric,
    Piecewise,
    is_traced,
    kernel,
    namespace,
    periodic_solution,
    record,
    summed,
)
from voter_theory.reduction.waiting import Waiting

# One agent with τ ≫ T holds out in half of the runs, so it adds τ/2 to T where the large-N
# theory adds τ ln 2. The expansion takes off τ²/(N τ0), which must stop at the difference.
_LONGEST = math.log(2) - 0.5
_BATCH = 4096  # panel solves at a time, which bounds the memory


@record
class FiniteSize:
    """The consensus time is Z · size · τ0 · (u − lead), where u is the diffusion's.

    Attributes:
        size: N_e, which replaces N.
        lead: The head start, in diffusion time.
        variance: That of Z, whose mean is 1.
    """

    size: Array
    lead: Array
    variance: Array


def finite_size(
    waitings: Sequence[Waiting], fractions: Sequence[Array], N: Numeric, *, drawn: bool = False
) -> FiniteSize:
    """N_e = N − 1 − b + c, u0 = (b − ½)/N and Var Z = (c − c0)/N, to first order.

    In units of τ0², b is half the mean square of the wait to an update, c = ⟨τ τ̄⟩ with τ̄ the
    average of τ over the life of the last two lineages, and c0 = ⟨τ⟩² within each cohort.

    Args:
        waitings: One for each cohort.
        fractions: The cohorts' shares of the population.
        N: The number of agents.
        drawn: Whether opinions are drawn independently rather than dealt in exact numbers.
    """
    xp = namespace(waitings, fractions)
    tau0, weights = _weights(waitings, fractions)
    b = c = c0 = xp.zeros(())
    for waiting, fraction, w in zip(waitings, fractions, weights, strict=True):
        cut = _cut(w, N)
        b = b + fraction * later_wait(waiting, cut).mean() / tau0
        smooth = _smoothed(w, waiting.S, life=N * tau0 / 2)
        c = c + fraction * w.with_values(cut.values * smooth).mean()
        c0 = c0 + fraction * cut.mean() * w.mean()
    b = xp.where(xp.isinf(_tau0(waitings, fractions)), 1.0, b)
    # The exponential is 1 − (b − c)/N to this order, and positive at any N.
    size = (N - 1) * xp.exp((c - b) / N)
    return FiniteSize(size, (xp.maximum(b - 0.5, 0) + drawn / 2) / N, (c - c0) / N)


@kernel("bursts")
def dispersion(
    waitings: Sequence[Waiting], fractions: Sequence[Array], N: Numeric, bursts: bool = True
) -> Array:
    """⟨c τ²⟩/⟨c τ⟩²: a cheap estimate of b, which errs on the large side. N is N_eff."""
    xp, terms = namespace(waitings, fractions, N), []
    if waitings[0].life is None:  # the same with fewer passes, since every prediction needs it
        tau0 = _tau0(waitings, fractions)
        never = xp.isinf(tau0)
        tau0 = xp.where(never, 1.0, tau0)[..., None, None]
        for waiting, fraction in zip(waitings, fractions, strict=True):
            square = xp.minimum(waiting.tau.values, tau0 * (1 + _LONGEST * N))
            square /= tau0
            square *= waiting.tau.values
            terms.append(fraction * waiting.tau.with_values(square).mean())
        return xp.where(never, 1.0, summed(terms) / tau0[..., 0, 0])
    weights = _weights(waitings, fractions)[1]
    noise = _noise(waitings, fractions, weights)
    for waiting, fraction, w in zip(waitings, fractions, weights, strict=True):
        life = waiting.lives
        later = life.per_agent(w.values) * (xp.minimum(life.burstiness, 1e9) if bursts else 1.0)
        cut = _cut(w.with_values(later), (N * noise)[..., None, None])
        third = life.loudness**3 @ life.commonness
        terms.append(
            fraction * third * w.with_values(life.influence * w.values * cut.values).mean()
        )
    return summed(terms) / noise**2


@kernel()
def effective_share(waitings: Sequence[Waiting], fractions: Sequence[Array]) -> Array:
    """N_eff / N = ⟨τ⟩ / ⟨c τ⟩."""
    return 1 / _noise(waitings, fractions, _weights(waitings, fractions)[1])


def _noise(
    waitings: Sequence[Waiting], fractions: Sequence[Array], weights: Sequence[Piecewise]
) -> Array:
    """⟨c τ⟩ / τ0."""
    if waitings[0].life is None:
        return np.ones(())
    return summed(
        f * (own.loudness**2 @ own.commonness) * w.with_values(own.influence * w.values).mean()
        for own, f, w in zip((each.lives for each in waitings), fractions, weights, strict=True)
    )


def _tau0(waitings: Sequence[Waiting], fractions: Sequence[Array]) -> Array:
    """Σ f τ0, in which an empty cohort counts for nothing even if its τ0 is infinite."""
    xp = namespace(waitings, fractions)
    return summed(
        fraction * xp.where((fraction == 0) & xp.isinf(waiting.tau0), 0.0, waiting.tau0)
        for waiting, fraction in zip(waitings, fractions, strict=True)
    )


def _weights(
    waitings: Sequence[Waiting], fractions: Sequence[Array]
) -> tuple[Array, list[Piecewise]]:
    """τ0 and each cohort's w = τ/τ0. Where τ0 is infinite, so is T, and both are set to 1."""
    xp = namespace(waitings, fractions)
    tau0 = _tau0(waitings, fractions)
    never = xp.isinf(tau0)
    tau0 = xp.where(never, 1.0, tau0)
    return tau0, [
        w.tau.with_values(
            xp.where(never[..., None, None], 1.0, w.tau.values / tau0[..., None, None])
        )
        for w in waitings
    ]


def _cut(w: Piecewise, N: Numeric) -> Piecewise:
    """w, with waits that outlast consensus cut off. That changes nothing as N → ∞."""
    return w.with_values(namespace(w, N).minimum(w.values, 1 + _LONGEST * N))


def later_wait(waiting: Waiting, w: Piecewise) -> Piecewise:
    """y with y′ = S (r y − w). With τ for w, y is half the mean square of the wait."""
    xp = namespace(waiting, w)
    static = xp.isinf(waiting.S)
    life = waiting.lives
    y = _solve(w, waiting.r.values, xp.where(static, 0.0, waiting.S), life.mortal)
    limit = w.values * life.per_agent(life.plain)
    return w.with_values(xp.where(static[..., None, None], limit, y))


def _smoothed(w: Piecewise, S: Array, life: Array) -> Array:
    """w averaged over an exponential time of mean ``life``: y′ = (S/life) (y − w)."""
    xp = namespace(w, S, life)
    static = xp.isinf(S)
    y = _solve(w, np.ones(w.values.shape[-2:]), xp.where(static, 0.0, S) / life)
    return xp.where(static[..., None, None], w.values, y)


def _solve(f: Piecewise, r: Array, S: Array, ending: bool = False) -> Array:
    """The solution of y′ = S (r y − f), for a batch of S and f."""
    if is_traced(f, r, S):
        return periodic_solution(f.edges, r, S, f.values, ending)[0]
    periods, forcing = np.ravel(S), f.values.reshape(-1, *r.shape)
    y, step = np.empty_like(forcing), max(1, _BATCH // len(r))
    for start in range(0, len(periods), step):
        part = slice(start, start + step)
        y[part] = periodic_solution(f.edges, r, periods[part], forcing[part], ending)[0]
    return y.reshape(f.values.shape)
