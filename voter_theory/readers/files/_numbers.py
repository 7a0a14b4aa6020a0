"""Cells become numbers, with either decimal mark and with or without thousands marks."""

import contextlib
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from voter_theory.errors import InputError, Mention


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_ZERO = re.compile(r"[-+]?(0+[.,]?0*|[.,]0+)(e[-+]?\d+)? ?%?|false", re.IGNORECASE)
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}
"""The numbers that words stand for, in the columns that may hold them."""


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return cell.isdecimal() or any(_read(cell, mark) is not None for mark in _NUMBER)


def is_zero(cell: str) -> bool:
    """Whether a cell is 0, however it is spelled."""
    return bool(_ZERO.fullmatch(cell))


def numbers(
    cells: Sequence[str], lines: Sequence[int], separator: str, decimal: str | None
) -> np.ndarray:
    """The finite numbers in some cells, all read with one decimal mark."""
    joined = "".join(cells)
    plain = decimal == "." or (decimal is None and separator != ";") or "." not in joined
    if plain and "_" not in joined:
        with contextlib.suppress(ValueError):
            values = np.fromiter(map(float, cells), float, len(cells))
            if np.isfinite(values).all():
                return values
    mark = decimal or _decimal_mark(cells, lines, separator)
    values = np.array([_read(cell, mark) for cell in cells], float)
    for k in np.flatnonzero(~np.isfinite(values))[:1]:
        what = f"{cells[k]!r:.40} is not a finite number" if cells[k] else "a number is missing"
        if np.isnan(values[k]) and is_number(cells[k]):
            what += f" with the decimal mark {mark!r}"
        raise InputError(f"line {lines[k]}: {what}", "correct it or remove the row")
    return values


def _read(cell: str, mark: str) -> float | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return float(cell.translate(_TO_PLAIN[mark])) if _NUMBER[mark].fullmatch(cell) else None


def _decimal_mark(cells: Sequence[str], lines: Sequence[int], separator: str) -> str:
    """The mark of the first cell that can be read only one way, or else the usual one."""
    usual, unusual = (",", ".") if separator == ";" else (".", ",")
    doubtful = None
    for cell, line in zip(cells, lines, strict=True):
        point, comma = _read(cell, "."), _read(cell, ",")
        if (point is None) != (comma is None):
            return "." if comma is None else ","
        if point != comma and unusual in cell and not doubtful:
            doubtful = f"line {line}: {cell!r:.40} may be {point:g} or {comma:g}"
    if doubtful:
        marks = Mention("decimal", "."), Mention("decimal", ",")
        raise InputError(doubtful, "say which mark is the decimal one with {} or {}", *marks)
    return usual
