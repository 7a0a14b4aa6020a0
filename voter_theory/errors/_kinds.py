"""The kinds of warnings and errors, and how they reach the caller."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from types import FrameType

from voter_theory.errors._advice import SIMULATE, Advice, Mention

_OURS = ("voter_theory", "validation")


class InputError(Advice, ValueError):
    """An argument or a file is invalid."""


class NoTheoryError(InputError):
    """The model is valid but has no theory here; ``validation.simulate`` handles it."""


class InputWarning(Advice, UserWarning):
    """The input is valid, but may not mean what its author intended."""


class AccuracyWarning(Advice, UserWarning):
    """A numerical method missed its tolerance; ``Prediction.error`` says by how much."""


class ValidityWarning(Advice, UserWarning):
    """The input is valid but the theory's assumptions fail for it: check by simulation."""


def no_theory(*case: str | Mention, argument: str | None = None) -> NoTheoryError:
    """The error for a combination of features that only the simulators handle."""
    remedy = "{} takes the same arguments and handles it"
    argument = argument or next((x.name for x in case if isinstance(x, Mention)), None)
    return NoTheoryError(("there is no theory for ", *case), remedy, SIMULATE, argument=argument)


@contextlib.contextmanager
def about(argument: str) -> Iterator[None]:
    """Errors raised inside are about this argument, unless they name another."""
    try:
        yield
    except InputError as error:
        error.argument = error.argument or argument
        raise


def warn(warning: Warning) -> None:
    """Warn, pointing at the first line outside this project."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
