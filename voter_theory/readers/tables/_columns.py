"""The one way in which a table's header is found and its columns are chosen.

A reader lists the ``Role`` of each column that it wants, gets ``Columns``, and ends with their
``report``. A column of values that is left over gives a warning there, or an error before if it
could as well have been chosen.
"""

import dataclasses
import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from voter_theory.errors import InputError, InputWarning, Mention, warn
from voter_theory.readers.files import (
    HEAD,
    TRUTH,
    Row,
    Sheet,
    Source,
    called,
    cell,
    chosen_columns,
    heads_row_numbers,
    is_number,
    is_zero,
    numbers,
    plain,
)
from voter_theory.readers.tables._ages import is_age, is_summary

_PERCENT = re.compile(r"(?<!\d)%|\bper ?cent(age)?\b|(?<![a-z])pct\b", re.IGNORECASE)
_NOTES = re.compile(r'(?<=[\d%"])[,;\t]*\n[\s,;]*"?(?i:(sources?|(foot)?notes?|quelle) ?:|©)')
_YEAR = re.compile(r"(1[89]|2[01])\d\d")
_LOWER = re.compile(r"(age|hour|time)?(from|start|begin|lower|low|min)(age|hour|time|bound)?")
_UPPER = re.compile(r"(age|hour|time)?(to|end|stop|upper|high|max)(age|hour|time|bound)?")


@dataclasses.dataclass(frozen=True)
class Role:
    """What a column is wanted for.

    Attributes:
        name: What messages call it, which is also a heading that gives it.
        headings: Patterns that find its heading, the surest first.
        truth: Whether TRUE and FALSE stand for 1 and 0.
        banded: Whether two columns, such as "from" and "to", may give it together as bands.
        merit: Ranks columns by their cells, where several have such a heading.
    """

    name: str
    headings: tuple[str, ...]
    truth: bool = False
    banded: bool = False
    merit: Callable[[list[str]], float] | None = None

    def find(self, header: Sequence[str], taken: Sequence[int] = ()) -> list[int]:
        """The columns under the surest of its headings that there is."""
        header = [unicodedata.normalize("NFKC", text[:200]) for text in header]
        for pattern in self.headings:
            found = [k for k, x in enumerate(header) if re.search(pattern, x, re.IGNORECASE)]
            if found := [k for k in found if k not in taken]:
                return found
        return []


@dataclasses.dataclass(frozen=True)
class Columns:
    """A table's rows of data, and the position of the column that has each role.

    ``advice`` is the remedy, with its mentions, for a column that is left over. It is None if the
    user chose the columns.
    """

    header: list[str]
    rows: list[Row]
    places: dict[str, int]
    separator: str
    decimal: str | None
    advice: tuple[str, *tuple[Mention, ...]] | None

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]

    @property
    def unused(self) -> list[int]:
        """The other columns that are not empty."""
        filled = {k for row in self.rows[:HEAD] for k, text in enumerate(row.cells) if text}
        return sorted(filled - set(self.places.values()))

    def heading(self, role: Role) -> str:
        return " ".join(cell(Row(0, self.header), self.places[role.name]).split())

    def cells(self, role: Role) -> list[str]:
        return [cell(row, self.places[role.name]) for row in self.rows]

    def is_percentage(self, role: Role) -> bool:
        """Whether the heading has a per cent sign, or else every cell but zeros."""
        signs = [x.endswith("%") for x in self.cells(role) if x.endswith("%") or not is_zero(x)]
        return bool(_PERCENT.search(self.heading(role))) or (bool(signs) and all(signs))

    def numbers(self, *roles: Role) -> list[np.ndarray]:
        """Columns as numbers, with one decimal mark for them all. Percentages become fractions."""
        cells: list[str] = []
        scales = [100 if self.is_percentage(role) else 1 for role in roles]
        for role, scale in zip(roles, scales, strict=True):
            own = self.cells(role)
            own = [TRUTH.get(x.casefold(), x) for x in own] if role.truth else own
            cells += [x.removesuffix("%").rstrip() for x in own] if scale > 1 else own
        values = numbers(cells, self.lines * len(roles), self.separator, self.decimal)
        return [x / k for x, k in zip(values.reshape(len(roles), -1), scales, strict=True)]

    def report(self, source: Source, what: str, *facts: str) -> None:
        """Say what the table was taken to be, and warn of any column of values left over."""
        if self.advice and (lost := list(filter(self._has_values, self.unused))):
            names = called(self.header, lost)
            cause = f"the columns {names} are" if lost[1:] else f"the column {names} is"
            warn(InputWarning(f"{cause} not used", *self.advice))
        used = [f"{name} in column {called(self.header, [k])}" for name, k in self.places.items()]
        unused = f"not used: {called(self.header, self.unused)}" if self.unused else ""
        source.tell(what, ", ".join(used), unused, *facts)

    def _has_values(self, k: int) -> bool:
        """Whether a column is more than row numbers or remarks."""
        if k < min(self.places.values()) and self.header and heads_row_numbers(self.header[k]):
            return False
        cells = [text for row in self.rows[:HEAD] if (text := cell(row, k))]
        return 2 * sum(_is_value(x) or x.casefold() in TRUTH for x in cells) > len(cells)


