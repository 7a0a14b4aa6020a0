"""Estimates and standard errors from runs, in pieces of bounded size."""

from collections.abc import Iterator

import numpy as np

_PIECE = 2**20


def pieces(*columns: np.ndarray) -> Iterator[list[np.ndarray]]:
    """Equal-length arrays, a million rows at a time."""
    for first in range(0, len(columns[0]), _PIECE):
        yield [column[first : first + _PIECE] for column in columns]


def mean(
    times: np.ndarray, winners: np.ndarray, given: int | None, n: int = 1, about: float = 0.0
) -> tuple[float, float]:
    """The mean of (T − about)ⁿ over the runs that ``given`` won, and its standard error."""

    def values() -> Iterator[np.ndarray]:
        for t, w in pieces(times, winners):
            yield ((t if given is None else t[w == given]) - about) ** n

    count, total = np.sum([(len(v), v.sum()) for v in values()], 0)
    if count < 2:
        return (total if count else np.nan), np.nan
    squares = sum(((v - total / count) ** 2).sum() for v in values())
    return total / count, np.sqrt(squares / (count - 1) / count)


def variance(times: np.ndarray, winners: np.ndarray) -> tuple[float, float]:
    """The unbiased variance, and its standard error."""
    value, error = mean(times, winners, None, 2, mean(times, winners, None)[0])
    unbias = len(times) / (len(times) - 1) if len(times) > 1 else np.nan
    return value * unbias, error * unbias


def deviation(times: np.ndarray, winners: np.ndarray) -> tuple[float, float]:
    """The standard deviation, and its standard error."""
    value, error = variance(times, winners)
    return np.sqrt(value), error / (2 * np.sqrt(value)) if value else error


def chances(winners: np.ndarray, opinions: int) -> tuple[np.ndarray, np.ndarray]:
    """The share of the runs that each opinion won, and its standard error."""
    shares = sum(np.bincount(w[w >= 0], minlength=opinions) for (w,) in pieces(winners))
    shares = np.asarray(shares) / len(winners)
    return shares, np.sqrt(shares * (1 - shares) / len(winners))
