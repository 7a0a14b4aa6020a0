"""Laws of the consensus time, in the diffusion's own time u."""

from voter_theory.diffusion.laws._head_start import FiniteLaw
from voter_theory.diffusion.laws._law import MAX_MOMENT, Law, taint
from voter_theory.diffusion.laws._neutral import Neutral
from voter_theory.diffusion.laws._quantile import quantile
from voter_theory.diffusion.laws._selection import Selected
from voter_theory.diffusion.laws._staged import StagedLaw, Stages

__all__ = [
    "MAX_MOMENT",
    "FiniteLaw",
    "Law",
    "Neutral",
    "Selected",
    "StagedLaw",
    "Stages",
    "quantile",
    "taint",
]
