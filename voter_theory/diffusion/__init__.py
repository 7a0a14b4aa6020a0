"""Shares and a clock become moments and distributions. This layer knows no voters."""

from voter_theory.diffusion._consensus_time import ConsensusTime
from voter_theory.diffusion.clocks import Periodic, Stalling, Steady
from voter_theory.diffusion.laws import (
    MAX_MOMENT,
    FiniteLaw,
    Law,
    Matched,
    Neutral,
    Selected,
    Spread,
    matching,
    plain_spread,
    quantile,
    reading,
    spread_by_levels,
    spread_on_clock,
    uncrowded,
)
from voter_theory.diffusion.share import Pushed, Share, WrightFisher

__all__ = [
    "MAX_MOMENT",
    "ConsensusTime",
    "FiniteLaw",
    "Law",
    "Matched",
    "Neutral",
    "Periodic",
    "Pushed",
    "Selected",
    "Share",
    "Spread",
    "Stalling",
    "Steady",
    "WrightFisher",
    "matching",
    "plain_spread",
    "quantile",
    "reading",
    "spread_by_levels",
    "spread_on_clock",
    "uncrowded",
]