def all_columns(
    source: Source, roles: Sequence[Role], columns: object, of: str, most_rows: int
) -> Columns:
    """A column for every role: as ``columns`` says, or by heading, or else in the roles' order.

    Args:
        source: The table, which need not have a header.
        roles: What is wanted, in the usual order of the columns.
        columns: The user's choice, or None.
        of: Whose ``columns`` that is, for messages: see ``Mention``.
        most_rows: The limit on the rows of data.
    """
    sheet = Sheet(_without_notes(source.text), source.separator)
    header, rows = _above_values(sheet, roles, source.headed)
    if len(rows) > most_rows:
        raise InputError(f"the table is over the limit of {most_rows:,} rows", "keep fewer of them")
    chosen = None if columns is None else chosen_columns(columns, header, (len(roles),))
    bounds = _bounds(header) if any(role.banded for role in roles) else None
    if bounds and (chosen is None or (bounds[0] in chosen and bounds[1] not in chosen)):
        header, rows = _as_bands(header, rows, *bounds)
    chosen = chosen or _inferred(header, rows, roles, of)
    places = {role.name: k for role, k in zip(roles, chosen, strict=True)}
    choice = Mention("columns", tuple(chosen), of=of)
    advice = "pass {} if that is right, or else choose other columns", choice
    inferred = columns is None
    return Columns(
        header, rows, places, sheet.separator, source.decimal, advice if inferred else None
    )


def headed_columns(source: Source, roles: Sequence[Role], label: Role) -> Columns:
    """The columns that are headed for any of the roles, and for the rows' ``label`` if one is."""
    sheet = Sheet(source.text, source.separator)
    rows = list(sheet)
    top = [*rows[:HEAD], sheet.commented_header()]
    first = max(top, key=lambda row: sum(bool(role.find(row.cells)) for role in roles))
    names = ", ".join(repr(role.name) for role in roles)
    if not any(role.find(first.cells) for role in roles):
        raise InputError(f"no row heads a column {' or '.join(names.rsplit(', ', 1))}")
    rows = rows if first is top[-1] else [row for row in rows if row.line > first.line]
    while rows and len(rows[-1].cells) == 1 and re.match(r"\w+: |(\S+ ){4}", rows[-1].cells[0]):
        rows.pop()  # a note
    if not rows:
        raise InputError(f"there are no rows below the header on line {first.line}")
    header = [""] * sheet.has_row_names(first, rows[:HEAD]) + first.cells
    for row in rows:
        if len(row.cells) > len(header):
            raise _too_wide(row)
    places: dict[str, int] = {}
    for role in label, *roles:
        found = role.find(header)
        if (merit := role.merit) and found:
            merits = {k: merit([cell(row, k) for row in rows[:HEAD]]) for k in found}
            found = [max(found, key=lambda k: (merits[k], bool(header[k])))]
        if len(found) > 1:
            raise InputError(f"line {first.line} heads two columns {role.name!r}", "rename one")
        if found:
            places[role.name] = found[0]
    advice = (f"the headings that count are {names}",)
    return Columns(header, rows, places, sheet.separator, source.decimal, advice)


def _without_notes(text: str) -> str:
    """Below the last number, all that follows "Source:" or "Notes:" is left out."""
    for notes in _NOTES.finditer(text, max(len(text) - 10_000, 0)):
        lines = (re.split(r"[,;|\s]+", x.strip(' \t,;"')) for x in text[notes.end() :].split("\n"))
        if not any(2 * sum(_is_value(x.strip('"')) for x in row) > len(row) > 1 for row in lines):
            return text[: notes.start()] + "\n"
    return text


