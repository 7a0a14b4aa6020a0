"""Theory of the voter model with time-dependent update rates (Baxter 2011)."""

from voter_theory import plots
from voter_theory._version import __version__
from voter_theory.arguments import Group
from voter_theory.errors import AccuracyWarning, NoTheoryError, ValidityWarning
from voter_theory.inference import Fit, fit, log_likelihood
from voter_theory.infinite import MeanField, mean_field
from voter_theory.model import Rate, constant, intervals, linear, quadratic, sine, steps, table
from voter_theory.prediction import Course, Prediction, predict
from voter_theory.readers import (
    Counts,
    largest_component,
    rate,
    read_counts,
    read_network,
    read_rate,
)

__all__ = [
    "AccuracyWarning",
    "Counts",
    "Course",
    "Fit",
    "Group",
    "MeanField",
    "NoTheoryError",
    "Prediction",
    "Rate",
    "ValidityWarning",
    "__version__",
    "constant",
    "fit",
    "intervals",
    "largest_component",
    "linear",
    "log_likelihood",
    "mean_field",
    "plots",
    "predict",
    "quadratic",
    "rate",
    "read_counts",
    "read_network",
    "read_rate",
    "sine",
    "steps",
    "table",
]
