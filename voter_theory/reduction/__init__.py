"""A model becomes the conserved shares ξ0 and a time scale."""

from voter_theory.reduction._neglected import (
    lag_error,
    listener_error,
    plain_error,
    rounding_error,
    sampling_error,
    slow_minority,
    starts_agreed,
    whole_fractions,
)
from voter_theory.reduction._pushes import early_error, push_error, push_rates
from voter_theory.reduction._reduce import METHODS, Reduction
from voter_theory.reduction._zealots import Zealots, set_apart
from voter_theory.reduction.lineages import MOST_OPINIONS, Ancestry, Decline, ancestry, bare_decline
from voter_theory.reduction.phases import Weighting
from voter_theory.reduction.waiting import Waiting, sampled, without_jax

__all__ = [
    "METHODS",
    "MOST_OPINIONS",
    "Ancestry",
    "Decline",
    "Reduction",
    "Waiting",
    "Weighting",
    "Zealots",
    "ancestry",
    "bare_decline",
    "early_error",
    "lag_error",
    "listener_error",
    "plain_error",
    "push_error",
    "push_rates",
    "rounding_error",
    "sampled",
    "sampling_error",
    "set_apart",
    "slow_minority",
    "starts_agreed",
    "whole_fractions",
    "without_jax",
]
