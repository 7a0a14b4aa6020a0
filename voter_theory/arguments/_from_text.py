"""The text of a flag becomes an argument."""

from voter_theory.model import Formula, Rate, names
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
