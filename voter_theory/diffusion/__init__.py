"""Shares and a clock become moments and distributions. This layer knows no voters."""

from voter_theory.diffusion._consensus_time import ConsensusTime
from voter_theory.diffusion.clocks import Periodic, Steady
from voter_theory.diffusion.laws import (
    MAX_MOMENT,
    FiniteLaw,
    Law,
    Neutral,
    Selected,
    StagedLaw,
    Stages,
)

__all__ = [
    "MAX_MOMENT",
    "ConsensusTime",
    "FiniteLaw",
    "Law",
    "Neutral",
    "Periodic",
    "Selected",
    "StagedLaw",
    "Stages",
    "Steady",
]
