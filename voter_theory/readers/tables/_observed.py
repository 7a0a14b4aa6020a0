"""Counts of a variant in samples over time, checked once."""

import dataclasses
import datetime
from collections.abc import Callable, Hashable

import numpy as np
from numpy.typing import ArrayLike

from voter_theory.errors import InputError
from voter_theory.numerics import invalid, real
from voter_theory.readers.tables._times import read_times, years

MAX_ROWS = 1_000_000
MAX_TOTAL = 1e9


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """What ``read_counts`` returns: an array for each column, with an entry for each sample.

    Attributes:
        times: When the samples were taken. Dates have become years.
        counts: How many in each had variant 1.
        totals: How many had either variant.
        series: The name of each sample's series, or None if there is only one.
    """

    times: np.ndarray
    counts: np.ndarray
    totals: np.ndarray
    series: np.ndarray | None = None

    def split(self) -> "dict[Hashable, Counts]":
        """Each series by itself, under its name, in the order of their first rows."""
        names, numbers = numbered(self)
        rows = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
        columns = [x for x in dataclasses.astuple(self) if x is not None]
        return {k: Counts(*(x[own] for x in columns)) for k, own in zip(names, rows, strict=True)}

    def __repr__(self) -> str:
        span = f"from {np.min(self.times):g} to {np.max(self.times):g}"
        return (
            f"Counts({np.size(self.times):,} samples in {len(numbered(self)[0]):,} series, {span})"
        )


def numbered(data: Counts) -> tuple[list[Hashable], np.ndarray]:
    """The names of the series, and the number of each row's."""
    if data.series is None:
        return [None], np.zeros(len(data.times), int)
    names: dict[Hashable, int] = {}
    numbers = [names.setdefault(name, len(names)) for name in data.series.tolist()]
    return list(names), np.array(numbers)


def observed(
    times: ArrayLike,
    counts: ArrayLike,
    totals: ArrayLike,
    series: ArrayLike | None = None,
    place: Callable[[int], str] = "sample {}".format,
) -> Counts:
    """Users' arrays as columns. They broadcast, and each row of a matrix is a series."""
    given = {"times": as_times(times), "counts": counts, "totals": totals}
    columns = {name: np.asarray(real(x, name)) for name, x in given.items()}
    columns |= {} if series is None else {"series": np.array(series, object)}
    shapes = ", ".join(f"{name} {x.shape}" for name, x in columns.items())
    if series is not None and columns["counts"].ndim == 2 and columns["series"].ndim == 1:
        columns["series"] = columns["series"][:, None]
    try:
        shape = np.broadcast_shapes(*(x.shape for x in columns.values()))
    except ValueError:
        shape = None
    if shape is None or len(shape) > 2 or columns["counts"].shape != shape:
        remedy = "give an entry for each sample, or a row of counts for each series"
        raise InputError(f"the shapes do not match: {shapes}", remedy)
    if len(shape) == 2:
        columns.setdefault("series", np.arange(shape[0])[:, None])
    t, k, n, *names = (np.broadcast_to(x, shape).flatten() for x in columns.values())
    if len(t) > MAX_ROWS:
        raise InputError(f"there are over {MAX_ROWS:,} samples", "pool those that share a time")
    k = np.where(np.isnan(k) & (n == 0), 0, k)
    with np.errstate(invalid="ignore"):
        faults = [("times", "the time {t:g} is not a finite number", ~(np.abs(t) < 1e100))]
        for name, x, text in (
            ("counts", k, "the count {k:.10g}"),
            ("totals", n, "the total {n:.10g}"),
        ):
            faults += [
                (name, f"{text} is negative", x < 0),
                (name, f"{text} is not a whole number", ~(np.abs(x - np.round(x)) < 1e-6)),
            ]
    faults += [
        ("counts", "the count {k:.10g} is above its total {n:.10g}", np.round(k) > np.round(n)),
        ("totals", f"the total {{n:.10g}} is above the limit of {MAX_TOTAL:,.0f}", n > MAX_TOTAL),
        *(("series", "the name of its series is missing", _is_missing(x)) for x in names),
    ]
    for name, fault, rows in faults:
        for j in np.flatnonzero(rows)[:1]:
            raise InputError(f"{place(j)}: {fault.format(t=t[j], k=k[j], n=n[j])}", argument=name)
    if not n.any():
        raise invalid("totals", "hold no sample that is not empty")
    return Counts(t, np.round(k), np.round(n), *names)


def _is_missing(names: np.ndarray) -> np.ndarray:
    return np.array([x is None or str(x) in ("", "nan", "<NA>") for x in names.tolist()])


def _is_written(time: object) -> bool:
    """Whether it is text, or one of pandas' periods."""
    return isinstance(time, str) or hasattr(time, "asfreq")


def as_times(times: ArrayLike) -> object:
    """Dates as years, and periods as their middles. Anything else is left for ``real`` to judge."""
    try:
        array = np.asarray(times)
    except ValueError:
        return times
    if array.dtype.kind == "m":
        raise invalid("times", "are durations, with no unit", "divide them by one")
    if array.size and array.dtype.kind in "UO" and all(map(_is_written, array.flat)):
        texts = [str(x).strip() for x in array.flat]
        try:
            return read_times(texts, range(len(texts)), ",", ".")[0].reshape(array.shape)
        except InputError as error:
            raise InputError(f"times: {error}".replace("line", "sample", 1)) from None
    if array.dtype.kind == "O" and all(isinstance(x, datetime.date) for x in array.flat):
        utc = [
            x.astimezone(datetime.UTC).replace(tzinfo=None) if getattr(x, "tzinfo", None) else x
            for x in array.flat
        ]
        array = np.array([str(x) for x in utc], "datetime64[us]").reshape(array.shape)
    return years(array.astype("datetime64[us]")) if array.dtype.kind == "M" else times
