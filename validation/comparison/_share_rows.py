"""The tests of the law of the share at given times, and of the stationary law."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from validation.comparison import _noise
from validation.comparison._allowance import Allowance
from validation.comparison._rows import LEAST_RUNS, Row
from validation.comparison._share_law import ShareLaw
from validation.jobs import Sample
from voter_theory.errors import InputError, Mention, about
from voter_theory.model import Scattered, apportion
from voter_theory.numerics import positive, real
from voter_theory.prediction import Prediction, solution_of

MAX_TIMES = 100
_SETTLED = 8  # correlation times, after which e⁻⁸ of the start is left
_POINTS = 101  # quantiles of the runs at which the CDFs are compared


@dataclasses.dataclass(frozen=True)
class ShareRow(Row):
    """A row about the share at time ``t``, which is infinite for the stationary law."""

    t: float


@about("at")
def plan(p: Prediction, at: ArrayLike | None, max_time: float | None) -> dict[float, float]:
    """For each time at which the law is to be tested, the time at which runs record it."""
    endless = bool(solution_of(p).endless)
    if at is None and not endless:
        return {}
    with about("max_time"):
        limit = np.inf if max_time in (None, np.inf) else float(positive(max_time, "max_time"))
    settled = _rounded_up(_SETTLED * float(np.max(p.correlation_time)))
    times = np.unique(real((np.inf if settled <= limit else limit) if at is None else at, "at"))
    if not (0 < len(times) <= MAX_TIMES and (times > 0).all()):
        raise InputError(f"at must list up to {MAX_TIMES} positive times")
    if times[-1] == np.inf and not (endless and settled < np.inf):
        cause = "only a population that never agrees has a stationary law to test"
        raise InputError(cause, "give finite times in {}", Mention("at"))
    recorded = np.where(times < np.inf, times, settled)
    if recorded.max() > limit:
        cause = f"the test needs runs up to time {recorded.max():g}"
        raise InputError(cause, "raise {}, or leave it out", Mention("max_time"))
    return dict(zip(times.tolist(), recorded.tolist(), strict=True))


def observed(p: Prediction, sample: Sample, column: int) -> np.ndarray:
    """Each run's ξ at a recorded time, in order; or x among those who update, if ξ is unknown."""
    assert sample.x is not None and sample.xi is not None
    shares, model = sample.xi[:, column], solution_of(p).model
    if np.isnan(shares).any():
        ones, N = np.rint(sample.x[:, column] * model.N), model.N
        for cohort, size in zip(
            model.cohorts, apportion([c.share for c in model.cohorts], N), strict=True
        ):
            if cohort.never_updates and isinstance(cohort.opinions, Scattered):
                ones, N = ones - apportion(cohort.opinions.shares, size)[1], N - size
        shares = ones / N
    return np.sort(shares.clip(0, 1))


def share_rows(
    p: Prediction, sample: Sample, times: dict[float, float], record: Sequence[float], budget: float
) -> Iterator[ShareRow]:
    """Test a prediction at one S. The tests share ``budget``, the chance of a false alarm."""
    allowance, runs, S = Allowance(p), len(sample.times), tuple(np.ravel(p.S).tolist())
    chance = budget / (5 * len(times))
    for t, reached in times.items():
        shares = observed(p, sample, column := record.index(reached))
        plain = np.isnan(np.asarray(sample.xi)[:, column]).any()
        tested = runs >= LEAST_RUNS and not (plain and reached < allowance.fast_stage)
        for name, *numbers, noise, allowed in _tests(p, allowance, t, reached, shares, chance):
            theory, found, error = map(float, numbers)
            limits = float(noise) if tested else np.nan, float(allowed)
            yield ShareRow(S if len(S) > 1 else S[0], name, theory, found, error, *limits, t)


def _tests(
    p: Prediction, allowance: Allowance, t: float, reached: float, shares: np.ndarray, chance: float
) -> Iterator[tuple[str, float, float, float, float, float]]:
    """The fields of each row, from ``quantity`` to ``allowance``."""
    runs, mean = len(shares), shares.mean()
    x = np.unique(np.quantile(shares, np.linspace(0, 1, _POINTS), method="inverted_cdf"))
    x = np.union1d(x[x < 1], x[x > 0] * (1 - 1e-12))  # both sides of each step
    law = ShareLaw(p, t, x)
    theory, allowed = law.summary, law.allowed(allowance, reached)
    # Finite N can widen the law, and the runs can miss its tail, so both have a say in the noise.
    own = [np.mean((shares - mean) ** n) for n in range(7)]
    moments = own, law.moments(theory.mean)

    noise = max(_noise.of_mean(m, runs, mean > theory.mean, chance) for m in moments)
    yield "mean", theory.mean, mean, np.sqrt(own[2] / (runs - 1)), noise, allowed.mean

    variance, error = own[2] * runs / (runs - 1), np.sqrt(max(own[4] - own[2] ** 2, 0) / runs)
    above = variance > theory.variance
    noise = max(_noise.of_variance(m, max(runs, 2), above, chance) for m in moments)
    yield "variance", theory.variance, variance, error, noise, allowed.variance

    for name, end in ("lost", 0), ("fixed", 1):
        count, predicted = int((shares == end).sum()), getattr(theory, name)
        noise = _noise.of_share(count, runs, count / runs > predicted, chance)
        error = np.sqrt(count * (1 - count / runs)) / runs
        yield name, predicted, count / runs, error, noise, getattr(allowed, name)

    # The allowance is large near an end that few agents separate from the runs, and small
    # elsewhere. So the row shows the gap that comes nearest to its own limit.
    gaps = abs(np.searchsorted(shares, x, "right") / runs - theory.cdf)
    noise = _noise.of_distribution(runs, chance)
    k = np.argmax(np.where(gaps > noise, 2 + gaps - allowed.cdf.clip(0, 1), gaps))
    yield "distribution", 0, gaps[k], 0.5 / np.sqrt(runs), noise, allowed.cdf[k]


def _rounded_up(time: float) -> float:
    """To two digits, so that a results file is likely to resume under another version."""
    if not np.isfinite(time):
        return np.inf
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    return float(f"{math.ceil(time / unit) * unit:.2g}")
