"""Shares and a clock become moments and distributions. This layer knows no voters."""

from voter_theory.diffusion._clock import Clock, Steady
from voter_theory.diffusion._law import MAX_MOMENT, Law
from voter_theory.diffusion._neutral import Neutral
from voter_theory.diffusion._periodic import Periodic
from voter_theory.diffusion._selection import Selected
from voter_theory.diffusion._time import ConsensusTime

__all__ = [
    "MAX_MOMENT",
    "Clock",
    "ConsensusTime",
    "Law",
    "Neutral",
    "Periodic",
    "Selected",
    "Steady",
]
