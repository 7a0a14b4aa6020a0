"""Updates that come after independent intervals of any law, in place of a Poisson process."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from voter_theory import numerics
from voter_theory.errors import InputError, about
from voter_theory.model._families import Steps
from voter_theory.model._function import Sampler
from voter_theory.model._rate import Rate, within
from voter_theory.numerics import Array, Real, Reals, checked, namespace, record, static_field

_FAR = 1e-100, 1e-200  # chances at which a tail shows its power, if it has one
_TINY = 2.0**-160  # below any chance at which a survey samples


class Distribution(Protocol):
    """A frozen SciPy distribution, such as ``scipy.stats.gamma(2)``."""

    def ppf(self, q: ArrayLike, /) -> ArrayLike: ...


def is_distribution(value: object) -> bool:
    """Whether a value is a SciPy distribution. A family of them is refused."""
    if not (hasattr(value, "ppf") or hasattr(value, "icdf")):
        return False
    if isinstance(value, type) or getattr(value, "shapes", None):
        name = getattr(value, "__name__", None) or getattr(value, "name", "this")
        raise InputError(
            f"{name} is a family of distributions",
            f"give it its parameters, as in {name}({getattr(value, 'shapes', '...')})",
        )
    return True


@dataclasses.dataclass(frozen=True, eq=False)
class _Law:
    """A SciPy distribution of intervals, of the older interface or the newer."""

    distribution: object

    def method(self, *names: str) -> Callable[..., np.ndarray]:
        return next(getattr(self.distribution, x) for x in names if hasattr(self.distribution, x))

    @functools.cached_property
    def moments(self) -> np.ndarray:
        """SciPy's formulas may give any number for a moment that diverges, so the tail decides."""
        with np.errstate(all="ignore"):
            mean, variance = self.method("mean")(), self.method("var", "variance")()
            old = hasattr(self.distribution, "stats")
            skew = self.method("stats")(moments="s") if old else self.method("skewness")()
            third = skew * variance**1.5 if variance else 0.0
            raw = np.array([mean, variance + mean**2, third + 3 * mean * variance + mean**3], float)
            near, far = self._exceeded(np.array(_FAR))
            power = np.log(_FAR[0] / _FAR[1]) / np.log(far / near) if near < far < np.inf else 4
        finite = np.logical_and.accumulate((raw >= 0) & (np.arange(1, 4) < power * (1 - 1e-6)))
        return np.where(finite, raw, np.inf)

    @functools.cached_property
    def quantiles(self) -> Rate:
        # Many distributions compute this from 1 − q, and so know nothing of smaller chances.
        least = _TINY if np.isfinite(self._exceeded(np.array(_TINY))) else 2.0**-52
        sampler = Sampler(lambda q: self._exceeded(np.maximum(q, least)), panels=64)
        return within(sampler, "the quantile function of the intervals")

    def _exceeded(self, q: np.ndarray) -> np.ndarray:
        if hasattr(self.distribution, "pmf") and not hasattr(self.distribution, "pdf"):
            q = np.maximum(q, 2.0**-52)  # beyond this a search among whole numbers may not end
        try:
            return self.method("isf", "iccdf")(q)
        except (ArithmeticError, RuntimeError, ValueError):
            return q * np.nan


@record
class Intervals:
    """The law of the time Δ between two updates of an agent. Make one with ``intervals``.

    An interval is ``scale`` times a draw from ``law``, or times one of ``observed``, each as
    likely as another. It is a pytree, whose parameters are ``scale`` and ``observed``.
    """

    scale: Array
    observed: Array | None
    law: _Law | None = static_field()

    @property
    def moments(self) -> Array:
        """⟨Δ⟩, ⟨Δ²⟩ and ⟨Δ³⟩. The first is finite and positive; the others may be infinite."""
        xp = namespace(self)
        if self.law is None:
            return ((self.scale * xp.asarray(self.observed))[:, None] ** np.arange(1, 4)).mean(0)
        finite = np.isfinite(self.law.moments)
        return xp.where(
            finite, self.scale ** np.arange(1, 4) * np.where(finite, self.law.moments, 0), np.inf
        )

    @property
    def parameters(self) -> dict[str, Array]:
        """The parameters by name: those that ``Prediction.gradient`` reports on."""
        observed = {} if self.observed is None else {"observed": self.observed + 0}
        return {"scale": self.scale + 0} | observed

    def sf(self, t: Reals) -> np.ndarray:
        """The chance that an interval is longer than t, in plain numbers with no derivative."""
        scale, observed = numerics.detached((self.scale, self.observed))
        unscaled = np.asarray(t, float) / scale
        if self.law is not None:
            return self.law.method("sf", "ccdf")(unscaled)
        values = np.sort(np.asarray(observed))
        return 1 - np.searchsorted(values, unscaled, side="right") / len(values)

    def __repr__(self) -> str:
        mean = f"of mean {numerics.brief(self.moments[0])}"
        if self.law is None:
            return f"{np.size(np.asarray(self.observed)):,} observed intervals {mean}"
        name = getattr(getattr(self.law.distribution, "dist", None), "name", "random")
        return f"{name} intervals {mean}"


def quantiles_of(intervals: Intervals) -> Rate:
    """The function of q in [0, 1) that Δ / scale exceeds with chance q. Nothing may be traced."""
    if intervals.law is not None:
        return intervals.law.quantiles
    values, counts = np.unique(np.asarray(intervals.observed), return_counts=True)
    return Steps(np.append(0, np.cumsum(counts[::-1])) / counts.sum(), values[::-1])


@numerics.with_defaults
@about("intervals")
def intervals(lengths: "Distribution | Reals", /, *, scale: Real = 1.0) -> Intervals:
    """Bursty or regular updating, to be given in the place of a rate.

    The times between an agent's updates are independent, and each agent starts at a random
    moment of its sequence. Exponential intervals of mean 1 / r are the constant rate r.

    Args:
        lengths: A SciPy distribution; or observed intervals, which are drawn with replacement;
            or one number, for updates like clockwork.
        scale: A factor on every interval, by which ``Prediction.gradient`` differentiates.

    Raises:
        ValueError: An interval may be negative, or their mean is zero or infinite.

    Examples:
        >>> intervals([1.0, 1.0, 4.0])
        3 observed intervals of mean 2
    """
    scale = numerics.positive(scale, "scale")
    if is_distribution(lengths):
        return Intervals(scale, None, _checked_law(_Law(lengths)))
    values = numerics.real(lengths, "intervals (a SciPy distribution, or observed ones)")
    if values.ndim > 1 or not values.size:
        raise InputError("observed intervals must be a flat list that is not empty")
    values = values.reshape(-1)
    valid = ((values >= 0) & (values < np.inf)).all()
    remedy = "take the differences of the sorted times of the events"
    values = checked(values, valid, "intervals", "must be finite and not negative", remedy)
    return Intervals(scale, checked(values, (values > 0).any(), "intervals", "are all zero"), None)


def _checked_law(law: _Law) -> _Law:
    least = law.method("support")()[0]
    if np.ndim(least) or np.isnan(least):
        raise InputError("intervals need one distribution, with valid parameters")
    if least < 0:
        raise InputError(
            f"the distribution allows negative intervals, down to {least:g}",
            "use one on the positive numbers, such as gamma, lognorm or truncnorm",
        )
    if not 0 < law.moments[0] < np.inf:
        raise InputError(
            f"the intervals have mean {law.moments[0]:g}, so the updates have no steady state",
            "use a distribution with a finite, positive mean",
        )
    return law
