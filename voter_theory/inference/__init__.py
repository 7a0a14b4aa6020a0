"""``fit`` and its result: counts over time become a time scale and a growth."""

from voter_theory.inference._course import Forecast, Path
from voter_theory.inference._fit import Fit, fit, fit_printout, without_selection
from voter_theory.inference._likelihood import log_likelihood
from voter_theory.inference._population import Population

__all__ = [
    "Fit",
    "Forecast",
    "Path",
    "Population",
    "fit",
    "fit_printout",
    "log_likelihood",
    "without_selection",
]
