"""Theory of the voter model with time-dependent update rates (Baxter 2011)."""

from voter_theory import plots
from voter_theory._version import __version__
from voter_theory.arguments import Group
from voter_theory.errors import AccuracyWarning, NoTheoryError, ValidityWarning
from voter_theory.model import Rate, constant, intervals, linear, quadratic, sine, steps, table
from voter_theory.prediction import Course, Prediction, predict
from voter_theory.readers import largest_component, rate, read_network, read_rate

__all__ = [
    "AccuracyWarning",
    "Course",
    "Group",
    "NoTheoryError",
    "Prediction",
    "Rate",
    "ValidityWarning",
    "__version__",
    "constant",
    "intervals",
    "largest_component",
    "linear",
    "plots",
    "predict",
    "quadratic",
    "rate",
    "read_network",
    "read_rate",
    "sine",
    "steps",
    "table",
]
