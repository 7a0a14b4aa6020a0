"""Clocks, which say how the diffusion's time u advances with real time t."""

from voter_theory.diffusion.clocks._periodic import Periodic
from voter_theory.diffusion.clocks._steady import Clock, Steady

__all__ = ["Clock", "Periodic", "Steady"]
