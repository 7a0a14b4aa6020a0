"""A file becomes text, rows of cells and numbers, whatever it is about."""

from voter_theory.readers.files._containers import Limits, check_no_entities
from voter_theory.readers.files._headings import called, chosen_columns, heads_row_numbers, plain
from voter_theory.readers.files._numbers import TRUTH, is_number, is_zero, numbers
from voter_theory.readers.files._rows import HEAD, Row, Sheet, cell, is_counter, spaced_rows
from voter_theory.readers.files._source import READINGS, FileLike, Source, opened
from voter_theory.readers.files._text import line_of, lines

__all__ = [
    "HEAD",
    "READINGS",
    "TRUTH",
    "FileLike",
    "Limits",
    "Row",
    "Sheet",
    "Source",
    "called",
    "cell",
    "check_no_entities",
    "chosen_columns",
    "heads_row_numbers",
    "is_counter",
    "is_number",
    "is_zero",
    "line_of",
    "lines",
    "numbers",
    "opened",
    "plain",
    "spaced_rows",
]
