"""Tables become rates by age, values for each agent, or counts over time."""

from voter_theory.readers.tables._agents import read_agents
from voter_theory.readers.tables._counts import read_counts
from voter_theory.readers.tables._observed import Counts, as_times, numbered, observed
from voter_theory.readers.tables._rates import read_rate

__all__ = ["Counts", "as_times", "numbered", "observed", "read_agents", "read_counts", "read_rate"]
