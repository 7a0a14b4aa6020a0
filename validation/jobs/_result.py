"""What ``simulate`` returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from validation.jobs._job import Block, Job
from validation.jobs._sample import Sample
from voter_theory.arguments import Values, against, opinion
from voter_theory.display import MOST_OPINIONS, Printed, Printout, by_name, figures
from voter_theory.errors import AccuracyWarning, InputError, warn
from voter_theory.numerics import whole

_SHOWN = ("T", "std", "T0", "T1", "exit_probability")
_QUANTITIES = (*_SHOWN, "variance", "win_probabilities", "moment")
_MOST_TIMES = 11  # that are printed


class Results:
    """A job and its runs. A ``Simulation`` is their public face."""

    def __init__(self, job: Job, runs: Block, continued: bool = False) -> None:
        for column in runs.values():
            column.flags.writeable = False
        self.job, self.runs, self.continued = job, runs, continued
        self.samples = []
        for k, periods in enumerate(job.periods):
            made = 0 if np.isnan(runs["times"][k, 0]) else None  # a file may have none at this S
            columns = {name: column[k, :made] for name, column in runs.items()}
            self.samples.append(Sample(periods, job.opinions, **columns))

    @property
    def method(self) -> str:
        return " and ".join(sorted(set(self.job.methods)))

    @property
    def heading(self) -> list[str]:
        runs = f"{self.runs['times'].shape[1]:,} {self.method} runs, seed {self.job.seed}"
        mixed = ", from more than one version of the engine" if self.continued else ""
        return [*self.job.description, runs + mixed]

    @property
    def about_the_share(self) -> bool:
        """Whether the share was recorded, and there is no mean time to show at any S."""
        return "x" in self.runs and all(x.unfinished or not len(x.times) for x in self.samples)

    @property
    def caveats(self) -> list[str]:
        """What must be said if any runs are unfinished."""
        if not (unfinished := sum(sample.unfinished for sample in self.samples)):
            return []
        count = f"{unfinished:,} of {sum(len(x.times) for x in self.samples):,} runs are unfinished"
        if self.job.max_time is None:
            cause = f"{count}, since agents who never change disagree: there is no mean time"
            missing = "max_time and trajectories"
        else:
            cause = f"{count} at max_time = {self.job.max_time:g}, so the mean times are unknown"
            missing = "trajectories"
        return [cause if "x" in self.runs else f"{cause}; to follow the share, give {missing}"]

    def warn(self) -> None:
        for caveat in self.caveats:
            warn(AccuracyWarning(caveat))


class Simulation(Printed):
    """Runs to consensus, and estimates from them.

    With an array of S, every result has its axes first. An estimate that unfinished runs
    would bias is NaN, and asking for it gives an ``AccuracyWarning``.
    """

    def __init__(self, results: Results) -> None:
        self._results, self._job, self._runs = results, results.job, results.runs
        self._samples, self._shape = results.samples, tuple(results.job.shape)

    @property
    def times(self) -> np.ndarray:
        """Each run's consensus time: ``inf`` if it was unfinished."""
        return self._column("times")

    @property
    def winners(self) -> np.ndarray:
        """Each run's winning opinion: −1 if it was unfinished."""
        return self._column("winners")

    @property
    def x(self) -> np.ndarray | None:
        """The share that holds opinion 1, by run and trajectory time, if that was recorded."""
        return self._column("x") if "x" in self._runs else None

    @property
    def xi(self) -> np.ndarray | None:
        """The weighted share ξ, laid out as ``x``."""
        return self._column("xi") if "xi" in self._runs else None

    @property
    def x_by_band(self) -> np.ndarray | None:
        """``x`` within each of the ``bands``, along a last axis: NaN where a band is empty."""
        return self._column("x_by_band") if "x_by_band" in self._runs else None

    @property
    def bands(self) -> np.ndarray | None:
        """The edges of the bands of phase."""
        return None if self._job.bands is None else np.array(self._job.bands)

    @property
    def trajectory_times(self) -> np.ndarray | None:
        """The times at which ``x`` and ``xi`` were recorded."""
        times = self._job.trajectory_times
        return None if times is None else np.array(times)

    @property
    def runs(self) -> int:
        """The number of runs at each S."""
        return self._runs["times"].shape[1]

    @property
    def unfinished(self) -> np.ndarray | np.int64:
        """How many runs had not reached consensus by ``max_time``, or were seen never to."""
        return np.reshape([sample.unfinished for sample in self._samples], self._shape)[()]

    @property
    def method(self) -> str:
        """The engine that ran: ``"forward"`` or ``"lineage"``."""
        return self._results.method

    @property
    def seed(self) -> int:
        """The seed."""
        return self._job.seed

    @property
    def N(self) -> int:
        """The number of agents."""
        return self._job.N

    @property
    def S(self) -> Values:
        """The period; for several groups, one for each along a first axis."""
        periods = np.array(self._job.periods).T.reshape(-1, *self._shape)
        return periods if len(periods) > 1 else periods[0]

    @property
    def T(self) -> Values:
        """The mean time to consensus."""
        return self._estimate("T")[0]

    @property
    def T0(self) -> Values:
        """The mean time of the runs that opinion 0 won."""
        return self._estimate("T0")[0]

    @property
    def T1(self) -> Values:
        """The mean time of the runs that opinion 1 won."""
        return self._estimate("T1")[0]

    @property
    def std(self) -> Values:
        """The standard deviation of the time."""
        return self._estimate("std")[0]

    @property
    def variance(self) -> Values:
        """The variance of the time."""
        return self._estimate("variance")[0]

    @property
    def exit_probability(self) -> Values:
        """The share of runs that opinion 1 won; with ``shares``, that each opinion won."""
        return self._estimate("exit_probability")[0]

    @property
    def win_probabilities(self) -> np.ndarray:
        """The share of runs that each opinion won, along a last axis."""
        return self._estimate("win_probabilities")[0]

    def moment(self, n: int, given: int | None = None) -> Values:
        """The mean of the n-th power of the time, overall or given the winner."""
        return self._estimate("moment", n, given)[0]

    def standard_error(
        self, quantity: str = "T", *args: int | None, **kwargs: int | None
    ) -> Values:
        """The standard error of an estimate: ``"T1"``, say, or ``"moment", 2, given=0``."""
        if quantity not in _QUANTITIES:
            raise InputError(
                f"quantity must be one of {_QUANTITIES}, not {quantity!r:.40}", argument="quantity"
            )
        takes = {"moment": 2, "T": 2, "T0": 1, "T1": 1}.get(quantity, 0)
        if idle := sorted({*("n", "given")[: len(args)], *kwargs} - {*("n", "given")[:takes]}):
            remedy = 'that is for "moment"'
            raise InputError(f"{quantity} takes no {idle[0]}", remedy, argument=idle[0])
        return self._estimate(quantity, *args, **kwargs)[1]

    def cdf(self, t: ArrayLike) -> Values:
        """The share of runs ended by time t. Past ``max_time`` it is NaN if any is unfinished."""
        t, point = against(t, "t", self._shape)
        shares = np.zeros(t.shape)
        for index, sample in enumerate(self._samples):
            known = (self._job.max_time if sample.unfinished else None) or np.inf
            own = t[point == index]
            shares[point == index] = np.where(own <= known, sample.cdf(own), np.nan)
        return shares[()]

    def to_dict(self) -> dict[str, Any]:
        """The estimates by attribute name, with their errors under ``"standard_error"``.

        Any ``x`` and ``x_by_band`` have their ``mean``, ``standard_error`` and ``std`` over runs.
        """
        facts = "S", "N", "method", "seed", "runs", "unfinished"
        pairs = self._named(_QUANTITIES[:-1])
        return {
            **{name: np.asarray(getattr(self, name)).tolist() for name in facts},
            **{name: value.tolist() for name, (value, _) in pairs.items()},
            "standard_error": {name: error.tolist() for name, (_, error) in pairs.items()},
            **self._shares(),
        }

    def _shares(self) -> dict[str, object]:
        found: dict[str, object] = {}
        for name, axis in ("x", "trajectory_times"), ("x_by_band", "bands"):
            if name in self._runs:
                values = np.stack([sample.share(name) for sample in self._samples], 1)
                lists = values.reshape(3, *self._shape, *values.shape[2:]).tolist()
                found[axis] = getattr(self._job, axis)
                found[name] = dict(zip(("mean", "standard_error", "std"), lists, strict=True))
        return found

    def _column(self, name: str) -> np.ndarray:
        return self._runs[name].reshape(self._shape + self._runs[name].shape[1:])

    def _estimate(self, quantity: str, *args: Any, **kwargs: Any) -> np.ndarray:
        self._results.warn()
        return self._quietly(quantity, *args, **kwargs)

    def _quietly(self, quantity: str, n: int = 1, given: int | None = None) -> np.ndarray:
        """An estimate and its standard error, along a first axis."""
        count = self._job.opinions
        given = {"T0": 0, "T1": 1}.get(quantity, None if given is None else opinion(given, count))
        order = whole(n, "the order n of a moment", 0, 100)
        estimators: dict[str, Callable[[Sample], ArrayLike]] = {
            "std": Sample.deviation,
            "variance": Sample.variance,
            "exit_probability": Sample.chances if self._job.many else lambda x: x.chances()[:, 1],
            "win_probabilities": Sample.chances,
        }
        estimator = estimators.get(quantity, lambda sample: sample.mean(given, order))
        with np.errstate(all="ignore"):
            pairs = np.stack([estimator(sample) for sample in self._samples], 1)
        pairs[:, np.ravel(self.unfinished) > 0] = np.nan
        return pairs.reshape(2, *self._shape, *pairs.shape[2:])

    def _named(self, names: Sequence[str]) -> dict[str, np.ndarray]:
        """Estimates by name, with the mean times given the later of many opinions."""
        return by_name(names, self._quietly, self._job.opinions, lambda k: self._quietly("T", 1, k))

    def _printout(self) -> Printout:
        points = len(self._job.methods)
        if self._results.about_the_share:
            return self._share_printout()
        estimates = {k: np.reshape(x, (2, points, -1)) for k, x in self._named(_SHOWN).items()}
        rows = [("S", "quantity", "estimate", "std. error")]
        for point, sample in enumerate(self._samples):
            for name, pairs in estimates.items():
                for k, (value, error) in enumerate(pairs[:, point, :MOST_OPINIONS].T):
                    label = f"{name}[{k}]" if pairs.shape[2] > 1 else name
                    rows.append((sample.label, label, figures(value), figures(error, ".3g")))
        notes = [f"{caveat}." for caveat in self._results.caveats]
        return Printout(self._results.heading, [row[not self._shape :] for row in rows], notes)

    def _share_printout(self) -> Printout:
        """The share at some of the recorded times."""
        times = self._job.trajectory_times or []
        rows = [("S", "t", "mean of x", "std. error", "std of x")]
        for sample in self._samples:
            mean, error, std = sample.share()
            for k in np.unique(np.linspace(0, len(times) - 1, _MOST_TIMES).round().astype(int)):
                cells = figures(mean[k]), figures(error[k], ".3g"), figures(std[k])
                rows.append((sample.label, figures(times[k]), *cells))
        notes = [f"{caveat}." for caveat in self._results.caveats]
        return Printout(self._results.heading, [row[not self._shape :] for row in rows], notes)


def results_of(simulation: Simulation) -> Results:
    """What lies behind a simulation, for the packages that judge, print and draw it."""
    return simulation._results
