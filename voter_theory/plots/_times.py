"""A prediction's rates, and its times to consensus."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from voter_theory.display import given_or_new
from voter_theory.errors import InputError
from voter_theory.model import Given, Model, by_age
from voter_theory.plots._common import age_axis, require
from voter_theory.prediction import Prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rate(p: Prediction, ax: "Axes | None" = None) -> "Axes":
    """The rate r(s) and the waiting time τ(s) over one period.

    Args:
        p: A prediction, for one S or a few.
        ax: The Matplotlib axes to draw on.
    """
    require(p)
    ax = given_or_new(ax)
    cohorts = p._model.cohorts
    # The mesh's edges hold the jumps, peaks and layers that an even grid would miss.
    edges = np.concatenate([waiting.r.edges for waiting in p._reduction.waitings])
    s = np.unique(np.r_[np.linspace(0, 1, 801), edges, edges - 1e-12].clip(1e-12, 1 - 1e-12))
    x = age_axis(ax, p._model, s)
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
    require(p)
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
    require(p)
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


def _stretched(model: Model, point: np.ndarray, factors: np.ndarray) -> Model:
    """The model at one element of S, with every group's period multiplied by each factor."""
    cohorts = (dataclasses.replace(c, S=np.ravel(c.S)[point] * factors) for c in model.cohorts)
    return dataclasses.replace(model, cohorts=tuple(cohorts))
