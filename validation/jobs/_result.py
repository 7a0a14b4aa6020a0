"""What ``simulate`` returns."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from validation._points import against, opinion
from validation.jobs import _summary
from validation.jobs._job import Block, Job
from voter_theory.display import MOST_OPINIONS, Printed, Printout, by_name, figures
from voter_theory.errors import AccuracyWarning, InputError, warn
from voter_theory.numerics import whole

_SHOWN = ("T", "std", "T0", "T1", "exit_probability")
_QUANTITIES = (*_SHOWN, "variance", "win_probabilities", "moment")


class Simulation(Printed):
    """Runs to consensus, and estimates from them.

    With an array of S, every result has its axes first. An estimate that unfinished runs
    would bias is NaN, and asking for it gives an ``AccuracyWarning``.
    """

    def __init__(self, job: Job, runs: Block) -> None:
        self._job, self._runs, self._shape = job, runs, tuple(job.shape)
        for column in runs.values():
            column.flags.writeable = False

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
    def trajectory_times(self) -> np.ndarray | None:
        """The times at which ``x`` and ``xi`` were recorded."""
        times = self._job.trajectory_times
        return None if times is None else np.array(times)

    @property
    def runs(self) -> int:
        """The number of runs at each S."""
        return self._runs["times"].shape[1]

    @property
    def unfinished(self) -> Any:
        """How many runs had not reached consensus by ``max_time``, or were seen never to."""
        return self._unfinished.reshape(self._shape).copy()[()]

    @property
    def method(self) -> str:
        """The engine that ran: ``"forward"`` or ``"lineage"``."""
        return " and ".join(sorted(set(self._job.methods)))

    @property
    def seed(self) -> int:
        """The seed."""
        return self._job.seed

    @property
    def N(self) -> int:
        """The number of agents."""
        return self._job.N

    @property
    def S(self) -> Any:
        """The period; for several groups, one for each along a first axis."""
        periods = np.array(self._job.periods).T.reshape(-1, *self._shape)
        return periods if len(periods) > 1 else periods[0]

    @property
    def T(self) -> Any:
        """The mean time to consensus."""
        return self._estimate("T")[0]

    @property
    def T0(self) -> Any:
        """The mean time of the runs that opinion 0 won."""
        return self._estimate("T0")[0]

    @property
    def T1(self) -> Any:
        """The mean time of the runs that opinion 1 won."""
        return self._estimate("T1")[0]

    @property
    def std(self) -> Any:
        """The standard deviation of the time."""
        return self._estimate("std")[0]

    @property
    def variance(self) -> Any:
        """The variance of the time."""
        return self._estimate("variance")[0]

    @property
    def exit_probability(self) -> Any:
        """The share of runs that opinion 1 won; with ``shares``, that each opinion won."""
        return self._estimate("exit_probability")[0]

    @property
    def win_probabilities(self) -> np.ndarray:
        """The share of runs that each opinion won, along a last axis."""
        return self._estimate("win_probabilities")[0]

    def moment(self, n: int, given: int | None = None) -> Any:
        """The mean of the n-th power of the time, overall or given the winner."""
        return self._estimate("moment", n, given)[0]

    def standard_error(self, quantity: str = "T", *args: Any, **kwargs: Any) -> Any:
        """The standard error of an estimate: ``"T1"``, say, or ``"moment", 2, given=0``."""
        if quantity not in _QUANTITIES:
            raise InputError(f"quantity must be one of {_QUANTITIES}, not {quantity!r:.40}")
        return self._estimate(quantity, *args, **kwargs)[1]

    def cdf(self, t: Any) -> Any:
        """The share of runs ended by time t. Past ``max_time`` it is NaN if any is unfinished."""
        t, point = against(t, "t", self._shape)
        shares = np.zeros(t.shape)
        for index, times in enumerate(self._runs["times"]):
            for (piece,) in _summary.pieces(times):
                shares[point == index] += np.searchsorted(
                    np.sort(piece[piece < np.inf]), t[point == index], "right"
                )
        unknown = (self._unfinished[point] > 0) & (t > (self._job.max_time or np.inf))
        return np.where(unknown | np.isnan(t), np.nan, shares / self.runs)[()]

    def to_dict(self) -> dict[str, Any]:
        """The estimates by attribute name, with their errors under ``"standard_error"``."""
        facts = "S", "N", "method", "seed", "runs", "unfinished"
        pairs = self._named(_QUANTITIES[:-1])
        return {
            **{name: np.asarray(getattr(self, name)).tolist() for name in facts},
            **{name: value.tolist() for name, (value, _) in pairs.items()},
            "standard_error": {name: error.tolist() for name, (_, error) in pairs.items()},
        }

    @property
    def _heading(self) -> list[str]:
        return [*self._job.description, f"{self.runs:,} {self.method} runs, seed {self.seed}"]

    @property
    def _caveat(self) -> str:
        count = f"{self._unfinished.sum():,} of {self.times.size:,} runs are unfinished"
        if self._job.max_time is None:
            return f"{count}, since agents who never change disagree: there is no mean time"
        return f"{count} at max_time = {self._job.max_time:g}, so the means are unknown"

    @functools.cached_property
    def _unfinished(self) -> np.ndarray:
        rows = self._runs["winners"]
        return np.array([sum((w < 0).sum() for (w,) in _summary.pieces(row)) for row in rows])

    def _column(self, name: str) -> np.ndarray:
        return self._runs[name].reshape(self._shape + self._runs[name].shape[1:])

    def _estimate(self, quantity: str, *args: Any, **kwargs: Any) -> tuple[Any, Any]:
        if self._unfinished.any():
            warn(AccuracyWarning(self._caveat))
        return self._quietly(quantity, *args, **kwargs)

    def _quietly(self, quantity: str, n: int = 1, given: int | None = None) -> tuple[Any, Any]:
        """An estimate and its standard error."""
        count = self._job.opinions
        given = {"T0": 0, "T1": 1}.get(quantity, None if given is None else opinion(given, count))
        order = whole(n, "the order n of a moment", 0, 100)
        which = 1 if quantity == "exit_probability" and not self._job.many else slice(None)
        estimators: dict[str, Callable[..., Any]] = {
            "std": _summary.deviation,
            "variance": _summary.variance,
            "exit_probability": lambda _, w: np.array(_summary.chances(w, count))[:, which],
            "win_probabilities": lambda _, w: _summary.chances(w, count),
        }
        estimator = estimators.get(quantity, lambda t, w: _summary.mean(t, w, given, order))
        with np.errstate(all="ignore"):
            pairs = np.array(list(map(estimator, self._runs["times"], self._runs["winners"])))
        pairs[self._unfinished > 0] = np.nan
        value, error = (pairs[:, k].reshape(self._shape + pairs.shape[2:])[()] for k in (0, 1))
        return value, error

    def _named(self, names: Sequence[str]) -> dict[str, tuple[Any, Any]]:
        """Estimates by name, with the mean times given the later of many opinions."""
        mean = functools.partial(self._quietly, "moment", 1)
        return by_name(names, self._quietly, self._job.opinions, mean)

    def _printout(self) -> Printout:
        points = len(self._job.methods)
        estimates = {k: np.reshape(x, (2, points, -1)) for k, x in self._named(_SHOWN).items()}
        rows = [("S", "quantity", "estimate", "std. error")]
        for point, periods in enumerate(self._job.periods):
            for name, pairs in estimates.items():
                for k, (value, error) in enumerate(pairs[:, point, :MOST_OPINIONS].T):
                    S = ", ".join(map(figures, periods))
                    label = f"{name}[{k}]" if pairs.shape[2] > 1 else name
                    rows.append((S, label, figures(value), figures(error, ".3g")))
        notes = [f"{self._caveat}."] if self._unfinished.any() else []
        return Printout(self._heading, [row[not self._shape :] for row in rows], notes)
