"""The paper's mean waiting time τ(s), and the meshes that resolve it."""

from voter_theory.reduction.waiting._lives import waitings_of_lives
from voter_theory.reduction.waiting._moving_jumps import moving_breaks
from voter_theory.reduction.waiting._sampling import known, sampled, without_jax
from voter_theory.reduction.waiting._tau import Waiting, mirrored, waiting_time

__all__ = [
    "Waiting",
    "known",
    "mirrored",
    "moving_breaks",
    "sampled",
    "waiting_time",
    "waitings_of_lives",
    "without_jax",
]
