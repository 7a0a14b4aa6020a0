"""The times of samples: numbers, dates, and periods, which stand at their middles."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from voter_theory.errors import InputError, InputWarning, warn
from voter_theory.readers.files import is_number, numbers

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_CLOCK = r"(?:[T ]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(Z|[-+]\d\d:?\d\d)?)?"
_DATE = re.compile(rf"(?!\d+ to )(\w+)([-/. ]),? ?(\w+),?[-/. ] ?(\d+){_CLOCK}", re.IGNORECASE)
_MONTH = re.compile(r"(\d{4})[-/](0[1-9]|1[0-2])|([a-z]{3,9})\.?[- ](\d{4})", re.IGNORECASE)
_PERIOD = re.compile(r"(-?\d+) ?(?:--?|–|—|to|\.\.) ?(-?\d+)")
_COMPACT = re.compile(r"(1[5-9]|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])", re.IGNORECASE)
_DECADE = re.compile(r"(\d+0)['’]?s")


def years(dates: np.ndarray) -> np.ndarray:
    """Dates as years of equal length. NaT becomes NaN."""
    return 1970 + (dates - np.datetime64("1970-01-01")) / np.timedelta64(31_556_952, "s")


def read_times(
    cells: Sequence[str], lines: Sequence[int], separator: str, decimal: str | None
) -> tuple[np.ndarray, str]:
    """A column's times, and how it was read if it did not hold plain numbers."""
    if all(map(_COMPACT.fullmatch, cells)):
        cells = [f"{x[:4]}-{x[4:6]}-{x[6:]}" for x in cells]
    written = {x: line for x, line in zip(cells, lines, strict=True) if not is_number(x)}
    dates = [found for x in written if (found := _DATE.fullmatch(x))]
    periods = [found for x in written if (found := _PERIOD.fullmatch(x))]
    monthly = all(_MONTH.fullmatch(found[0]) for found in periods)
    if monthly and periods and all(int(x[2]) > int(x[1]) % 100 for x in periods):
        cause = f"times such as {periods[0][0]!r} are taken for months"
        warn(InputWarning(cause, "if they are periods, write both years in full"))
    day_first, known = _is_day_first(dates), {}
    for text, line in written.items():
        try:
            known[text] = _time(text, day_first, monthly)
        except (ValueError, OverflowError):
            what = f"{text!r:.40} is not a time" if text else "a time is missing"
            remedy = "write a number, a date such as 2020-03-31, or a period such as 1500-1525"
            raise InputError(f"line {line}: {what}", remedy) from None
    plain = numbers(["0" if x in known else x for x in cells], lines, separator, decimal)
    times = np.array([known.get(x, number) for x, number in zip(cells, plain, strict=True)])
    dated = dates or (monthly and periods)
    if dated and np.any(np.abs(plain) > 9999):
        line = lines[np.abs(plain).argmax()]
        raise InputError(f"line {line}: a number stands among dates", "write it as a date")
    return times, "dates in years" if dated else "periods at their middles" * bool(known)


def _is_day_first(dates: list[re.Match[str]]) -> bool:
    """The order of dates that end in the year: by any day above 12, or else by their points."""
    unclear = [x for x in dates if len(x[1]) < 3 and x[1].isdecimal() and x[3].isdecimal()]
    if any(int(x[3]) > 12 for x in unclear):
        return False
    if not any(int(x[1]) > 12 or x[2] == "." for x in unclear):
        for x in (x for x in unclear if int(x[1]) != int(x[3])):
            cause = f"in dates such as {x[0]!r} the day may come first, or the month"
            raise InputError(cause, "write them as 2020-03-31")
    return True


def _time(text: str, day_first: bool, monthly: bool) -> float:
    if found := _DATE.fullmatch(text):
        a, _, b, c, hour, minute, second, half, zone = found.groups()
        if len(a) == 4 and a.isdecimal():
            a, c = c, a
        elif a.isalpha() or not (day_first or b.isalpha()):
            a, b = b, a
        if len(c) != 4:
            raise ValueError(text)
        hours = int(hour or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
        moment = datetime.datetime(
            int(c), _month(b), int(a), hours, int(minute or 0), int(second or 0)
        )
        moment -= datetime.datetime.strptime(zone or "Z", "%z").utcoffset() or datetime.timedelta()
        return float(years(np.array(moment, "datetime64[s]")))
    if (found := _MONTH.fullmatch(text)) and (monthly or found[3]):
        return int(found[1] or found[4]) + (_month(found[2] or found[3]) - 0.5) / 12
    if found := _QUARTER.fullmatch(text):
        return int(found[1]) + (int(found[2]) - 0.5) / 4
    if found := _DECADE.fullmatch(text):
        return int(found[1]) + 4.5
    if found := _PERIOD.fullmatch(text):
        start, end = found.groups()
        short = start.isdecimal() and len(end) < len(start) and len(end) < 3  # as in 1525-35
        if (last := int(start[: -len(end)] + end if short else end)) >= int(start):
            return (int(start) + last) / 2
    raise ValueError(text)


def _month(text: str) -> int:
    return int(text) if text.isdecimal() else _MONTHS.index(text[:3].lower()) + 1