def _is_value(text: str) -> bool:
    return is_number(text.removesuffix("%").rstrip()) or is_age(text)


def _count_values(row: Row) -> int:
    return sum(map(_is_value, row.cells))


def _too_wide(row: Row) -> InputError:
    return InputError(
        f"line {row.line} has more cells than the header",
        "with decimal commas, separate the cells by semicolons",
    )


def _above_values(
    sheet: Sheet, roles: Sequence[Role], headed: bool | None
) -> tuple[list[str], list[Row]]:
    """The headings, if any, and the rows of data, without the titles above or the notes below."""
    rows = list(sheet)
    if headed and len(rows) > 1:
        return rows[0].cells, rows[1:]
    start = _first_data(rows, roles)
    while 0 < start < len(rows) and _is_total(rows[start - 1]):
        start -= 1
    above, rows = rows[:start], rows[start:]
    if not rows:
        hint = f"; line {above[-1].line} has {above[-1].cells!r:.60}" if above else ""
        wanted = " and ".join(f"the {role.name}" for role in roles)
        raise InputError(f"no row has two numbers, {wanted}{hint}")
    while len(rows) > 1 and _is_note(rows[-1], sheet):
        rows.pop()

    def familiar(row: Row) -> bool:
        return any(role.find(row.cells) for role in roles)

    def fitted(row: Row) -> Row:
        shifted = sheet.has_row_names(row, rows[:HEAD])
        return Row(row.line, [""] * shifted + row.cells)

    def fits(row: Row) -> bool:
        """Headings with spaces in them cannot be told apart where spaces separate the cells."""
        return sheet.separator != " " or len(row.cells) == len(rows[0].cells)

    wordy = [fitted(row) for row in above if len(row.cells) > 1 and _is_wordy(row, roles)]
    named = [
        x for x in [sheet.commented_header(), *wordy] if x.cells[1:] and familiar(x) and fits(x)
    ]
    header = (named or wordy or [Row(0, [])])[-1]
    for row in above:
        # A faulty first row must not pass for a title.
        touches = row.line == rows[0].line - 1 or is_number(row.cells[0])
        valued = any(map(is_number, row.cells)) or (
            (len(row.cells) > 1 or header.line) and _count_values(row)
        )
        if row.line > header.line and valued and (header.line or touches):
            raise InputError(
                f"line {row.line}: {row.cells!r:.60} is not two numbers",
                "correct it, or begin the line with # if it is a title",
            )
    spanned = sheet.separator != " " and header in above[:-1] and not above[-1].cells[0]
    if spanned and len(above[-1].cells) > len(header.cells):
        header = _joined(header, above[-1])
    return _with_units(header, above) if fits(header) else [], rows


def _joined(upper: Row, lower: Row) -> Row:
    """Two rows of headings as one. An upper heading spans the empty cells to its right."""
    spans = [upper.cells[0]]
    for k in range(1, len(lower.cells)):
        spans.append(cell(upper, k) or spans[-1])
    return Row(lower.line, [f"{a} {b}".strip() for a, b in zip(spans, lower.cells, strict=True)])


def _is_total(row: Row) -> bool:
    return any(map(is_summary, row.cells[:-1])) and _count_values(row) > 0


def _with_units(header: Row, above: list[Row]) -> list[str]:
    """The headings, with any per cent sign that stands below one. One in a title may be for any."""
    headings = list(header.cells)
    marked = [(row, k) for row in above for k, x in enumerate(row.cells) if _PERCENT.search(x)]
    for row, k in marked:
        if row.line > header.line and 0 < k < len(headings):
            headings[k] += " (%)"
    if marked and not any(map(_PERCENT.search, headings)):
        cause = f"line {marked[0][0].line} speaks of percentages, but no column is headed so"
        warn(InputWarning(cause, "put % in the heading of any that is to be divided by 100"))
    return headings


def _first_data(rows: list[Row], roles: Sequence[Role]) -> int:
    """The position of the first row of two values. Above a header, "March, 2020" is a title."""
    start = None
    for k, row in enumerate(rows):
        if _is_wordy(row, roles):
            if all(role.find(row.cells) for role in roles):
                start = None
        elif _count_values(row) > 1:
            start = k if start is None else start
            if k > start + 1 or sum(map(is_number, row.cells)) > 1:
                break
    return len(rows) if start is None else start


