"""A network gives the effective size that replaces N."""

from voter_theory.reduction.networks._ageing import Levels
from voter_theory.reduction.networks._size import NetworkSize, effective_size

__all__ = ["Levels", "NetworkSize", "effective_size"]
