"""Matplotlib plots of results. Each draws on ``ax``, or on a new figure, and returns it."""

from voter_theory.plots._counts import counts
from voter_theory.plots._infinite import profiles, s_curve
from voter_theory.plots._shares import course, stationary
from voter_theory.plots._times import distribution, rate, sweep

__all__ = ["counts", "course", "distribution", "profiles", "rate", "s_curve", "stationary", "sweep"]
