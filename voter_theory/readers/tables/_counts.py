"""Tables of counts over time."""

import dataclasses
import re
import unicodedata

import numpy as np

from voter_theory.errors import InputError, InputWarning, Mention, warn
from voter_theory.readers.files import (
    HEAD,
    FileLike,
    Limits,
    Row,
    called,
    cell,
    chosen_columns,
    heads_row_numbers,
    is_number,
    is_zero,
    opened,
)
from voter_theory.readers.tables._ages import is_summary
from voter_theory.readers.tables._columns import Columns, Role, all_columns
from voter_theory.readers.tables._observed import MAX_ROWS, Counts, observed
from voter_theory.readers.tables._times import read_times

MAX_MEGABYTES = 64


def _role(name: str, *words: str) -> Role:
    return Role(name, tuple(rf"^({x})s?[\W_]*([(\[].*)?$" for x in words))


_TIME = _role("time", "time|date|year|generation|decade|period", "t|gen|day|week|month")
_START = _role("start", r"((period|year|date)[\W_]*)?(start|begin|from)([\W_]*(year|date))?")
_END = _role("end", r"((period|year|date)[\W_]*)?(end|stop|to|until)([\W_]*(year|date))?")
_COUNT = _role("count", r"((allele|variant|alt)[\W_]*)?count|successe|k|alt|derived")
_TOTAL = _role("total", r"total([\W_]*count)?|sample[\W_]*size|trial|depth|coverage", "n|size")
_OTHER = _role("other", r"(other|ref)([\W_]*count)?|failure|ancestral")
_SHARE = _role("share", r"share|proportion|prop|fraction|per ?cent(age)?|pct|%", "freq|frequency|p")
_SERIES = _role("series", "serie", "locus|loci|snp|marker|type|population|replicate|group")
_ROLES = _TIME, _START, _END, _COUNT, _TOTAL, _OTHER, _SHARE, _SERIES
_BACKWARDS = re.compile(r"(?<![a-z])(k?y?r?b\.?p|ago|before|bce?|[km]ya)(?![a-z])")
_MISSING = re.compile(r"|na|n/a|#n/a|nan|null|none|[-–—.]|#div/0!", re.IGNORECASE)


