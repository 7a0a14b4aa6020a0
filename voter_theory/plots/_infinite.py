"""The mean field: a change in real time, and in apparent time."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from voter_theory.display import given_or_new
from voter_theory.infinite import MeanField
from voter_theory.numerics import invalid
from voter_theory.plots._common import age_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DATES = 7
_STYLES = "-", "--", ":", "-."


def s_curve(m: MeanField, ax: "Axes | None" = None) -> "Axes":
    """The share from time 0 to the last of its times, overall and in each group.

    Args:
        m: The result of ``mean_field``.
        ax: The Matplotlib axes to draw on.
    """
    _require(m)
    ax, t = given_or_new(ax), np.linspace(0, np.max(m.t), 401)
    smooth = dataclasses.replace(m, _t=t)
    curves = {"all": smooth.x}
    if m._model.grouped:
        curves |= {f"group {g}": x for g, x in enumerate(smooth.by_group)}
    for name, x in curves.items():
        for k, column in enumerate(x.reshape(len(t), -1).T):
            label = name + f", opinion {k}" * m._model.many
            ax.plot(t, column, "-" if name == "all" else "--", label=label)
    ax.set(xlabel="time $t$", ylabel="share $x$", ylim=(-0.02, 1.02))
    ax.margins(x=0)
    if len(ax.lines) > 1:
        ax.legend()
    return ax


def profiles(m: MeanField, ax: "Axes | None" = None) -> "Axes":
    """The share by age at its times, or at seven of them. Of many opinions, opinion 1 is drawn.

    Args:
        m: The result of ``mean_field``. Groups are told apart by the style of their lines.
        ax: The Matplotlib axes to draw on.
    """
    from matplotlib import colormaps

    _require(m)
    dates, s = np.unique(m.t), np.linspace(0, 1, 301)
    dates = dates[np.unique(np.linspace(0, len(dates) - 1, _MOST_DATES).round().astype(int))]
    shares = dataclasses.replace(m, _t=dates).by_phase(s)
    shares = (shares[..., 1] if m._model.many else shares).reshape(-1, len(dates), len(s))
    ax = given_or_new(ax)
    ages, colours = age_axis(ax, m._model, s), colormaps["viridis"](np.linspace(0, 0.9, len(dates)))
    for g, group in enumerate(shares):
        for date, x, colour in zip(dates, group, colours, strict=True):
            label = f"group {g}" * (date == dates[0]) if g else f"$t$ = {date:.4g}"
            ax.plot(ages, x, _STYLES[g % len(_STYLES)], color=colour, label=label)
    ax.set(ylabel="share of opinion 1", xlim=(ages[0], ages[-1]), ylim=(-0.02, 1.02))
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _require(m: object) -> None:
    if not isinstance(m, MeanField):
        raise invalid("m", f"must be the result of mean_field, not {m!r:.60}")
