"""Text and files become rates and graphs."""

from voter_theory.readers.files import READINGS
from voter_theory.readers.formulas import check_limits, parse, parse_function, rate
from voter_theory.readers.networks import FORMATS, largest_component, read_network
from voter_theory.readers.tables import read_agents, read_rate

__all__ = [
    "FORMATS",
    "READINGS",
    "check_limits",
    "largest_component",
    "parse",
    "parse_function",
    "rate",
    "read_agents",
    "read_network",
    "read_rate",
]
