"""Tables of age against rate."""

import dataclasses
import itertools
import re
from collections.abc import Sequence

import numpy as np

from voter_theory.errors import InputError, InputWarning, Mention, warn
from voter_theory.model import Bands, Rate, Table
from voter_theory.readers.files import (
    HEAD,
    FileLike,
    Limits,
    called,
    cell,
    is_counter,
    is_number,
    opened,
    plain,
)
from voter_theory.readers.tables._ages import (
    HOURS,
    MONTHS,
    WEEKDAYS,
    Age,
    Cycle,
    band_edges,
    headed_cycle,
    is_summary,
    read_age,
)
from voter_theory.readers.tables._columns import Columns, Role, all_columns

MAX_ROWS = 100_000
MAX_MEGABYTES = 16


def _word(pattern: str) -> str:
    return rf"(?<![^\W_])({pattern})(?![^\W_])"


_AGE = Role(
    "age",
    (
        "(?<!per )" + _word("[aâ]ges?|phase|age(group|band|class)"),
        "(?<!per )" + _word("time") + r"|^(s|t|x|years?|days?)$",
        "^" + _word(f"{HOURS.headings}|{WEEKDAYS.headings}|{MONTHS.headings}|mid(dle|.?point)?"),
    ),
    banded=True,
)
_LOWER_ENDS = re.compile(r"age(group|grp|band)?(from|start|lower|min)|(from|start|lower|min)age.*")
_RATE = Role("rate", (_word("rates?") + r"|^(r|r ?\(\w\)|y)$",))


