"""A prediction's share: its law in time, and in the long run."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from voter_theory.display import given_or_new
from voter_theory.errors import InputError
from voter_theory.numerics import invalid, positive
from voter_theory.plots._common import require
from voter_theory.prediction import Prediction, horizon

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FANS, _MOST_RUNS = 10, 12


class _Recorded(Protocol):
    """What ``course`` needs of a ``validation.Simulation``."""

    @property
    def trajectory_times(self) -> np.ndarray | None: ...

    @property
    def xi(self) -> np.ndarray | None: ...


def course(
    p: Prediction,
    ax: "Axes | None" = None,
    *,
    until: float | None = None,
    runs: _Recorded | None = None,
) -> "Axes":
    """The share in time: its median and mean, in bands that hold 50% and 90% of populations.

    Args:
        p: A prediction. Each S, and each of many opinions, gets its own fan, up to ten.
        ax: The Matplotlib axes to draw on.
        until: The last time. By default that of ``runs``, or when 95% have reached consensus,
            or four correlation times if none lasts.
        runs: A simulation with ``trajectories``. Its first twelve runs are drawn on top.
    """
    require(p)
    names = _names(p)
    times, paths = getattr(runs, "trajectory_times", None), getattr(runs, "xi", None)
    if runs is not None and (times is None or paths is None):
        raise invalid(
            "runs",
            "must be a simulation that recorded the share",
            "give simulate the times as trajectories",
        )
    if until is None:
        until = horizon(p._solution) if times is None else times.max()
    t = positive(until, "until") * np.linspace(0, 1, 161) ** 1.5
    c = p.at(t.reshape(-1, *[1] * len(p._model.shape)))
    levels = np.reshape([0.05, 0.25, 0.5, 0.75, 0.95], (-1, *[1] * c.t.ndim))
    fans, means = c.quantile(levels).reshape(5, len(t), -1), c.mean.reshape(len(t), -1)
    ax = given_or_new(ax)
    for k, name in enumerate(names):
        (line,) = ax.plot(t, fans[2, :, k], label=f"{name}median", zorder=3)
        colour, alone = line.get_color(), len(names) == 1
        ax.plot(t, means[:, k], "--", color=colour, label="mean" * alone, zorder=3)
        for j, label, shade in (1, "50%", 0.25), (0, "90%", 0.12):
            band = fans[j, :, k], fans[4 - j, :, k]
            ax.fill_between(t, *band, color=colour, alpha=shade, lw=0, label=label * alone)
    if times is not None and paths is not None:
        shown = paths[..., :_MOST_RUNS, :].reshape(-1, len(times))
        ax.plot(times, shown.T, color="0.25", lw=0.5, alpha=0.7)[0].set_label("runs")
    ax.set(xlabel="time $t$", ylabel=r"share $\xi$", xlim=(0, t[-1]), ylim=(-0.02, 1.02))
    ax.legend()
    return ax


def stationary(p: Prediction, ax: "Axes | None" = None) -> "Axes":
    """The density of the share in the long run, where no consensus lasts.

    Args:
        p: A prediction with mutation, noise or zealots on two sides or more.
        ax: The Matplotlib axes to draw on.
    """
    require(p)
    if not p._solution.endless:
        cause = "there is no stationary density, since this model ends in consensus"
        raise InputError(cause, "plot its course or its distribution of times")
    names, c = _names(p), p.at(np.inf)
    # The even grid is joined by the mean ± 5 deviations, or a narrow peak would fall through it.
    peaks = np.ravel(c.mean) + np.linspace(-5, 5, 101)[:, None] * np.sqrt(np.ravel(c.variance))
    x = np.unique(np.append(np.linspace(0, 1, 401), peaks))
    x = x[(x > 0) & (x < 1)]
    densities = c.pdf(x.reshape(-1, *[1] * len(p._model.shape))).reshape(len(x), -1).T
    ax = given_or_new(ax)
    for name, density, mean in zip(names, densities, np.ravel(c.mean), strict=True):
        (line,) = ax.plot(x, density, label=f"{name}mean {mean:.3g}")
        ax.vlines(mean, 0, np.interp(mean, x, density), color=line.get_color(), linestyle=":")
    ax.set(xlabel=r"share $\xi$", ylabel="stationary density", xlim=(0, 1), ylim=(0, None))
    ax.legend()
    return ax


def _names(p: Prediction) -> list[str]:
    """The start of a label for each S and each of many opinions."""
    periods, many = np.ravel(p._model.cohorts[0].S), p._model.many
    names = [
        f"$S$ = {S:g}, " * (len(periods) > 1) + f"opinion {k}, " * many
        for S in periods
        for k in range(p._model.opinion_count if many else 1)
    ]
    if len(names) > _MOST_FANS:
        raise InputError(f"{len(names)} laws are too many for one plot", "give fewer S or opinions")
    return names
