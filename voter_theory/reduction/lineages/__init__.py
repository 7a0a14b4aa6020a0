"""How ancestral lineages thin out under the real rates, which corrects the large-N theory."""

from voter_theory.reduction.lineages._ancestry import Ancestry, ancestry, bare_decline
from voter_theory.reduction.lineages._classes import MOST_OPINIONS
from voter_theory.reduction.lineages._decline import Decline

__all__ = ["MOST_OPINIONS", "Ancestry", "Decline", "ancestry", "bare_decline"]
