"""Network files become NetworkX graphs."""

from voter_theory.readers.networks._components import largest_component
from voter_theory.readers.networks._detect import FORMATS
from voter_theory.readers.networks._read import read_network

__all__ = ["FORMATS", "largest_component", "read_network"]
