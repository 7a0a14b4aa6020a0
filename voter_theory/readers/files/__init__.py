"""A file becomes text, rows of cells and numbers, whatever it is about."""

from voter_theory.readers.files._numbers import check_decimal, is_number, numbers
from voter_theory.readers.files._rows import HEAD, Row, Sheet, cell, chosen_columns
from voter_theory.readers.files._text import FilePath, lines, naming, read_text

__all__ = [
    "HEAD",
    "FilePath",
    "Row",
    "Sheet",
    "cell",
    "check_decimal",
    "chosen_columns",
    "is_number",
    "lines",
    "naming",
    "numbers",
    "read_text",
]
