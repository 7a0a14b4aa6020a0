"""Link and invasion updates, and a fixed influence, are the voter update on other weights."""

from collections.abc import Mapping

import numpy as np

from voter_theory.model._families import PerAgent
from voter_theory.model._network import Network, remembered
from voter_theory.model._rate import Rate
from voter_theory.numerics import Array, record

UPDATES = ("voter", "link", "invasion")


def as_voter_update(network: Network, update: str) -> tuple[Network, np.ndarray | None]:
    """The network and the factor on each node's rate, if they differ, that give this update.

    With weights w_ij, and o_j = Σ_i w_ij, node i copies j at a rate in proportion to

    - voter: w_ij / Σ_j w_ij. A node is chosen, and copies a neighbour.
    - link: w_ij. An arc is chosen.
    - invasion: w_ij / o_j. A node is chosen, and a neighbour copies it.

    The factors have mean 1 over the nodes that copy anyone, which keeps the unit of time.
    A sequence of degrees stands for w_ij = d_i d_j.
    """
    if update == "voter":
        return network, None
    degrees, rates = network.degrees, network.degrees
    if network.weights is None:
        pull = degrees if update == "link" else 1 / (degrees.sum() - degrees)
        network, rates = Network(network.nodes, pull, None), degrees * (pull.sum() - pull)
    elif update == "invasion":
        weights = network.weights.copy()
        rows = np.repeat(np.arange(len(degrees)), np.diff(weights.indptr))
        # A factor on a whole row changes no choice, and this one keeps a symmetric graph so.
        own = np.ones(len(degrees)) if network.directed else degrees
        out = weights.sum(axis=0) if network.directed else degrees
        weights.data = weights.data / (out[weights.indices] * own[rows])
        network = Network(network.nodes, weights.sum(axis=1), weights)
        rates = network.degrees * own
    factors = np.where(rates > 0, rates / rates[rates > 0].mean(), 1.0)
    return remembered(network), None if np.ptp(factors) < 1e-14 else factors


def with_influence(network: Network, influence: np.ndarray) -> Network:
    """The weights c_i w_ij c_j for a positive c. The first factor only keeps them symmetric."""
    c = influence / influence.mean()
    if network.weights is None:
        return remembered(Network(network.nodes, network.degrees * c, None))
    weights = network.weights.copy()
    rows = np.repeat(np.arange(len(c)), np.diff(weights.indptr))
    weights.data = weights.data * (c[rows] * c[weights.indices])
    return remembered(Network(network.nodes, weights.sum(axis=1), weights))


@record
class Scaled(PerAgent):
    """Static rates that are ``base`` times a factor for each agent. It keeps base's parameters."""

    base: Rate
    factors: Array

    @classmethod
    def of(cls, base: Rate, factors: Array) -> "Scaled":
        """For a constant ``base``, or one with a rate for each agent."""
        return cls(
            base._at((np.arange(len(factors)) + 0.5) / len(factors)) * factors, base, factors
        )

    @property
    def parameters(self) -> dict[str, Array]:
        return self.base.parameters

    def _replace(self, parameters: Mapping[str, Array]) -> Rate:
        return self.of(self.base._replace(parameters), self.factors)

    def _describe(self) -> str:
        return f"{self.base!r} times a factor for each node"
