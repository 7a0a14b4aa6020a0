"""Observed counts, and the paths that a fit gives them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voter_theory.display import given_or_new, printable
from voter_theory.numerics import invalid
from voter_theory.readers import Counts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SERIES = 10


def counts(
    data: Counts,
    ax: "Axes | None" = None,
    *,
    paths: Mapping[Hashable, Sequence[np.ndarray]] | None = None,
) -> "Axes":
    """The samples' shares, with bars of two standard errors (Wilson's), for up to ten series.

    Args:
        data: The result of ``read_counts``.
        ax: The Matplotlib axes to draw on.
        paths: By the name of a series, what ``Fit.path`` returns. It is dashed after the samples.
    """
    if not isinstance(data, Counts):
        raise invalid("data", f"must be the result of read_counts, not {data!r:.60}")
    ax, parts = given_or_new(ax), data.split()
    for name, part in list(parts.items())[:_MOST_SERIES]:
        t, k, n = (x[part.totals > 0] for x in (part.times, part.counts, part.totals))
        centre, half = (k + 2) / (n + 4), 2 * np.sqrt(k * (n - k) / n + 1) / (n + 4)
        # A dollar sign would start mathematics, and a leading underscore would hide the label.
        label = None if name is None else " " + printable(str(name)[:60]).replace("$", r"\$")
        colour = ax.plot(t, k / n, "o", markersize=3.5, label=label)[0].get_color()
        ax.vlines(t, centre - half, centre + half, colors=[colour], linewidth=0.8)
        if paths is not None and name in paths:
            path, last = np.array(paths[name]), t.max()
            for own, style, shade in (path[0] <= last, "-", 0.25), (path[0] >= last, "--", 0.1):
                ax.plot(*path[:2, own], style, color=colour)
                ax.fill_between(path[0, own], *path[2:, own], color=colour, alpha=shade, lw=0)
    ax.set(xlabel="time", ylabel="share of variant 1")
    ax.ticklabel_format(axis="x", useOffset=False)
    if data.series is not None:
        ax.legend()
    return ax
