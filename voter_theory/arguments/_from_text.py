"""The text of a flag becomes an argument."""

import re
from pathlib import Path

from voter_theory.errors import InputError
from voter_theory.model import Formula, Intervals, Rate, intervals, names
from voter_theory.readers import parse_function


def number_or_formula(text: str) -> float | Rate:
    """A number, also if it is written as arithmetic such as 1/3, or else a function of s."""
    try:
        return float(text)
    except ValueError:
        function = parse_function(text)
    constant = isinstance(function, Formula) and "s" not in names(function.tree)
    return float(function(0.0)) if constant else function


def numbers_or_formulas(words: list[str]) -> list[float | Rate]:
    """Several of them: a word each, or one word with commas."""
    return [number_or_formula(x) for x in (words[0].split(",") if len(words) == 1 else words)]


def one_or_several_numbers(words: list[str]) -> float | list[float]:
    """The same, where only numbers will do."""
    values = numbers_or_formulas(words)
    numbers = [value for value in values if isinstance(value, float)]
    if len(numbers) < len(values):
        raise InputError(f"{' '.join(words)!r:.40} must be numbers, and not depend on s")
    return numbers if len(numbers) > 1 else numbers[0]


def function_or_number(words: list[str]) -> float | Rate:
    """One of them, which spaces may have cut into words."""
    return number_or_formula(" ".join(words))


def names_a_file(word: str) -> bool:
    """Whether a word ends as a file's name does, and a formula cannot."""
    return bool(re.search(r"\.[A-Za-z]{2,4}$", word))


def intervals_from_text(text: str) -> Intervals:
    """A SciPy distribution as Python writes it, a list of numbers, or a file of them.

    >>> intervals_from_text("gamma(2, scale=3)"), intervals_from_text("1, 3")
    (gamma intervals of mean 6, 2 observed intervals of mean 2)
    """
    if names_a_file(text):
        lines = Path(text).expanduser().read_text("utf-8-sig", "replace").strip().splitlines()
        headed = bool(lines and re.match(r"[\"'#]?\s*[^\W\d]", lines[0]))
        remedy = "give one interval a line, with a decimal point"
        return intervals([_number(x, remedy) for x in lines[headed:] if x.strip()])
    remedy = "give a distribution such as 'lognorm(1, scale=2)', numbers such as 1,1,4, or a file"
    if not (call := re.fullmatch(r"\s*([a-z]\w*)\s*(?:\((.*)\))?\s*", text)):
        return intervals([_number(x, remedy) for x in text.replace(",", " ").split()])
    from scipy import stats

    family = getattr(stats, call[1], None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"scipy.stats has no distribution {call[1]!r:.40}", remedy)
    pairs = [part.rpartition("=") for part in (call[2] or "").split(",") if part.strip()]
    named = {key.strip(): _number(value, remedy) for key, _, value in pairs if key}
    try:
        frozen = family(*(_number(value, remedy) for key, _, value in pairs if not key), **named)
    except TypeError:
        takes = ", ".join(filter(None, [family.shapes, "loc", "scale" * hasattr(family, "pdf")]))
        raise InputError(f"the parameters of {call[1]} are {takes}", remedy) from None
    return intervals(frozen)


def _number(text: str, remedy: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"in the intervals, {text.strip()!r:.40} is no number", remedy) from None
