"""Closed forms and expansions, derived by sympy."""

from voter_theory.symbolic.derivation._expansions import large_S, small_S
from voter_theory.symbolic.derivation._moments import exit_probability, moment
from voter_theory.symbolic.derivation._networks import degree_size, scale_free_exponent
from voter_theory.symbolic.derivation._pieces import SWITCHES
from voter_theory.symbolic.derivation._precise_tau0 import precise_tau0
from voter_theory.symbolic.derivation._rates import FAMILIES, from_tree, join, rate
from voter_theory.symbolic.derivation._share import (
    share_moment,
    stationary_density,
    stationary_moment,
)
from voter_theory.symbolic.derivation._waiting import (
    effective_size,
    inverse_moment,
    mean_time,
    mean_waiting_time,
    waiting_time,
)

__all__ = [
    "FAMILIES",
    "SWITCHES",
    "degree_size",
    "effective_size",
    "exit_probability",
    "from_tree",
    "inverse_moment",
    "join",
    "large_S",
    "mean_time",
    "mean_waiting_time",
    "moment",
    "precise_tau0",
    "rate",
    "scale_free_exponent",
    "share_moment",
    "small_S",
    "stationary_density",
    "stationary_moment",
    "waiting_time",
]
