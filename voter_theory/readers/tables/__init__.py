"""Tables become rates by age, or values for each agent."""

from voter_theory.readers.tables._agents import read_agents
from voter_theory.readers.tables._rates import read_rate

__all__ = ["read_agents", "read_rate"]
