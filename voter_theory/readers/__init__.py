"""Text and files become rates, graphs and counts."""

from voter_theory.readers.files import READINGS, FileLike
from voter_theory.readers.formulas import check_limits, parse, parse_function, rate
from voter_theory.readers.networks import FORMATS, largest_component, read_network
from voter_theory.readers.tables import (
    Counts,
    as_times,
    numbered,
    observed,
    read_agents,
    read_counts,
    read_rate,
)

__all__ = [
    "FORMATS",
    "READINGS",
    "Counts",
    "FileLike",
    "as_times",
    "check_limits",
    "largest_component",
    "numbered",
    "observed",
    "parse",
    "parse_function",
    "rate",
    "read_agents",
    "read_counts",
    "read_network",
    "read_rate",
]
