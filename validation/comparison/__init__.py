"""Theory beside simulation, with a verdict."""

from validation.comparison._compare import compare
from validation.comparison._result import Comparison

__all__ = ["Comparison", "compare"]
