"""``predict`` and its result, which join a reduction to the diffusion."""

from voter_theory.prediction._caveats import THEORY_TOLERANCE
from voter_theory.prediction._course import Course, course_rows, horizon
from voter_theory.prediction._prediction import (
    Prediction,
    predict,
    results_of,
    solution_of,
    variant_of,
)
from voter_theory.prediction._solution import Solution

__all__ = [
    "THEORY_TOLERANCE",
    "Course",
    "Prediction",
    "Solution",
    "course_rows",
    "horizon",
    "predict",
    "results_of",
    "solution_of",
    "variant_of",
]
