"""``fit`` and its result."""

import dataclasses
import functools
import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voter_theory import plots
from voter_theory.arguments import ModelArguments, Periods, Rates
from voter_theory.display import Latex, Printed, Printout, given_or_new
from voter_theory.errors import InputError, Mention
from voter_theory.inference import _bootstrap, _population, _report
from voter_theory.inference._course import Forecast, Path, Series
from voter_theory.inference._data import Data, as_counts, parameter, samples_of, warn_of_scatter
from voter_theory.inference._estimate import NAMES, Estimate
from voter_theory.numerics import invalid, is_traced, real, scalar, whole
from voter_theory.readers import Counts, as_times, numbered

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN, _MOST_TIMES = 10, 10_000
_DEEP = 0.999  # a profile is drawn over the interval of this level


def fit(
    times: Data,
    counts: ArrayLike | None = None,
    totals: ArrayLike | None = None,
    series: ArrayLike | None = None,
    *,
    time_scale: float | None = None,
    growth: float | None = None,
) -> "Fit":
    """Fit drift and selection to counts of a variant over time, by maximum likelihood.

    The share ξ follows dξ = growth ξ(1 − ξ) dt + √(2 ξ(1 − ξ) / time_scale) dW. It is uniform
    at each series' first sample, and samples are binomial.

    Args:
        times: The samples' times, in any order. Dates become years, and a period such as
            ``"1500-1525"`` stands at its middle. Or all the data: what ``read_counts`` returns,
            or a data frame or file that it reads unaided.
        counts: How many in each sample had variant 1. Each row of a matrix is a series.
        totals: The samples' sizes, or one size for all.
        series: The name of each sample's series. All series share the two parameters; to fit
            each alone, use ``Counts.split``.
        time_scale: Hold the time scale at this value. With ``inf`` there is no drift.
        growth: Hold the growth at this value. With 0 there is only drift.

    Raises:
        ValueError: The counts are invalid, or no series has samples at two times.

    Warns:
        ValidityWarning: Samples at one time scatter more than binomially.
        AccuracyWarning: The log-likelihood may be off by more than 1e-3.

    Examples:
        >>> f = fit([0, 10, 20, 30, 40], [10, 31, 28, 62, 80], 100)
        >>> print(f"{f.growth:.3f}")
        0.085
    """
    if is_traced(times, counts, totals, series, time_scale, growth):
        raise InputError("JAX cannot trace fit", "trace {} instead", Mention("log_likelihood"))
    data = as_counts(times, counts, totals, series)
    samples = samples_of(data)
    if len(samples.steps) < 2:
        names = numbered(data)[0]
        which = "each series" if names[1:] else f"{names[0]!r:.40}" if names[0] else "the series"
        cause = f"{which} has samples at a single time, so it shows no change"
        raise InputError(cause, "a fit needs two times or more", argument="times")
    held = (
        None if x is None else parameter(x, k)
        for k, x in zip(NAMES, (time_scale, growth), strict=True)
    )
    warn_of_scatter(data)
    return Fit(data, Estimate(samples, *held))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit(Printed):
    """What ``fit`` returns. Times are in the unit of the samples' own."""

    _data: Counts
    _plain: Estimate
    _calibrated: Estimate | None = None

    @property
    def _estimate(self) -> Estimate:
        return self._calibrated or self._plain

    @property
    def time_scale(self) -> float:
        """N_eff τ0: ``inf`` if the counts show no drift, and NaN if they say nothing of it."""
        return self._estimate.values["time_scale"]

    @property
    def growth(self) -> float:
        """σ/τ0, in favour of variant 1. It is infinite if only one variant is seen again."""
        return self._estimate.values["growth"]

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood at its maximum."""
        return self._estimate.top

    @property
    def aic(self) -> float:
        """Akaike's criterion, for the parameters that were not held. The lower, the better."""
        return 2 * (len(NAMES) - len(self._estimate.held) - self.log_likelihood)

    def interval(
        self, name: str, level: float = 0.95, *, series: Hashable = None
    ) -> tuple[float, float]:
        """The profile-likelihood interval of ``"time_scale"`` or ``"growth"``.

        An end that the counts do not bound is infinite, or 0 for the time scale. On short series
        the interval is too narrow, unless the fit is ``calibrated``. With
        ``"exit_probability"``, it is the range of the forecast's chance for a ``series``, over the
        parameters at the ends of those two intervals.
        """
        if _one_of(name, *NAMES, "exit_probability") in NAMES:
            return self._estimate.interval(name, _level(level))
        own, found = self._series(series), self._estimate
        for each in NAMES:
            self.interval(each, level)
        points = ((found.surface.drift(y), growth) for y, growth in found.ends[_level(level)])
        others = [Series(own.data, *point, own.fineness) for point in points]
        chances = np.array([each.exit_probability() for each in (own, *others)])
        return float(np.fmin.reduce(chances)), float(np.fmax.reduce(chances))

    def p_value(
        self, seed: int = 0, *, replicates: int = 999, progress: bool | None = None
    ) -> float:
        """The chance that drift alone gives so strong a sign of selection, by parametric bootstrap.

        The test is of growth 0 against any growth, whether or not this fit held it. A time
        scale that was held stays so.

        Args:
            seed: The same seed gives the same value.
            replicates: How many sets of counts to draw. The least value is 1/(replicates + 1).
            progress: Whether to show a bar on standard error. By default a terminal gets one.
        """
        return _bootstrap.p_value(self._neutral, _draws(replicates, seed, progress))

    def calibrated(
        self, seed: int = 0, *, replicates: int = 399, progress: bool | None = None
    ) -> "Fit":
        """The same fit, with intervals that come nearer their level on short series.

        The profile's cut-off then comes from counts simulated at each end of an interval, and not
        from the χ² law. An interval costs about two tests, and the arguments are ``p_value``'s.
        """
        draws = _draws(replicates, seed, progress)
        return Fit(self._data, self._plain, _bootstrap.Calibrated(self._plain, draws))

    def path(
        self, t: ArrayLike | None = None, level: float = 0.95, *, series: Hashable = None
    ) -> Path:
        """The share given all the samples, with its band, at the fitted parameters.

        Args:
            t: Times from the first sample on, by default the samples'. Later ones are a forecast.
            level: The chance that the band holds the share at any one time.
            series: Which one, if there are several.
        """
        own = self._series(series)
        first = own.data.times.min()
        times = np.unique(own.data.times) if t is None else np.asarray(real(as_times(t), "t"))
        if t is not None and times.size > _MOST_TIMES:
            raise invalid("t", f"may hold at most {_MOST_TIMES:,} times")
        if not np.all((times >= first) & (times < 1e100)):
            raise invalid("t", f"must be finite, and not before the first sample, at {first:g}")
        return own.path(times, _level(level))

    def forecast(
        self, level: float = 0.95, *, given: int | None = None, series: Hashable = None
    ) -> Forecast:
        """Who wins and when, if the fitted parameters are right and stay so.

        ``interval("exit_probability")`` tells how much the winner depends on their being right.

        Args:
            level: The chance that the interval holds the time of consensus.
            given: Condition the time on this variant's winning, 0 or 1.
            series: Which one, if there are several.
        """
        winner = None if given is None else whole(given, "given", 0, 1)
        return self._series(series).forecast(_level(level), winner)

    def population(
        self,
        rate: Rates,
        S: Periods | None = None,
        *,
        level: float = 0.95,
        **arguments: Unpack[ModelArguments],
    ) -> _population.Population:
        """The N and selection that well-mixed agents with this rate would need to give the fit.

        Args:
            rate: As for ``predict``, in updates per unit of the samples' time.
            S: The period, in that unit.
            level: That of the intervals.
            **arguments: Other arguments of ``predict`` that describe agents, such as ``survival``.

        Warns:
            ValidityWarning: The diffusion would not hold for such a population.
        """
        self._require_finite("population")
        return _population.population(self._estimate, rate, S, _level(level), arguments)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        until: float | None = None,
        level: float = 0.95,
        series: Hashable = None,
    ) -> "Axes":
        """The samples, and the share's path with its band.

        Args:
            ax: The Matplotlib axes to draw on.
            until: Carry the path on to this time, dashed.
            level: That of the band.
            series: Which one. By default the first ten.
        """
        names = list(self._parts)[:_MOST_DRAWN] if series is None else [series]
        end, level = -math.inf if until is None else scalar(as_times(until), "until"), _level(level)
        parts, paths = [self._part(name) for name in names], {}
        for name, part in zip(names, parts if self._finite else (), strict=False):
            first, last = part.times.min(), part.times.max()
            t = np.r_[np.linspace(first, last, 80), np.linspace(last, max(last, end), 30)]
            t = np.union1d(t, np.unique(part.times)[:: 1 + len(part.times) // 200])
            paths[name] = self.path(t, level, series=name)
        columns = zip(*map(dataclasses.astuple, parts), strict=True)
        drawn = Counts(*(np.concatenate(x) for x in columns if x[0] is not None))
        return plots.counts(drawn, ax, paths=paths)

    def plot_profile(self, name: str, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
        """The profile of ``"time_scale"`` or ``"growth"``: the best log-likelihood at each value.

        The χ² interval is where the curve lies above the dotted line.
        """
        found, scaled = self._plain, _one_of(name, *NAMES) == "time_scale"
        cut = -special.chdtri(1, 1 - _level(level)) / 2
        ends = np.array(found.interval(name, max(_DEEP, _level(level))))
        known = np.r_[ends, found.interval(name, _level(level)), found.values[name]]
        known = known[np.isfinite(known) & ((known > 0) | (not scaled))]
        if name in found.held or not len(known):
            raise invalid("name", f"has no profile to draw: the {name} is held, or unbounded")
        far = 3 * abs(known).max()
        low, high = ends.clip(known.min() / 30, 10 * far) if scaled else ends.clip(-far, far)
        x = np.geomspace(low, high, 31) if scaled else np.linspace(low, high, 31)
        point, ax = [found.level, found.growth], given_or_new(ax)
        places = map(found.surface.level, 1 / x) if scaled else x
        ax.plot(x, [found.profile(name, place, point) - found.top for place in places])
        ax.axhline(cut, color="0.4", linestyle=":")
        ax.set(xlabel=name.replace("_", " "), xscale="log" if scaled else "linear")
        ax.set_ylabel("log-likelihood, less its maximum")
        return ax

    def latex(self, level: float = 0.95) -> str:
        """The model and the estimates with their intervals, as LaTeX. A notebook displays them."""
        return Latex(_report.latex(self._title, self._estimate, _level(level), self.aic))

    def to_dict(self, level: float = 0.95) -> dict[str, object]:
        """The results by attribute name, with the intervals under ``"interval"``."""
        results = {name: getattr(self, name) for name in (*NAMES, "log_likelihood", "aic")}
        return results | {
            "interval": {name: list(self.interval(name, level)) for name in NAMES},
            "level": level,
            "calibrated": self._calibrated is not None,
            "held": list(self._estimate.held),
            "notes": list(_report.notes(self._estimate, level)),
        }

    def _printout(self) -> Printout:
        return fit_printout(self, 0.95, {})

    @property
    def _title(self) -> str:
        return _report.heading(self._data, numbered(self._data)[0])

    @property
    def _finite(self) -> bool:
        return self.time_scale > 0 and math.isfinite(self.growth)

    @functools.cached_property
    def _neutral(self) -> Estimate:
        own = self._plain
        if own.held.get("growth") == 0:
            return own
        return Estimate(own.chain.samples, own.held.get("time_scale"), 0.0)

    @functools.cached_property
    def _parts(self) -> dict[Hashable, Counts]:
        columns, full = dataclasses.astuple(self._data), self._data.totals > 0
        return Counts(*(x[full] for x in columns if x is not None)).split()

    def _part(self, name: Hashable) -> Counts:
        if name is None and len(self._parts) == 1:
            (name,) = self._parts
        if not isinstance(name, Hashable) or name not in self._parts:
            raise invalid("series", f"must be one of {list(self._parts)!r:.200}, not {name!r:.40}")
        return self._parts[name]

    def _require_finite(self, what: str) -> None:
        if not self._finite:
            remedy = "hold {} and {} at values within their intervals"
            cause = f"the estimates are not finite, so they give no {what}"
            raise InputError(cause, remedy, *map(Mention, NAMES))

    def _series(self, name: Hashable) -> Series:
        self._require_finite("path or forecast")
        fineness = self._estimate.chain.fineness
        return Series(self._part(name), 1 / self.time_scale, self.growth, fineness)


def _draws(replicates: int, seed: int, progress: bool | None) -> _bootstrap.Draws:
    count = whole(replicates, "replicates", 1, 1e6)
    return _bootstrap.Draws(count, whole(seed, "seed", 0, 2**63), progress)


def _one_of(name: str, *names: str) -> str:
    if not isinstance(name, str) or name not in names:
        raise invalid("name", f"must be one of {', '.join(map(repr, names))}, not {name!r:.40}")
    return name


def _level(level: float) -> float:
    if not 1e-3 <= (value := float(scalar(level, "level"))) <= 1 - 1e-9:
        raise invalid("level", f"must lie between 0.001 and 1, as 0.95 does, not {value:g}")
    return value


def fit_printout(f: Fit, level: float, extras: Mapping[str, tuple[float, ...]]) -> Printout:
    """A fit's table with more rows, each of a value or of a value and its interval."""
    results = {"log_likelihood": (f.log_likelihood,), "aic": (f.aic,), **extras}
    return _report.printout(f._title, f._estimate, _level(level), results)


def without_selection(f: Fit) -> Fit:
    """The same fit with growth 0, which its test also needs."""
    return Fit(f._data, f._neutral)
