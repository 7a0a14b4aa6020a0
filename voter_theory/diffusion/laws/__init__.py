"""Laws of the consensus time, in the diffusion's own time u."""

from voter_theory.diffusion.laws._head_start import FiniteLaw
from voter_theory.diffusion.laws._law import MAX_MOMENT, Law, Retimed, Tails, taint
from voter_theory.diffusion.laws._lineage_times import (
    Spread,
    plain_spread,
    reading,
    spread_by_levels,
    spread_on_clock,
    uncrowded,
)
from voter_theory.diffusion.laws._matched import Matched, matching
from voter_theory.diffusion.laws._neutral import Neutral
from voter_theory.diffusion.laws._quantile import quantile
from voter_theory.diffusion.laws._selection import Selected

__all__ = [
    "MAX_MOMENT",
    "FiniteLaw",
    "Law",
    "Matched",
    "Neutral",
    "Retimed",
    "Selected",
    "Spread",
    "Tails",
    "matching",
    "plain_spread",
    "quantile",
    "reading",
    "spread_by_levels",
    "spread_on_clock",
    "taint",
    "uncrowded",
]
