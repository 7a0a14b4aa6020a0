"""Choose whom an agent copies, in constant time."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from validation.engines.kernels._native import Array, get, padded
from validation.engines.kernels._random import LOW, U64, below
from voter_theory.model import Network

_WHOLE = 2**32  # one column of an alias table, in the units of its coin


class Neighbours(NamedTuple):
    """Whom each agent may copy. The choice of oneself stands for no update.

    Attributes:
        N: The number of agents.
        rows: Where each agent's columns start (high 32 bits) and how many they are (low 32).
            None if everyone copies any other agent.
        targets: The agent in each column.
        aliases: Each column's other agent (high 32 bits), and the chance of keeping its own
            (low 32). None if an agent's neighbours all have one weight.
        degree: The number of each agent's columns, if it is the same for all. It saves a look-up.
    """

    N: Array
    rows: Array | None = None
    targets: Array | None = None
    aliases: Array | None = None
    degree: Array | None = None

    @classmethod
    def of(cls, network: Network | None, N: int) -> "Neighbours":
        if network is None:
            return cls(np.array(N, U64))
        if network.weights is None:
            # Two rows serve everyone: all agents, and all but the one of highest degree.
            hub = np.arange(N) == network.degrees.argmax()
            targets = np.append(np.arange(N), np.flatnonzero(~hub))
            limits, weights = np.array([0, N, 2 * N - 1]), network.degrees[targets]
            row = hub.astype(int)
        else:
            copying = network.copying
            limits, targets, weights = copying.indptr, copying.indices, copying.data
            row = np.arange(N)
        starts, sizes = limits[:-1], np.diff(limits)
        rows = padded((starts.astype(U64) << U64(32) | sizes.astype(U64))[row])
        aliases = None
        if (weights != np.repeat(weights[starts], sizes)).any():
            keep, other = alias_tables(limits, weights)
            aliases = padded(targets[other].astype(U64) << U64(32) | keep.astype(U64))
        regular = len(sizes) == N and (sizes == sizes[0]).all()
        degree = np.array(sizes[0], U64) if regular else None
        return cls(np.array(N, U64), rows, padded(targets.astype(np.uint32)), aliases, degree)

    def choose(self, agent: Array, bits: Array, coin: Array | None) -> Array:
        """The agent to copy, from two sets of 32 random bits."""
        if self.rows is None or self.targets is None:
            other = below(bits, self.N - U64(1))
            return jnp.where(other == agent, self.N - U64(1), other)
        if (degree := self.degree) is None:
            row = get(self.rows, agent)
            column = (row >> U64(32)) + below(bits, row)
        else:
            column = agent * degree.astype(np.uint32) + below(bits, degree)
        target = get(self.targets, column).astype(U64)
        if self.aliases is None or coin is None:
            return target
        alias = get(self.aliases, column)
        return jnp.where(coin < (alias & LOW), target, alias >> U64(32))

    def entries(self, agent: Array) -> Array:
        """How many entries an agent's choices have."""
        if self.rows is None:
            return self.N
        return (get(self.rows, agent) & LOW) << U64(self.aliases is not None)

    def entry(self, agent: Array, k: Array) -> tuple[Array, Array | float]:
        """The k-th of them, and its weight. One agent, also oneself, may stand in several."""
        if self.rows is None or self.targets is None:
            return k, 1.0
        column = (get(self.rows, agent) >> U64(32)) + (k >> U64(self.aliases is not None))
        target = get(self.targets, column).astype(U64)
        if self.aliases is None:
            return target, 1.0
        alias, own = get(self.aliases, column), (k & U64(1)) == 0
        keep = (alias & LOW) / _WHOLE
        return jnp.where(own, target, alias >> U64(32)), jnp.where(own, keep, 1 - keep)


def haste(network: Network | None) -> np.ndarray | None:
    """The factor on each agent's rate that makes up for choices of itself, if it needs one.

    On an annealed network it is D / (D − d_i), which is at most 2 since the hub is exempt.
    """
    if network is None or network.weights is not None:
        return None
    degrees = network.degrees.copy()
    total = degrees.sum()
    degrees[degrees.argmax()] = 0
    return total / (total - degrees)


def alias_tables(limits: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walker's tables for all rows at once: each column's chance in 2³² to stay, and its alias.

    Lay the deficits of the light columns end to end, and beside them the surpluses of the heavy
    ones. A light column is filled by the heavy one beside the start of its deficit; a heavy one
    that gives too much is filled by the next. In whole numbers each row balances exactly, so
    nothing passes from one row to another.
    """
    mass = _whole_masses(limits, weights)
    light, heavy = np.flatnonzero(mass < _WHOLE), np.flatnonzero(mass >= _WHOLE)
    deficit = np.append(0, np.cumsum(_WHOLE - mass[light]))
    surplus = np.cumsum(mass[heavy] - _WHOLE)
    overdrawn = deficit[np.searchsorted(deficit, surplus)] - surplus
    other = np.empty(len(mass), int)
    other[light] = heavy[np.searchsorted(surplus, deficit[:-1], side="right")]
    other[heavy] = np.where(overdrawn > 0, np.roll(heavy, -1), heavy)
    mass[heavy] = np.where(overdrawn > 0, _WHOLE - overdrawn, 0)
    return mass, other


def _whole_masses(limits: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Positive whole numbers in proportion to the weights, with mean 2³² in each row."""
    starts, sizes = limits[:-1], np.diff(limits).astype(np.int64)
    shares = weights / np.repeat(np.add.reduceat(weights, starts), sizes)
    mass = np.maximum(np.rint(shares * np.repeat(sizes * _WHOLE, sizes)), 1).astype(np.int64)
    largest = np.flatnonzero(mass == np.repeat(np.maximum.reduceat(mass, starts), sizes))
    mass[largest[np.searchsorted(largest, starts)]] += sizes * _WHOLE - np.add.reduceat(
        mass, starts
    )
    return mass