def read_counts(
    path: FileLike,
    *,
    time: str | int | tuple[str | int, str | int] | None = None,
    count: str | int | None = None,
    total: str | int | None = None,
    other: str | int | None = None,
    share: str | int | None = None,
    series: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Counts:
    """Counts of a variant over time, from a table with a row for each sample.

    Columns are named by heading, or by number from 0. Usual headings, such as year, count,
    total and locus, need no naming. A table without a header has times, counts and totals.

    Args:
        path: A text file, which may be compressed or zipped; a workbook; or a pandas data frame.
        time: Numbers, dates or periods; or two columns, with each period's start and end. Dates
            become years, and a period stands at its middle.
        count: How many had variant 1.
        total: The size of the sample.
        other: How many had the other variant, in place of ``total``.
        share: The share of variant 1, in place of ``count``. It may be in per cent.
        series: Names that tell several series apart.
        decimal: ``"."`` or ``","``. Needed only if a number such as 1,234 can be read both ways.
        encoding: Needed only for a legacy code page other than Windows-1252.
        sheet: A workbook's sheet, or the name of a file in a zip, if there are several.

    Raises:
        ValueError: If the table is faulty or ambiguous, or over 1,000,000 rows or 64 MB.
    """
    named: dict[str, object] = {"time": time}
    if isinstance(time, list | tuple):
        if len(time) not in (1, 2):
            raise InputError("time must name one column, or two for the start and the end")
        named = dict(zip(("start", "end") if time[1:] else ("time",), time, strict=True))
    named |= {"count": count, "total": total, "other": other, "share": share, "series": series}
    named = {name: column for name, column in named.items() if column is not None}
    for a, b in ("count", "share"), ("total", "other"), ("share", "other"):
        if a in named and b in named:
            raise InputError((Mention(a), " and ", Mention(b), " do not go together"), "give one")
    limits = Limits(MAX_MEGABYTES, 2 * (MAX_ROWS + HEAD))
    with opened(path, limits, sheet, decimal, encoding) as source:
        table = _placed(all_columns(source, (_TIME, _COUNT), (0, 1), "", MAX_ROWS), named)
        size = len(table.rows)
        table = dataclasses.replace(table, rows=[x for x in table.rows if _is_sample(table, x)])
        if not table.rows:
            raise InputError("every sample is empty")
        (times, how), lines = _times(table), table.lines
        names = _names(table) if "series" in table.places else None
        data = observed(times, *_counted(table), names, lambda j: f"line {lines[j]}")
        words = [k for k in table.unused if not is_number(cell(table.rows[0], k))]
        if names is None and words and len(set(times)) < len(times):
            cause = (
                f"rows at one time are pooled, whatever stands under {called(table.header, words)}"
            )
            warn(
                InputWarning(cause, "if it tells series apart, name it with {}", Mention("series"))
            )
        left = f"{size - len(lines):,} empty or summary rows are left out" * (size > len(lines))
        table.report(source, f"a table of {len(lines):,} samples", how, left)
    return data


def _placed(table: Columns, named: dict[str, object]) -> Columns:
    """The columns that the user named; then those with usual headings; then any that must be."""
    header = table.header
    found = chosen_columns(list(named.values()), header, (len(named),))
    places = dict(zip(named, found, strict=True))
    width = len(header) or max(len(row.cells) for row in table.rows)
    for row in (row for row in table.rows if len(row.cells) > width):
        raise InputError(
            f"line {row.line} has more cells than the header",
            "with decimal commas, separate the cells by semicolons",
        )
    for k in (k for k in found if k >= width):
        raise InputError(f"there is no column {k}, since the {width} columns are numbered from 0")
    needs: list[list[tuple[Role, ...]]] = [
        [(_START, _END), (_TIME,)],
        [(_COUNT,), (_SHARE,)],
        [(_TOTAL,), (_OTHER,)],
        [(_SERIES,)],
    ]
    missing = []
    for ways in needs:
        if any(way[0].name in places for way in ways):
            continue
        for way in ways:
            matches = {role.name: role.find(header, list(places.values())) for role in way}
            for name, columns in matches.items():
                if columns[1:]:
                    cause = f"the columns {called(header, columns)} could each hold the {name}"
                    raise InputError(
                        cause, "name one with {}", Mention("time" if way[1:] else name)
                    )
            if all(matches.values()):
                places |= {name: columns[0] for name, columns in matches.items()}
                break
        else:
            missing += [ways[-1][0].name if ways is needs[0] else ways[0][0].name]
    missing = [name for name in missing if name != "series"]
    spare = [k for k in range(width) if k not in places.values()]
    if header:
        spare = [k for k in spare if not heads_row_numbers(header[k])]
        spare = [k for k in spare if any(cell(x, k)[:1].isdecimal() for x in table.rows[:HEAD])]
    # A second count could be the total or the rest, so under a heading it is never guessed.
    if missing and (len(spare) != len(missing) or (header and (missing[1:] or "total" in missing))):
        flags = [Mention(name) for name in missing] + [Mention("other")] * ("total" in missing)
        raise InputError(
            f"it is not clear which column holds the {' and which the '.join(missing)}"
            + f", of {called(header, spare)}" * bool(spare),
            "say so with " + " and ".join(["{}"] * len(missing)) + " or {}" * ("total" in missing),
            *flags,
        )
    places |= dict(zip(missing, spare, strict=False))
    if "share" in places and "other" in places:
        raise InputError(
            "a share needs the size of its sample", "name it with {}", Mention("total")
        )
    places = {role.name: places[role.name] for role in _ROLES if role.name in places}
    chosen = {"count", "share"} & set(named) and {"total", "other"} & set(named)
    advice = "name the columns with {} and {} if that is right", Mention("count"), Mention("total")
    return dataclasses.replace(table, places=places, advice=None if chosen else advice)


def _is_sample(table: Columns, row: Row) -> bool:
    """Whether a row is neither an empty sample nor a sum of the others."""
    texts = {name: cell(row, k) for name, k in table.places.items()}
    if is_summary(texts.get("time", texts.get("start", "")) or row.cells[0] or "0"):
        return False
    amounts = [texts[name] for name in ("count", "share", "total", "other") if name in texts]
    return not all(_MISSING.fullmatch(x) or is_zero(x) for x in amounts)


def _names(table: Columns) -> list[str]:
    """The series of each row. Two names that look alike may be a slip, or meant, as A and a are."""
    names = [unicodedata.normalize("NFC", x) for x in table.cells(_SERIES)]
    alike: dict[str, str] = {}
    for name in dict.fromkeys(names):
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (first := alike.setdefault(plain, name)) != name:
            cause = f"{first!r:.40} and {name!r:.40} are taken for different series"
            warn(InputWarning(cause, "if they are one, spell it in one way"))
            break
    return names


def _times(table: Columns) -> tuple[np.ndarray, str]:
    roles = [role for role in (_TIME, _START, _END) if role.name in table.places]
    cells = [text for role in roles for text in table.cells(role)]
    times, how = read_times(cells, table.lines * len(roles), table.separator, table.decimal)
    heading = called(table.header, [table.places[roles[0].name]]).lower()
    if _BACKWARDS.search(heading) and times.max() > 0:
        times, how = -times, "times before the present as negative"
    if "date" in heading and np.all((times > 20_000) & (times < 80_000)):
        cause = f"dates such as {cells[0]} look like a spreadsheet's, so the unit of time is a day"
        warn(InputWarning(cause, "for years, write them as 2020-03-31"))
    ends = times.reshape(len(roles), -1)
    for j in np.flatnonzero(ends[-1] < ends[0])[:1]:
        raise InputError(f"line {table.lines[j]}: the period ends before it starts")
    return ends.mean(0), how or "periods at their middles" * (len(roles) > 1)


def _counted(table: Columns) -> tuple[np.ndarray, np.ndarray]:
    first, second = (x for x in (_COUNT, _SHARE, _TOTAL, _OTHER) if x.name in table.places)
    if first is _COUNT and table.is_percentage(first):
        raise InputError("the counts are percentages", "name them with {}", Mention("share"))
    k, n = table.numbers(first, second)
    if second is _OTHER:
        for j in np.flatnonzero(n < 0)[:1]:
            raise InputError(f"line {table.lines[j]}: the count {n[j]:g} is negative")
        return k, k + n
    if first is _COUNT:
        return k, n
    for j in np.flatnonzero((k < 0) | (k > 1))[:1]:
        cause = f"line {table.lines[j]}: the share {k[j]:g} is not between 0 and 1"
        raise InputError(cause, "put % in the heading if the shares are in per cent")
    digits = np.array([len(re.sub(r"^[^.,]*|\D", "", x)) for x in table.cells(first)])
    slack = 0.1 ** (digits + 2 * table.is_percentage(first)) + 1e-6
    for j in np.flatnonzero(np.abs(k * n - np.round(k * n)) > slack * n)[:1]:
        cause = f"line {table.lines[j]}: no count out of {n[j]:g} gives the share {k[j]:g}"
        warn(InputWarning(cause, "the nearest is used; check the size of the sample"))
    return np.round(k * n), n
