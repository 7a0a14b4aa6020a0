"""What headings mean in any table, and the columns that a user chooses by them."""

import re
from collections.abc import Iterable, Sequence

from voter_theory.errors import InputError

_ROW_NUMBERS = re.compile(r"|unnamed\d+|index|level0|rownames?|row(id|number)?")


def plain(heading: str) -> str:
    """A heading without its unit, capitals or punctuation.

    >>> plain("Node_ID (from 0)")
    'nodeid'
    """
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w)\s*[(\[].*", "", heading[:100])).casefold()


def heads_row_numbers(heading: str) -> bool:
    """Whether this is what pandas or R puts above the numbers or names of the rows."""
    return heading == "...1" or bool(_ROW_NUMBERS.fullmatch(plain(heading)))


def called(header: Sequence[str], columns: Iterable[int]) -> str:
    """Columns as a message names them: by heading, or else by number from 0."""
    names = [repr(header[k][:40]) if k < len(header) and header[k] else str(k) for k in columns]
    return ", ".join(names[:12]) + ", ..." * (len(names) > 12)


def chosen_columns(columns: object, header: Sequence[str], counts: tuple[int, ...]) -> list[int]:
    """The positions of the columns that a user gave by heading or by number."""
    if not isinstance(columns, list | tuple) or len(columns) not in counts:
        raise InputError(f"columns must list {' or '.join(map(str, counts))} headings or numbers")
    headings = [heading.casefold() for heading in header]
    found = []
    for column in columns:
        # A number beyond the last column may be a heading, such as a year.
        by_heading = not isinstance(column, int) or column >= len(headings)
        if by_heading and headings.count(str(column).casefold()) == 1:
            column = headings.index(str(column).casefold())
        if not isinstance(column, int) or column < 0 or column in found:
            raise InputError(
                f"columns: {column!r:.40} must be a distinct column number, from 0, "
                f"or one of the headings {list(header)!r:.200}"
            )
        found.append(column)
    return found
