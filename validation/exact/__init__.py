"""The exact law of the consensus time: the ground truth for the simulators."""

from validation.exact._result import Exact
from validation.exact._solve import exact, solve

__all__ = ["Exact", "exact", "solve"]
