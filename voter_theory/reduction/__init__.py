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
from voter_theory.reduction._reduce import METHODS, Reduction
from voter_theory.reduction.lineages import MOST_OPINIONS, Ancestry, Decline, ancestry, bare_decline
from voter_theory.reduction.phases import Weighting
from voter_theory.reduction.waiting import Waiting, without_jax

__all__ = [
    "METHODS",
    "MOST_OPINIONS",
    "Ancestry",
    "Decline",
    "Reduction",
    "Waiting",
    "Weighting",
    "ancestry",
    "bare_decline",
    "lag_error",
    "listener_error",
    "plain_error",
    "rounding_error",
    "sampling_error",
    "slow_minority",
    "starts_agreed",
    "whole_fractions",
    "without_jax",
]
