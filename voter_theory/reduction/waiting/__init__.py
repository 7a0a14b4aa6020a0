"""The paper's mean waiting time τ(s), and the meshes that resolve it."""

from voter_theory.reduction.waiting._moving_jumps import moving_breaks
from voter_theory.reduction.waiting._sampling import known, sampled
from voter_theory.reduction.waiting._tau import Waiting, waiting_time

__all__ = ["Waiting", "known", "moving_breaks", "sampled", "waiting_time"]
