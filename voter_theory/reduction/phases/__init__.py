"""The agents' phases give each a weight, and so ξ0 and τ0."""

from voter_theory.reduction.phases._uneven import uneven
from voter_theory.reduction.phases._uniform import even
from voter_theory.reduction.phases._weighting import Weighting

__all__ = ["Weighting", "even", "uneven"]
