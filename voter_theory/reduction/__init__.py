"""A model becomes the conserved shares ξ0 and a time scale."""

from voter_theory.reduction._reduce import METHODS, Reduction

__all__ = ["METHODS", "Reduction"]
