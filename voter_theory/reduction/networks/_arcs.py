"""A graph arc by arc: how often a lineage returns, and what that does to the time."""

import functools

import numpy as np
from scipy import sparse

from voter_theory.model import Network
from voter_theory.numerics import Array, Arrays, frozen, kernel, namespace, record, scan
from voter_theory.reduction._stationary import stationary

_DEPTH = 12  # returns are followed this many steps out, as if the graph were a tree
_ITERATIONS = 100  # of conjugate gradients: enough for relaxation times of some thousands


@record
class Arcs:
    """The arcs i → j along which a lineage steps, since i copies j.

    Attributes:
        pi: Each node's stationary chance.
        release: The chance that a lineage which leaves a node does not soon return.
        tails: Each arc's i.
        heads: Its j.
        chances: P_ij.
        escapes: For two lineages on i and j, the chance that they do not soon meet if only that
            on i moves, and if only that on j moves.
    """

    pi: Array
    release: Array
    tails: Array
    heads: Array
    chances: Array
    escapes: Array

    def gathered(self, values: Array, at: Array) -> Array:
        """Rows of values for the arcs, added up at their ``tails`` or ``heads``."""
        xp = namespace(self, values)
        if xp is np:
            columns = values.reshape(len(at), -1).T
            totals = [np.bincount(at, column, len(self.pi)) for column in columns]
            return np.stack(totals, -1).reshape(-1, *values.shape[1:])
        return xp.zeros((len(self.pi), *values.shape[1:]), values.dtype).at[at].add(values)

    @kernel()
    def slowing(self, rates: Array) -> Array:
        """The factor on the time for static rates, which decide where pairs part and who moves."""
        first = rates[self.tails] / (rates[self.tails] + rates[self.heads])
        own = self.gathered(
            self.chances * (first * self.escapes[0] + (1 - first) * self.escapes[1]), self.tails
        )
        equal = self.gathered(self.chances * self.escapes.mean(0), self.tails)
        partings = self.pi**2 / rates
        return partings.sum() / (partings @ own) * (self.pi**2 @ equal) / (self.pi @ self.pi)

    @kernel()
    def settling(self, chances: Array, size: float) -> Array:
        """The delay, over ``size``, while opinions that start in blocks spread out: for each one.

        With d = x − ξ, ξ drifts too slowly by Σ π d² / ξ(1 − ξ), whose integral over time is
        ⟨d, (1 − P)⁻¹ d⟩ / 2ξ(1 − ξ). Scattered opinions' part of that is already counted.
        """
        xp, xi = namespace(self, chances), self.pi @ chances
        source = self.pi[:, None] * (chances - xi)
        u = self._potential(frozen(source))
        # This form is stationary in u, so its derivative needs none of u's.
        energy = (u * (2 * source - self._laplacian(u))).sum(0)
        variance = xp.maximum(xi * (1 - xi), 1e-9)
        known = 1 - self.pi @ (chances * (1 - chances)) / variance
        delay = (energy / variance - known * (self.pi @ (1 / self.release))) / 2
        # A block that dies out before it has spread delays nothing.
        holders = len(self.pi) * variance
        delay = delay * holders / (holders + abs(delay) * xp.maximum(1 - 4 * variance, 0.0))
        return xp.log1p(xp.maximum(2 * delay / size, -0.5)) / 2

    def _laplacian(self, u: Array) -> Array:
        """π (1 − P) u, with each step taken in either direction."""
        flow = (self.pi[self.tails] * self.chances)[:, None] * (u[self.tails] - u[self.heads]) / 2
        return self.gathered(flow, self.tails) - self.gathered(flow, self.heads)

    def _potential(self, source: Array) -> Array:
        xp = namespace(self, source)
        scale = xp.where(self.pi > 0, 1 / xp.where(self.pi > 0, self.pi, 1.0), 0.0)[:, None]
        enough = 1e-10 * (source**2 * scale).sum(0) + 1e-30

        def step(state: Arrays, _: Arrays) -> tuple[Arrays, Arrays]:
            u, rest, direction = state
            size, image = (rest**2 * scale).sum(0), self._laplacian(direction)
            going = size > enough
            length = going * size / xp.where(going, (direction * image).sum(0), 1.0)
            rest = rest - length * image
            turn = (rest**2 * scale).sum(0) / xp.maximum(size, enough)
            return (u + length * direction, rest, rest * scale + going * turn * direction), ()

        start: Arrays = 0 * source, source, source * scale
        return scan(step, start, (np.arange(_ITERATIONS),))[0][0]


@functools.lru_cache(maxsize=4)
def arcs(network: Network) -> Arcs:
    """The visits g to one end of an arc, without using it, obey g = 1 / (1 − Σ P_jk P_kj g_k)."""
    P = sparse.coo_array(network.copying)
    i, j, N = P.row, P.col, P.shape[0]
    back = np.asarray(network.copying[j, i]).ravel()
    both, visits = P.data * back, np.ones((2, P.nnz))  # to i without j, and to j without i
    for _ in range(_DEPTH):
        returns = np.bincount(i, both * visits[1], N)
        visits = 1 / np.maximum(1 - returns[np.stack([i, j])] + both * visits[::-1], 1e-3)
    escapes = np.maximum(1 - np.stack([P.data, back]) * visits, 1e-3)
    return Arcs(stationary(network), np.maximum(1 - returns, 0.02), i, j, P.data, escapes)
