"""Theory of the voter model with time-dependent update rates (Baxter 2011)."""

from voter_theory._errors import AccuracyWarning, NoTheoryError, ValidityWarning
from voter_theory._version import __version__
from voter_theory.model._profile import Rate
from voter_theory.model._rates import constant, linear, quadratic, sine, steps
from voter_theory.prediction import Prediction, predict
from voter_theory.readers._arguments import Group
from voter_theory.readers._formula import rate

__all__ = [
    "AccuracyWarning",
    "Group",
    "NoTheoryError",
    "Prediction",
    "Rate",
    "ValidityWarning",
    "__version__",
    "constant",
    "linear",
    "predict",
    "quadratic",
    "rate",
    "sine",
    "steps",
]
