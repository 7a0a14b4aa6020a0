"""The QQ plot of the time, and the distribution functions of the share."""

from typing import TYPE_CHECKING

import numpy as np

from validation.comparison._rows import at_each_S
from validation.comparison._share_law import summary
from validation.comparison._share_rows import observed
from validation.jobs import Simulation
from voter_theory.display import given_or_new
from voter_theory.prediction import Prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = 150
_TAIL = 0.005  # beyond each side of the band


def qq(p: Prediction, simulation: Simulation, ax: "Axes | None") -> "Axes":
    """Order statistics against the theory's quantiles, with the band where 99% of each fall."""
    from scipy.special import betaincinv, expit

    ax = given_or_new(ax)
    n, several = simulation.runs, simulation.times.ndim > 1
    # Even in the log odds, so that the tails are drawn run by run.
    ranks = np.unique(np.rint(expit(np.linspace(-1, 1, _MARKS) * np.log(n)) * (n + 1)).clip(1, n))
    levels = betaincinv(ranks, n + 1 - ranks, np.array([[_TAIL], [0.5], [1 - _TAIL]]))
    for one, sample in at_each_S(p, simulation):
        if not 0 < one.T < np.inf:
            continue
        unit = one.T if several else 1.0
        low, middle, high = one.quantile(levels) / unit
        first = not ax.has_data()
        ax.fill_between(middle, low, high, color="0.88", lw=0, label="99% of samples" * first)
        ax.plot(middle, middle, color="0.3", lw=1, label="theory" * first)
        label = f"$S$ = {sample.label}" if several else f"{n:,} {simulation.method} runs"
        found = np.sort(sample.times)[ranks.astype(int) - 1] / unit
        ax.plot(middle, found, ".", ms=4, label=label, zorder=3)
    per = " / $T$" * several
    ax.set(xlabel=f"predicted quantile of the time{per}", ylabel=f"simulated quantile{per}")
    if ax.has_data():
        ax.legend(loc="upper left")
    return ax


def share_cdfs(
    p: Prediction, simulation: Simulation, times: dict[float, float], ax: "Axes | None"
) -> "Axes":
    """The theory's distribution function at each time as a line, and the runs' as dots."""
    ax, record = given_or_new(ax), np.asarray(simulation.trajectory_times).tolist()
    x, marks = np.linspace(0, 1 - 1e-9, 401), np.linspace(0, 1 - 1e-9, 41)
    ax.plot([], [], color="0.3", lw=1, label="theory")
    for one, sample in at_each_S(p, simulation):
        for t, reached in times.items():
            shares = observed(one, sample, record.index(reached))
            label = f"$t$ = {t:g}" if t < np.inf else "stationary"
            label += f", $S$ = {sample.label}" * (simulation.times.ndim > 1)
            found = np.searchsorted(shares, marks + 1e-12, "right") / len(shares)
            [dots] = ax.plot(marks, found, ".", ms=4, label=label, clip_on=False)
            ax.plot(x, summary(one, t, x).cdf, color=dots.get_color(), lw=1)
    ax.set(xlabel="share of opinion 1", ylabel="chance of at most this share")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.legend(title=f"{simulation.runs:,} runs", fontsize="small")
    return ax
