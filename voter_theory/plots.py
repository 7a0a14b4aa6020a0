"""Matplotlib plots of a prediction. Each draws on ``ax``, or on a new figure, and returns it."""

import dataclasses
from typing import TYPE_CHECKING, Protocol

import numpy as np

from voter_theory.display import given_or_new
from voter_theory.errors import InputError
from voter_theory.model import Bands, Given, Model, Table, by_age
from voter_theory.numerics import invalid, positive
from voter_theory.prediction import Prediction, horizon

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["course", "distribution", "rate", "stationary", "sweep"]

_MOST_FANS, _MOST_RUNS = 10, 12


class _Recorded(Protocol):
    """What ``course`` needs of a ``validation.Simulation``."""

    @property
    def trajectory_times(self) -> np.ndarray | None: ...

    @property
    def xi(self) -> np.ndarray | None: ...


def rate(p: Prediction, ax: "Axes | None" = None) -> "Axes":
    """The rate r(s) and the waiting time τ(s) over one period.

    Args:
        p: A prediction, for one S or a few.
        ax: The Matplotlib axes to draw on.
    """
    _check(p)
    ax = given_or_new(ax)
    cohorts = p._model.cohorts
    given = cohorts[0].rate, cohorts[0].influence, cohorts[0].survival
    table = next((f for f in given if len(cohorts) == 1 and isinstance(f, Table | Bands)), None)
    # The mesh's edges hold the jumps, peaks and layers that an even grid would miss.
    edges = np.concatenate([waiting.r.edges for waiting in p._reduction.waitings])
    s = np.unique(np.r_[np.linspace(0, 1, 801), edges, edges - 1e-12].clip(1e-12, 1 - 1e-12))
    x = s if table is None else table._age(s)
    taus = p._solution.tau(s.reshape(-1, *[1] * len(p._model.shape)))
    for g, (cohort, tau) in enumerate(zip(cohorts, taus, strict=True)):
        group = f", group {g}" if p._model.grouped else ""
        ax.plot(x, cohort.rate(s), label=f"$r(s)${group}")
        if by_age(cohort.influence):
            waiting = p._reduction.waitings[g]
            ax.plot(
                x,
                waiting.r.with_values(waiting.lives.influence)(s),
                ":",
                label=f"influence $c(s)${group}",
            )
        if cohort.survival is not None:
            ax.plot(x, cohort.alive(s), "-.", label=f"survival $l(s)${group}")
        for S, column in zip(np.ravel(cohort.S), tau.reshape(len(s), -1).T, strict=True):
            ax.plot(x, column, "--", label=rf"$\tau(s)${group}, $S$ = {S:g}")
    if table is None:
        ax.set_xlabel("phase $s$")
    else:
        ax.set_xlabel(table.label or "age", parse_math=False, usetex=False)
    ax.set(ylabel="rate, and waiting time", xlim=(x[0], x[-1]), ylim=(0, None))
    ax.legend()
    return ax


def sweep(p: Prediction, ax: "Axes | None" = None) -> "Axes":
    """The mean time T against the period S, with its limits for fast and slow variation.

    Where no consensus lasts, the correlation time is drawn instead.

    Args:
        p: A prediction. For an array of S those are drawn; for one S, the range around it.
            Groups' periods then keep their ratios, and the axis shows the first finite one.
        ax: The Matplotlib axes to draw on.
    """
    _check(p)
    ax = given_or_new(ax)
    periods = [np.ravel(cohort.S) for cohort in p._model.cohorts]
    S = max(periods, key=lambda S: (len(np.unique(S)), np.all((S > 0) & (S < np.inf))))
    shown, endless = (S > 0) & (S < np.inf), p._solution.endless
    result, label = ("correlation_time", "$t_c$") if endless else ("T", "$T$")
    times = np.ravel(getattr(p, result))
    if shown.sum() > 1:
        order = np.argsort(S[shown])
        ax.plot(S[shown][order], times[shown][order], label=label)
    else:
        ends = [*np.array([0.1, 1e4]) / (p._reduction.waitings[0].r0 or 1), *S[shown]]
        phases = p._model.cohorts[0].phases
        costly = isinstance(phases, Given) and phases.values.ndim  # every agent is solved for
        around = np.geomspace(min(ends), max(ends), 16 if costly else 61)
        if shown.any():
            model = _stretched(p._model, shown, around / S[shown])
        else:
            model = p._model.with_period(around)
        (line,) = ax.plot(around, getattr(p._of(model), result), label=label)
        ax.plot(S[shown], times[shown], "o", color=line.get_color())
    for limit, style, name in (p.T_het, ":", "het"), (p.T_hom, "--", "hom"):
        if np.isfinite(level := np.ravel(limit)[0]):
            ax.axhline(level, linestyle=style, color="0.4", label=rf"$T_\mathrm{{{name}}}$")
    ax.set(
        xscale="log",
        xlabel="period $S$",
        ylabel="correlation time" if endless else "mean consensus time",
    )
    ax.legend()
    return ax


def distribution(p: Prediction, ax: "Axes | None" = None, *, given: int | None = None) -> "Axes":
    """The density of the consensus time, with its mean marked.

    Args:
        p: A prediction, for one S or a few.
        ax: The Matplotlib axes to draw on.
        given: Condition on this opinion's winning.
    """
    _check(p)
    end = np.max(p.quantile(0.99, given))
    if not 0 < end < np.inf:
        when = "at once" if end == 0 else "never"
        raise InputError(f"there is no density to plot, since consensus comes {when}")
    ax = given_or_new(ax)
    t = np.linspace(0, end, 601)
    densities = p.pdf(t.reshape(-1, *[1] * len(p._model.shape)), given).reshape(len(t), -1).T
    periods = np.ravel(p._model.cohorts[0].S)
    winner = "" if given is None else f", given that {given} wins"
    for S, density, mean in zip(periods, densities, np.ravel(p.moment(1, given)), strict=True):
        label = f"$S$ = {S:g}, " * (len(periods) > 1) + f"mean {mean:.4g}{winner}"
        (line,) = ax.plot(t, density, label=label)
        ax.vlines(mean, 0, np.interp(mean, t, density), color=line.get_color(), linestyle=":")
    ax.set(xlabel="consensus time $t$", ylabel="probability density")
    ax.update_datalim([(0, 0)])
    ax.margins(x=0)
    ax.legend()
    return ax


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
    _check(p)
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
    _check(p)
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


def _stretched(model: Model, point: np.ndarray, factors: np.ndarray) -> Model:
    """The model at one element of S, with every group's period multiplied by each factor."""
    cohorts = (dataclasses.replace(c, S=np.ravel(c.S)[point] * factors) for c in model.cohorts)
    return dataclasses.replace(model, cohorts=tuple(cohorts))


def _check(p: object) -> None:
    if not isinstance(p, Prediction):
        raise invalid("p", f"must be the result of predict, not {p!r:.60}")
