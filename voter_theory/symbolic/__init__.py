"""The theory's laws as sympy expressions, with their LaTeX and their numbers.

The symbols are ``xi0``, ``N``, ``tau0``, ``s``, ``S``, ``r0``, ``r_d``, ``sigma`` (selection),
``gamma`` (the degree exponent), ``q1`` = ⟨q⟩, ``q2`` = ⟨q²⟩, and the undefined function ``r``.
"""

from voter_theory.symbolic._backward import exit_probability, moment
from voter_theory.symbolic._expansions import large_S, small_S
from voter_theory.symbolic._lambdify import lambdify
from voter_theory.symbolic._latex import latex
from voter_theory.symbolic._networks import degree_size, scale_free_exponent
from voter_theory.symbolic._polylog import HarmonicPolylog
from voter_theory.symbolic._precise import precise_tau0
from voter_theory.symbolic._rates import rate
from voter_theory.symbolic._symbols import N, S, gamma, q1, q2, r, r0, r_d, s, sigma, tau0, xi0
from voter_theory.symbolic._waiting import (
    inverse_moment,
    mean_time,
    mean_waiting_time,
    waiting_time,
)

__all__ = [
    "HarmonicPolylog",
    "N",
    "S",
    "degree_size",
    "exit_probability",
    "gamma",
    "inverse_moment",
    "lambdify",
    "large_S",
    "latex",
    "mean_time",
    "mean_waiting_time",
    "moment",
    "precise_tau0",
    "q1",
    "q2",
    "r",
    "r0",
    "r_d",
    "rate",
    "s",
    "scale_free_exponent",
    "sigma",
    "small_S",
    "tau0",
    "waiting_time",
    "xi0",
]
