"""Simulators and exact solvers that check the theory. They take the arguments of ``predict``."""

from validation.comparison import Comparison, compare
from validation.exact import Exact, exact
from validation.jobs import Simulation, load, simulate

__all__ = ["Comparison", "Exact", "Simulation", "compare", "exact", "load", "simulate"]
