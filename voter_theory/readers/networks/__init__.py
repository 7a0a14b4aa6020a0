"""Network files become NetworkX graphs."""

from voter_theory.readers.networks._read import largest_component, read_network

__all__ = ["largest_component", "read_network"]
