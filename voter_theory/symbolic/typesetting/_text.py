"""Numbers, names and users' words as LaTeX that both pdflatex and MathJax read."""

import itertools
import re
import unicodedata
from typing import SupportsFloat


def _command(letter: str) -> str:
    _, case, _, spelled = unicodedata.name(letter).lower().replace("lamda", "lambda").split()
    return spelled.title() if case == "capital" else spelled


_LETTERS = {letter: _command(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
# Each is set in math mode, where both LaTeX and MathJax know it.
_SPECIAL = {c: "\\" + c for c in "#$%&_{}"} | {"\\": r"\backslash", "^": r"\wedge", "~": r"\sim"}
_SPECIAL |= {"<": "<", ">": ">", "|": r"\vert"}
_SPECIAL |= {letter: "\\" + name for letter, name in _LETTERS.items()}


def text(words: str) -> str:
    """A user's words, set as they were typed and never read as LaTeX.

    Accents are dropped, and other letters that pdflatex lacks become their code points.
    """

    def plain(c: str) -> str:
        if c in _SPECIAL or " " <= c <= "~":
            return c
        return "" if unicodedata.combining(c) else " " if c.isspace() else f"U+{ord(c):04X}"

    words = "".join(map(plain, unicodedata.normalize("NFKD", words)))
    runs = (
        (special, "".join(run)) for special, run in itertools.groupby(words, _SPECIAL.__contains__)
    )
    return "".join(
        "".join(f"{{{_SPECIAL[c]}}}" for c in run) if special else rf"\text{{{run}}}"
        for special, run in runs
    )


def name(identifier: str) -> str:
    """A letter, Greek or Latin, with a short subscript is mathematics; any other name is text."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_([A-Za-z0-9]+)|([0-9]+))?", identifier)
    head = _LETTERS.get(match[1], match[1]) if match else ""
    if not match or not (head in _LETTERS.values() or re.fullmatch("[A-Za-z]", head)):
        return text(identifier)
    index = match[2] or match[3] or ""
    index = index if len(index) < 2 or index.isdigit() else text(index)
    return (head if len(head) == 1 else "\\" + head) + (f"_{{{index}}}" if index else "")


def number(value: SupportsFloat, digits: int = 6) -> str:
    r"""A number to so many significant digits.

    >>> print(number(612.34567), number(2.5e-9), number(float("inf")))
    612.346 2.5 \times 10^{-9} \infty
    """
    mantissa, _, power = f"{float(value) + 0.0:.{digits}g}".partition("e")
    if power:
        return (
            f"10^{{{int(power)}}}" if mantissa == "1" else rf"{mantissa} \times 10^{{{int(power)}}}"
        )
    return mantissa.replace("inf", r"\infty").replace("nan", r"\text{undefined}")
