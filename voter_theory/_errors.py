"""Warnings and errors, and how they reach the caller."""

import sys
import warnings
from types import FrameType


class AccuracyWarning(UserWarning):
    """A numerical method missed its tolerance; ``Prediction.error`` says by how much."""


class ValidityWarning(UserWarning):
    """The input is valid but the theory's assumptions fail for it: check by simulation."""


class NoTheoryError(ValueError):
    """The model is valid but has no theory here; ``validation.simulate`` handles it."""


def no_theory(case: str) -> NoTheoryError:
    """The error for a combination of features that only the simulators handle."""
    return NoTheoryError(
        f"there is no theory for {case}; validation.simulate takes the same arguments "
        "and handles it"
    )


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first line outside this project."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


_OURS = ("voter_theory", "validation")
