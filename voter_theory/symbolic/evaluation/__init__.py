"""Expressions become numbers whose error is bounded."""

from voter_theory.symbolic.evaluation._bessel import Damped
from voter_theory.symbolic.evaluation._equivalent import Equivalent
from voter_theory.symbolic.evaluation._lambdify import lambdify
from voter_theory.symbolic.evaluation._polylog import HarmonicPolylog, Word
from voter_theory.symbolic.evaluation._precise import refined

__all__ = ["Damped", "Equivalent", "HarmonicPolylog", "Word", "lambdify", "refined"]
