"""The data and the parameters as users give them, and whether the samples look binomial."""

import math
import os
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voter_theory.errors import InputError, ValidityWarning, warn
from voter_theory.inference._samples import Samples
from voter_theory.numerics import invalid, positive, real, scalar
from voter_theory.readers import Counts, FileLike, numbered, observed, read_counts

Data: TypeAlias = ArrayLike | Counts | FileLike
"""The samples' times, or else a whole table."""

_CHANCE, _EXCESS = 0.005, 1.2  # scatter is worth a warning if it is this unlikely, and this large


def as_counts(
    times: Data, counts: ArrayLike | None, totals: ArrayLike | None, series: ArrayLike | None
) -> Counts:
    """The data, checked and copied."""
    if isinstance(times, Counts | str | os.PathLike) or hasattr(times, "itertuples"):
        if not (counts is None and totals is None and series is None):
            remedy = "to choose its columns, read it with read_counts"
            raise InputError("a table holds its own counts, totals and series", remedy)
        data = times if isinstance(times, Counts) else read_counts(times)  # type: ignore[arg-type]
        return observed(data.times, data.counts, data.totals, data.series)
    if counts is None or totals is None:
        raise InputError("times need counts and totals", "or give one table, as from read_counts")
    return observed(times, counts, totals, series)  # type: ignore[arg-type]


def samples_of(data: Counts) -> Samples:
    """The data in the order of the likelihood's steps."""
    return Samples(data.times, data.counts, data.totals, numbered(data)[1])


def parameter(value: object, name: str) -> float:
    """A growth, or a time scale, which may be infinite."""
    if name == "growth":
        return float(scalar(value, name))
    if np.array_equal(real(value, name), np.inf):
        return math.inf
    if (number := float(positive(value, name))) < 1e-100:
        raise invalid(name, f"must be at least 1e-100, not {number:g}")
    return number


def scatter(data: Counts) -> tuple[float, float]:
    """Pearson's χ² between rows at one time, over its binomial mean; and the chance of so much.

    Its mean and variance given the pooled counts are exact (Haldane's), so a rare variant or a
    row for each token raises no false alarm.
    """
    full = data.totals > 0
    k, n = data.counts[full], data.totals[full]
    group = np.unique((data.times + 1j * numbered(data)[1])[full], return_inverse=True)[1]
    sums = np.array([np.bincount(group, x) for x in (n**0, k, n, 1 / n, k**2 / n)])
    rows, K, N, inverses, squares = sums[:, (sums[0] > 1) & (sums[1] % sums[2] > 0) & (sums[2] > 3)]
    statistic = np.sum((squares - K**2 / N) * N**2 / (K * (N - K)))
    mean = np.sum((rows - 1) * N / (N - 1))
    a, b = (N * inverses - rows**2) / (N - 2), (N**2 / (K * (N - K)) - 4) / (N - 2)
    free = ((rows - 1) * (N - rows) / (N - 1) - a) * ((N - 2) / (N - 1) - b)
    variance = np.sum(2 * N / (N - 3) * free + N**2 / (N - 1) * a * b)
    if variance <= 1e-9 * mean:
        return 1.0, 1.0
    return statistic / mean, special.chdtrc(2 * mean**2 / variance, 2 * mean * statistic / variance)


def warn_of_scatter(data: Counts) -> None:
    """Rows at one time should differ by chance alone."""
    excess, chance = scatter(data)
    if chance < _CHANCE and excess > _EXCESS:
        names = numbered(data)[0]
        which = "" if names[1:] or names[0] is None else f"in {names[0]!r:.40}, "
        cause = (
            f"{which}samples at one time scatter {excess:.1f} times as much as binomial ones, so "
            "they are overdispersed, and the fit takes the excess for drift"
        )
        remedy = f"count each text or source once, or divide the counts and totals by {excess:.1f}"
        warn(ValidityWarning(cause, remedy))
