"""Errors and warnings, which carry their argument and their remedy as data."""

from voter_theory.errors._advice import COMPARE, SIMULATE, Advice, Mention
from voter_theory.errors._kinds import (
    AccuracyWarning,
    InputError,
    InputWarning,
    NoTheoryError,
    ValidityWarning,
    about,
    no_theory,
    warn,
)

__all__ = [
    "COMPARE",
    "SIMULATE",
    "AccuracyWarning",
    "Advice",
    "InputError",
    "InputWarning",
    "Mention",
    "NoTheoryError",
    "ValidityWarning",
    "about",
    "no_theory",
    "warn",
]
