"""Simulators and exact solvers that check the theory. They take the arguments of ``predict``."""

from validation.exact import Exact, exact

__all__ = ["Exact", "exact"]
