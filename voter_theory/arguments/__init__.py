"""The model's arguments, each defined once, and the ``Model`` that they become."""

from voter_theory.arguments._build import build_model
from voter_theory.arguments._definitions import ARGUMENTS, ModelArguments, takes_model
from voter_theory.arguments._from_text import intervals_from_text, names_a_file
from voter_theory.arguments._group import Group, Rates
from voter_theory.arguments._points import Values, against, opinion, points
from voter_theory.arguments._start import MAX_OPINIONS
from voter_theory.arguments._types import Periods

__all__ = [
    "ARGUMENTS",
    "MAX_OPINIONS",
    "Group",
    "ModelArguments",
    "Periods",
    "Rates",
    "Values",
    "against",
    "build_model",
    "intervals_from_text",
    "names_a_file",
    "opinion",
    "points",
    "takes_model",
]
