"""The paper's effective size, which treats every edge as redrawn at every update."""

from voter_theory.model import Network
from voter_theory.reduction._stationary import stationary


def degree_size(network: Network) -> float:
    """N ⟨q⟩² / ⟨q²⟩, written as 1 / Σ π² so that it covers weights and directions too."""
    pi = stationary(network)
    return float(1 / (pi @ pi))
