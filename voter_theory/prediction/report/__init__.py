"""A prediction's formulas with its values, as LaTeX. It needs sympy, so import it on demand."""

from voter_theory.prediction.report._results import report

__all__ = ["report"]
