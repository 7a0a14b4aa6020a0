"""A network gives the effective size that replaces N."""

from voter_theory.reduction.networks._arcs import arcs
from voter_theory.reduction.networks._pooling import pooling
from voter_theory.reduction.networks._size import NetworkSize, effective_size

__all__ = ["NetworkSize", "arcs", "effective_size", "pooling"]