def read_rate(
    path: FileLike,
    *,
    columns: Sequence[str | int] | None = None,
    jumps: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Rate:
    """A rate from a table of age (or phase) against rate.

    Single ages are interpolated linearly, and bands such as "0-4" become steps. The span of the
    ages is one period, and serves as S where none is given. An open last band such as "85+" ends
    at S, or else is as wide as the band before it. Hours, clock times, weekdays and months close
    their cycle. Titles, a header, comments, blank rows and the order of the rows make no
    difference.

    Args:
        path: A text file, which may be compressed or zipped; a workbook; or a pandas data frame.
        columns: The age and rate columns, by heading or by number from 0. Needed only if there
            are more than two columns of values and the headings do not say.
        jumps: Whether an age that stands twice, with two rates, is a jump and not a mistake.
        decimal: ``"."`` or ``","``. Needed only if a number such as 1,234 can be read both ways.
        encoding: Such as ``"cp1251"``. Needed only to spell a heading that is in a legacy code
            page other than Windows-1252.
        sheet: A workbook's sheet, by name or by number from 0, or the name of a file in a zip.
            Needed only if there are several.

    Raises:
        ValueError: If the table is faulty, ambiguous or too large. The message names the line.
    """
    # Room for a blank line after every row, which doubled line ends produce.
    limits = Limits(MAX_MEGABYTES, 2 * (MAX_ROWS + HEAD))
    with opened(path, limits, sheet, decimal, encoding) as source:
        table = all_columns(source, (_AGE, _RATE), columns, "rate", MAX_ROWS)
        count = len(table.rows)
        table, ages = _written_ages(table)
        rate: Bands | Table
        if any(age.high is not None for age in ages):
            rate, kind = _steps(table, ages, source.name)
        else:
            rate, kind = _curve(table, ages, source.name, jumps, inferred=columns is None)
        if re.search(r"per[ _]?(1[,. ]?0|thousand)|‰", table.heading(_RATE), re.IGNORECASE):
            cause = f"the numbers under {table.heading(_RATE)!r:.60} are taken as they stand"
            warn(InputWarning(cause, "divide them, if they are to be rates for one agent"))
        table.report(
            source,
            f"a table of {len(table.rows):,} rates{', in per cent' * table.is_percentage(_RATE)}",
            kind,
            "rows for all ages or none are left out" * (len(table.rows) < count),
        )
    return rate


def _written_ages(table: Columns) -> tuple[Columns, list[Age]]:
    """The ages unless they are plain numbers, and the table without the totals beside bands.

    Under a heading such as "age from", each number begins a band, and the last band is open.
    """
    cells = table.cells(_AGE)
    words = [x for x in cells if not is_number(x.removesuffix("%").rstrip())]
    if not words and len(cells) > 1 and _LOWER_ENDS.fullmatch(plain(table.heading(_AGE))):
        lows = table.numbers(_AGE)[0].tolist()
        highs = dict(itertools.pairwise([*sorted(set(lows)), np.inf]))
        return table, [Age(low, highs[low], exact=True) for low in lows]
    if not any(map(read_age, words[:HEAD])):
        return table, []
    rows = [row for row, text in zip(table.rows, cells, strict=True) if not is_summary(text)]
    table = dataclasses.replace(table, rows=rows)
    ages: list[Age] = []
    for text, line in zip(table.cells(_AGE), table.lines, strict=True):
        age = read_age(text)
        if age is None or (ages and age.cycle != ages[0].cycle):
            raise InputError(
                f"line {line}: {text!r:.40} is not an age, a band or a time like the others",
                "a spreadsheet may have made a date of a band such as 5-9: write it as '5 to 9'"
                if re.search(r"\d-[A-Za-z]{3}|[A-Za-z]{3}-\d|\d{4}-\d\d-", text)
                else "correct it or remove the row",
            )
        ages.append(age)
    return table, ages


def _checked(rates: np.ndarray, lines: Sequence[int]) -> np.ndarray:
    for k in np.flatnonzero(rates < 0)[:1]:
        raise InputError(f"line {lines[k]}: the rate {rates[k]:g} is negative")
    return rates


def _check_positive(rates: np.ndarray) -> None:
    if not rates.any():
        raise InputError("the rates are all zero", "a rate must be positive on part of the period")


def _steps(table: Columns, ages: list[Age], name: str) -> tuple[Bands, str]:
    rates, lines = _checked(table.numbers(_RATE)[0], table.lines), table.lines
    _check_positive(rates)
    order = sorted(range(len(ages)), key=lambda k: ages[k].low)
    label = table.heading(_AGE)
    edges = band_edges([ages[k] for k in order], [lines[k] for k in order], headed_cycle(label))
    is_open, kind = bool(np.isinf(edges[-1])), f"steps from {edges[0]:g} to {edges[-1]:g}"
    if is_open:
        if len(ages) < 2:
            raise InputError("a table needs at least one band that is not open")
        edges[-1] = 2 * edges[-2] - edges[-3]
        kind = f"steps from {edges[0]:g} for a period S, or without S to {edges[-1]:g}"
    start, span = float(edges[0]), float(edges[-1] - edges[0])
    return Bands((edges - start) / span, rates[order], span, start, label, name, is_open), kind


def _curve(
    table: Columns, written: list[Age], name: str, jumps: bool, inferred: bool
) -> tuple[Table, str]:
    if written:
        ages, rates = np.array([age.low for age in written], float), table.numbers(_RATE)[0]
    else:
        ages, rates = table.numbers(_AGE, _RATE)
    if inferred and not written:
        _check_roles(table, ages, rates)
    ages, rates = _in_order(ages, _checked(rates, table.lines), np.array(table.lines), jumps)
    start, span = float(ages[0]), float(ages[-1]) - float(ages[0])
    if not 0 < span < np.inf:
        raise InputError("a table needs at least two different ages, a finite period apart")
    cycle = _cycle(ages, written[0].cycle if written else None, table.heading(_AGE))
    if cycle and span < cycle.period:
        span = float(cycle.period)
        ages, rates = np.append(ages, start + span), np.append(rates, rates[0])
    phases = (ages - start) / span
    _check_positive(np.maximum(rates[1:], rates[:-1])[np.diff(phases) > 0])
    kind = f"a cycle of {span:g} {cycle.name}" if cycle else f"from {start:g} to {start + span:g}"
    return Table(phases, rates, span, start, table.heading(_AGE), name), f"interpolated, {kind}"


def _cycle(ages: np.ndarray, named: Cycle | None, heading: str) -> Cycle | None:
    """The cycle that names belong to, or that numbers go round under a heading such as "hour"."""
    cycle = named or headed_cycle(heading)
    span = ages[-1] - ages[0]
    if cycle is None or span > cycle.period or ages[0] < 0 or ages[-1] > cycle.period + 1:
        _warn_of_open_cycle(ages, heading)
        return None
    if cycle.period - span <= np.diff(ages).max() * (1 + 1e-9):
        return cycle
    cause = f"the table covers only {span:g} of the {cycle.period} {cycle.name}"
    if named:
        warn(InputWarning(f"{cause}, and the rest is interpolated", "add rows for the rest"))
    else:
        remedy = "add rows for the rest of the cycle, or head the column 'age'"
        warn(InputWarning(f"{cause}, which is taken as its period", remedy))
    return named


def _warn_of_open_cycle(ages: np.ndarray, heading: str) -> None:
    """24 rows may be hours and 7 days may be a week, though no heading says so."""
    days = len(ages) == 7 and plain(heading) in ("day", "days")
    counts = ages[0] in (0, 1) and (np.diff(ages) == 1).all()
    if counts and (days or len(ages) == 24) and not re.search(_AGE.headings[0], heading.lower()):
        warn(
            InputWarning(
                f"the table runs from {ages[0]:g} to {ages[-1]:g}, so its period is taken to be "
                f"{len(ages) - 1}",
                f"head the column {'weekday' if days else 'hour'!r} for a cycle of {len(ages)}, "
                "or else 'age'",
            )
        )


def _check_roles(table: Columns, ages: np.ndarray, rates: np.ndarray) -> None:
    """Without a familiar heading, the supposed ages may be rates, and the ages stand elsewhere."""
    if _AGE.find(table.header) or len(ages) < 2:
        return
    in_order = (ages[1:] >= ages[:-1]).all() or (ages[1:] <= ages[:-1]).all()
    age, rate = table.places.values()
    swapped = table.header and not _RATE.find(table.header) and (rates[1:] > rates[:-1]).all()
    if swapped and not in_order:
        raise InputError(
            f"from line {table.lines[0]} only the second column is in order, so either of "
            f"{table.header!r:.60} may be the age",
            "head them 'age' and 'rate', or if the second is the age pass {}",
            Mention("columns", (rate, age), of="rate"),
        )
    for k in table.unused:
        labels = [cell(row, k) for row in table.rows]
        rising = (ages[1:] >= ages[:-1]).all()
        counts = is_counter(sorted(labels, key=lambda x: (len(x), x)))
        even = rising and len(ages) > 2 and np.allclose(np.diff(ages, 2), 0)  # as no rates are
        numbering = counts and (rising or _RATE.find(table.header))
        idle = age < rate and (numbering or (even and not all(map(is_number, labels))))
        if k < age and len(set(labels)) == len(labels) and not idle:
            cause = (
                f"column {called(table.header, [k])}, with {labels[0]!r:.40}, is not read as ages, "
                f"and column {called(table.header, [age])} may be ages or rates"
            )
            remedy = "head the column of ages 'age', or choose the columns with {}"
            choice = Mention("columns", ("AGE", "RATE"), of="rate", python="columns=(AGE, RATE)")
            if not rising or rate < age:
                raise InputError(cause, remedy, choice)
            warn(InputWarning(f"{cause}: it is taken for the ages", remedy, choice))


def _in_order(
    ages: np.ndarray, rates: np.ndarray, lines: np.ndarray, jumps: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The rows by increasing age, without repeats."""
    if (ages[1:] <= ages[:-1]).all():
        ages, rates, lines = ages[::-1], rates[::-1], lines[::-1]
    ordered = (ages[1:] >= ages[:-1]).all()
    order = np.argsort(ages, kind="stable")
    ages, rates, lines = ages[order], rates[order], lines[order]
    new = np.append(True, (ages[1:] != ages[:-1]) | (rates[1:] != rates[:-1]))
    ages, rates, lines = ages[new], rates[new], lines[new]
    gap = 2 if jumps and ordered else 1
    for k in np.flatnonzero(ages[gap:] == ages[:-gap])[:1]:
        raise InputError(
            f"line {lines[k]} and line {lines[k + gap]} give different rates at {ages[k]:g}",
            "remove one, or for a jump give the age just twice, sort the rows and pass {}",
            Mention("jumps", True),
        )
    return ages, rates
