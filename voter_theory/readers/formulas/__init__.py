"""Formulas become rates, without ever being run as Python."""

from voter_theory.readers.formulas._parser import parse
from voter_theory.readers.formulas._read import parse_function, rate
from voter_theory.readers.formulas._vocabulary import check_limits

__all__ = ["check_limits", "parse", "parse_function", "rate"]
