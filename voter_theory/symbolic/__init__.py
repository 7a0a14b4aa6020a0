"""The theory's laws as sympy expressions, with their LaTeX and their numbers.

The symbols are ``xi0``, ``N``, ``tau0``, ``s``, ``S``, ``r0``, ``r_d``, ``sigma`` (selection),
``t`` (time), ``xi`` (the share), ``gamma`` (the degree exponent), ``q1`` = ⟨q⟩, ``q2`` = ⟨q²⟩, and
the undefined function ``r``.
"""

from voter_theory.symbolic._symbols import (
    N,
    S,
    gamma,
    q1,
    q2,
    r,
    r0,
    r_d,
    s,
    sigma,
    t,
    tau0,
    xi,
    xi0,
)
from voter_theory.symbolic.derivation import (
    degree_size,
    effective_size,
    exit_probability,
    inverse_moment,
    large_S,
    mean_time,
    mean_waiting_time,
    moment,
    precise_tau0,
    rate,
    scale_free_exponent,
    share_moment,
    small_S,
    stationary_density,
    stationary_moment,
    waiting_time,
)
from voter_theory.symbolic.evaluation import HarmonicPolylog, lambdify
from voter_theory.symbolic.typesetting import latex

__all__ = [
    "HarmonicPolylog",
    "N",
    "S",
    "degree_size",
    "effective_size",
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
    "share_moment",
    "sigma",
    "small_S",
    "stationary_density",
    "stationary_moment",
    "t",
    "tau0",
    "waiting_time",
    "xi",
    "xi0",
]
