"""Clocks, which say how the diffusion's time u advances with real time t.

Each is a ``record`` with the methods of ``Steady``, for a continuous u(t) that never falls.
"""

from voter_theory.diffusion.clocks._periodic import Periodic
from voter_theory.diffusion.clocks._stalling import Stalling
from voter_theory.diffusion.clocks._steady import Steady

__all__ = ["Periodic", "Stalling", "Steady"]
