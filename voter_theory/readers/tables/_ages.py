"""Ages that are not plain numbers: bands, clock times, weekdays and months."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voter_theory.errors import InputError


class Cycle(NamedTuple):
    """A calendar unit: how many make a cycle, and the headings of a column that counts them."""

    name: str
    period: int
    headings: str


HOURS = Cycle("hours", 24, r"hours?|hrs?|^h$|time.of.day|stunde|uhrzeit|heure|hora|ora|uur")
WEEKDAYS = Cycle("weekdays", 7, r"week.?days?|day.?of.?(the.)?week|dow|wday|wochentag")
MONTHS = Cycle("months", 12, r"months?|monat|mois|mes|mese|maand")

_NAMES = {
    name[:length]: (cycle, k)
    for cycle, shortest, names in (
        (WEEKDAYS, 2, "monday tuesday wednesday thursday friday saturday sunday"),
        (MONTHS, 3, "january february march april may june july august september october "
         "november december"),
    )
    for k, name in enumerate(names.split(), 1)
    for length in range(shortest, 10)
}  # fmt: skip
_CLOCK = re.compile(
    r"(?:0 days )?(\d\d?)(?:[:h](\d\d)(?::(\d\d))?|h|(?= ?[ap]))(?: ?([ap])\.?m\.?)?"
)
_IDLE = re.compile(
    r"\b(aged?s?|of age|old)\b|(?<![a-z])(years?|yrs?|y|jahren?|ans?|años?)(?![a-z])|^de "
    r"|(?<=.)( ?\[(note )?\w\]|\*+)$"  # the mark of a footnote
)
# How the statistics offices of German, French and Spanish speakers word their bands.
_ENGLISH = {
    "to": "bis|à|a",
    "under": "unter|moins de|menos de",
    "and over": "(und|oder) (mehr|älter)|(et|ou) plus|(y |o )?más",
}
# Each form of a band, with whether its upper end is the next band's lower end.
_FORMS = (
    (re.compile(r"[\[(](?P<low>[^,;]+)[,;](?P<high>[^,;]+)\)"), True),
    (re.compile(r"\((?P<low>[^,;]+)[,;](?P<high>[^,;]+)\]"), True),
    (re.compile(r"\[(?P<low>[^,;]+)[,;](?P<high>[^,;]+)\]"), False),
    (re.compile(r"(<=|≤|up to|le)(?P<high>.+)"), False),
    (re.compile(r"(<|under|below|less than|younger than|lt)(?P<high>.+)"), True),
    (re.compile(r"(?P<high>.+)(and|or|&) (under|less|younger|below)"), False),
    (re.compile(r"(>=|≥|ge)(?P<low>.+)"), False),
    (re.compile(r"(>|over|above|more than|older than)(?P<low>.+)"), True),
    (re.compile(r"(?P<low>.+?)(\+|plus|-|(and|or|&) (over|above|older|more|up))"), False),
    (re.compile(r"(?P<low>.+?)(to under|to less than|- ?<|to <)(?P<high>.+)"), True),
    (re.compile(r"(?P<low>.+?)(-|_|to|through|\.\.|and)(?P<high>.+)"), False),
)
_SUMMARY = re.compile(r"total|all( ages)?|unknown|not stated|unk|insgesamt|ensemble", re.IGNORECASE)


class Age(NamedTuple):
    """One cell: a point, or a band.

    Attributes:
        low: The point, or the band's lower end.
        high: The band's upper end as printed, which is infinite if it is open; None for a point.
        exact: Whether the next band begins at ``high``, where it might begin a unit later.
            Of an open band, whether it may be one that lies wholly above ``low``.
        cycle: The cycle that names or clock times belong to.
    """

    low: float
    high: float | None = None
    exact: bool = False
    cycle: Cycle | None = None


def read_age(text: str) -> Age | None:
    """What a cell says, if it is an age in any form.

    >>> read_age("85 and over")[:2], read_age("6:30 pm").low, read_age("Mon-Fri")[:2]
    ((85.0, inf), 18.5, (1, 5))
    """
    if len(text) > 50:
        return None
    text = re.sub("[‐-―−~]", "-", unicodedata.normalize("NFKC", text).casefold())
    text = " ".join(_IDLE.sub("", text.replace("y_", "")).split())
    text = text.replace("(-0.001,", "(0,")  # so pandas includes 0 in its first interval
    for english, words in _ENGLISH.items():
        text = re.sub(rf"(?<![^ ])({words})(?= (\d|unter)|(?<!\ba)$)", english, text)
    if point := _point(text):
        return point
    for form, exact in _FORMS:
        if found := form.fullmatch(text):
            ends = {"low": "0", "high": "inf"} | found.groupdict()
            low = _point(ends["low"])
            high = Age(np.inf) if ends["high"].strip() == "inf" else _point(ends["high"])
            dated = low and high and high.low < 100 < 1000 < low.low  # as 2020-01 is
            if low and high and low.cycle == high.cycle and not dated:
                return Age(low.low, high.low, exact, low.cycle)
    return None


def is_age(text: str) -> bool:
    return read_age(text) is not None


def is_summary(text: str) -> bool:
    """Whether a row beside age bands is about all ages, or about none."""
    return bool(_SUMMARY.fullmatch(text))


def headed_cycle(heading: str) -> Cycle | None:
    """The cycle whose units a heading names. An age in months is in no cycle."""
    heading = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    if re.search(r"(?<![a-z])(age|since|after|elapsed|duration)", heading, re.IGNORECASE):
        return None
    for cycle in HOURS, WEEKDAYS, MONTHS:
        if re.search(rf"(?<![a-z])({cycle.headings})(?![a-z])", heading, re.IGNORECASE):
            return cycle
    return None


def band_edges(ages: Sequence[Age], lines: Sequence[int], headed: Cycle | None) -> np.ndarray:
    """The edges of sorted bands, which must meet. The last is infinite if that band is open.

    "0-4, 5-9" counts completed years and "0-5, 5-10" does not, so each band ends where the next
    begins, and the last is read like the one before it.
    """
    last = ages[-1]
    wraps = last.high is not None and last.high < last.low  # as 22-6 does
    cycle = ages[0].cycle or (headed if wraps else None)
    if cycle and wraps:
        last = last._replace(high=(last.high or 0) + cycle.period)
    # Among single ages alone, as in an abridged life table, each lasts until the next.
    abridged = all(age.high in (None, np.inf) for age in ages)
    edges, slack = [ages[0].low], 0.0 if ages[0].cycle is HOURS else 1.0
    for (age, line), (after, next_line) in itertools.pairwise(zip(ages, lines, strict=True)):
        high = age.low if age.high is None else age.high
        gap = after.low - high
        if after.low == age.low or gap < 0 or (gap > 1 - age.exact and not abridged):
            raise InputError(
                f"the bands on line {line} and line {next_line} "
                + ("leave a gap" if gap > 0 else "overlap"),
                "give each age in just one band",
            )
        if after.high == np.inf and after.exact and gap == 0 and not age.exact and len(edges) > 1:
            edges.append(high + slack)  # "over 64" after "45-64"
            continue
        slack = slack if age.exact else gap
        edges.append(after.low)
    end = last.low + 1 if last.high is None else last.high + (0 if last.exact else slack)
    if end <= edges[-1]:
        raise InputError(f"line {lines[-1]}: the band ends before it begins")
    if cycle and abs(end - edges[0] - cycle.period) > 0.02:  # a day may end at 23:59
        raise InputError(
            f"the bands cover {end - edges[0]:g} of the {cycle.period} {cycle.name}",
            "give each part of the cycle in just one band",
        )
    return np.array([*edges, edges[0] + cycle.period if cycle else end], float)


def _point(text: str) -> Age | None:
    text = {"noon": "12:00", "midnight": "0:00"}.get(text.strip(), text.strip())
    if re.fullmatch(r"\d+(\.\d+|,\d\d?)?(e\+0\d)?", text):
        return Age(float(text.replace(",", ".")))
    if named := _NAMES.get(text.rstrip(".")):
        return Age(named[1], cycle=named[0])
    if clock := _CLOCK.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        time = (hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour) + minute / 60
        if time <= 24 and max(minute, second) < 60:
            return Age(time + second / 3600, cycle=HOURS)
    return None