def _is_wordy(row: Row, roles: Sequence[Role]) -> bool:
    """Whether a row could be a header: it has no values, or only years beside an "age"."""
    values = [text for text in row.cells if _is_value(text)]
    aged = any(plain(text).startswith(roles[0].name) for text in row.cells)
    return not values or (aged and all(map(_YEAR.fullmatch, values)))


def _is_note(row: Row, sheet: Sheet) -> bool:
    """Whether a row is a sentence: one cell that begins with a letter, or words alone."""
    words = sheet.separator == " " and len(row.cells) > 2 and not any(map(is_number, row.cells))
    lone = len(row.cells) == 1 and not is_age(row.cells[0])
    return row.cells[0][:1].isalpha() and (lone or words)


def _bounds(header: list[str]) -> tuple[int, int] | None:
    """The columns of the bands' lower and upper ends, if the table has such a pair."""
    for k, (lower, upper) in enumerate(itertools.pairwise(map(plain, header))):
        # Beside a column of ages, "min" and "max" are those of something else.
        of_ages = k == 0 or heads_row_numbers(header[k - 1]) or "age" in lower
        if of_ages and _LOWER.fullmatch(lower) and _UPPER.fullmatch(upper):
            return k, k + 1
    return None


def _as_bands(
    header: list[str], rows: list[Row], lower: int, upper: int
) -> tuple[list[str], list[Row]]:
    """The same table with each band written out in the first of its two columns."""

    def merged(cells: list[str], band: str) -> list[str]:
        return [*cells[:lower], band, "", *cells[upper + 1 :]]

    def band(row: Row) -> str:
        is_open = cell(row, upper).casefold() in ("", "inf", "na", "+")
        return cell(row, lower) + ("+" if is_open else f" to {cell(row, upper)}")

    return merged(header, header[lower]), [Row(x.line, merged(x.cells, band(x))) for x in rows]


def _inferred(header: list[str], rows: list[Row], roles: Sequence[Role], of: str) -> list[int]:
    """By heading; then the other columns of values in order, if just enough are left."""
    valued: set[int] = set()
    for row in rows:
        found = {k for k, text in enumerate(row.cells) if k not in valued and _is_value(text)}
        if header and max(found, default=0) >= len(header):
            raise _too_wide(row)
        valued |= found
    if len(valued) > len(roles):
        valued -= {k for k in range(min(valued) + 1) if header and heads_row_numbers(header[k])}
    headed: dict[str, int] = {}
    taken: list[int] = []
    for role in reversed(roles):  # "rate at age" heads rates
        matches = role.find(header, taken)
        taken += matches
        if len(matches) == 1:
            headed[role.name] = matches[0]
    written = [k for k in valued if not is_number(cell(rows[0], k).removesuffix("%").rstrip())]
    written = [k for k in written if is_age(cell(rows[0], k)) and k not in headed.values()]
    if roles[0].banded and len(written) == 1:
        headed.setdefault(roles[0].name, written[0])  # bands, months and the like are no rates
    rest = sorted(valued - set(headed.values()))
    enough = len(rest) == len(roles) - len(headed) or len(headed) == len(roles)
    spare = iter(rest)
    chosen = [headed[x.name] if x.name in headed else next(spare, -1) for x in roles]
    if enough:
        return chosen
    open_roles = [role.name for role in roles if role.name not in headed]
    line = next((row for row in rows if _count_values(row) > len(roles)), rows[0]).line
    # An example is given only if every choice like it is a sensible one.
    sensible = open_roles == [roles[-1].name] and rest
    example = f" for {called(header, rest[:1])}".replace("{", "{{").replace("}", "}}")
    names = tuple(role.name.upper() for role in roles)
    raise InputError(
        f"line {line}: it is not clear which column holds the {' and which the '.join(open_roles)}"
        f", of {called(header, rest)}",
        f"head the columns {' and '.join(repr(role.name) for role in roles)}, or choose them by "
        "heading or by number from 0, as in {}" + example * bool(sensible and header),
        Mention("columns", tuple(chosen), of=of)
        if sensible
        else Mention("columns", names, of=of, python=f"columns=({', '.join(names)})"),
    )
