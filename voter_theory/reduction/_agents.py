"""Each agent's exact weight w_i(0), when its phase is known.

Time is cut wherever any agent's rate jumps or kinks, and stepped to high order. When that
would take too many cells, the inflows are taken as constant on cells that ignore the jumps.
"""

import functools

import numpy as np

from voter_theory._arrays import Array, concrete, frozen, namespace
from voter_theory._constants import fresh
from voter_theory._errors import no_theory
from voter_theory._panels import Piecewise
from voter_theory.model._network import Network
from voter_theory.model._profile import Rate
from voter_theory.reduction._adjoint import Mixing, solve
from voter_theory.reduction._cells import flow, galerkin_cells
from voter_theory.reduction._period import breaks, crossings, graded, known, merged
from voter_theory.reduction._sampling import sampled
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction._waiting import waiting_time

MAX_NODES = 50_000
"""The largest network on which one phase per node is solved for."""

_ORDERS = (8, 6, 4, 3)
_NUMBERS = 6_000_000  # cells × agents × order², which bounds memory and time
_MORE_CELLS = 600  # for the layers before jumps, and again for the rate's own features


def agent_weights(
    rate: Rate, S: Array, phases: Array, network: Network | None
) -> tuple[Array, Array] | None:
    """w(0) and an estimate of Σ|δw|, for 0 ≤ S < ∞; None for a large well-mixed population.

    An agent who copies one of the N − 1 others is one who copies any of the N, itself included,
    N/(N − 1) times as often.
    """
    xp, N = namespace(rate, S, phases), len(phases)
    if network is None:
        S, pi, mixing = S * N / (N - 1), np.full(N, 1 / N), None
    else:
        pi, mixing = fresh((stationary(network), _mixing(network)))
    heard = np.flatnonzero(pi)
    if mixing is not None and len(heard) > MAX_NODES:
        raise no_theory(f"one phase per node on a network of more than {MAX_NODES:,} nodes")
    if len(heard) == 1:
        return pi + 0 * S, 0 * frozen(S)
    phases, mass = phases[heard], pi[heard]
    r = sampled(rate)
    edges = _mesh(rate, r, S, phases)
    orders = (
        [] if edges is None else [p for p in _ORDERS if len(edges) * len(mass) * p**2 < _NUMBERS]
    )
    if orders:
        levels = [galerkin_cells(r, S, phases, edges, order=p) for p in (orders[0], orders[0] - 1)]
    elif mixing is None:
        return None
    else:
        waiting = waiting_time(rate, S)
        cells = 2 * int(np.clip(_NUMBERS // 12 // len(mass), 16, 256))
        levels = [
            flow(waiting.r, waiting.tau, S, 1.0, phases, edges).cells(edges)
            for edges in (graded(cells), graded(cells // 2))
        ]
    fine, coarse = (solve(level, S, mass, r.mean(), mixing) for level in levels)
    error = frozen(mass @ abs(fine.start - coarse.start)) + 10 * fine.residual
    place = np.maximum(np.cumsum(pi > 0) - 1, 0)
    return pi * xp.where(fine.start < 0, 0.0, fine.start)[place], error


@functools.lru_cache(maxsize=4)
def _mixing(network: Network) -> Mixing | None:
    """Q among the nodes that have any weight. A degree sequence is well mixed, with weights."""
    if network.weights is None:
        return None
    pi = stationary(network)
    heard = np.flatnonzero(pi)
    P, pi = network.copying[heard][:, heard].tocoo(), pi[heard]
    return Mixing(P.col, P.row, P.data * pi[P.row] / pi[P.col])


def _mesh(rate: Rate, r: Piecewise, S: Array, phases: Array) -> Array | None:
    """Edges in θ between which every agent's weight is smooth, unless there are far too many."""
    places, n = breaks(rate), len(phases)
    if n * (n * len(places) + 32) * _ORDERS[-1] ** 2 > _NUMBERS:
        return None
    parts = [_smooth_mesh(known(rate), concrete(phases))]
    if len(places):
        jumps = merged(crossings(phases, places))
        parts += [jumps, _layers(jumps, frozen(S * r.values.max()))]
    return merged(*parts)


def _smooth_mesh(rate: Rate | None, phases: np.ndarray | None) -> np.ndarray:
    """Cells as narrow as the rate's own panels: everywhere, or else where agents meet them."""
    if rate is None or phases is None:
        return graded(96)
    edges = rate._pieces.edges
    cells = int(np.clip(3 / np.diff(edges).min(), 32, _MORE_CELLS))
    if len(phases) * len(edges) * 2 > cells:
        return graded(cells)
    smooth = np.setdiff1d(edges[:-1], breaks(rate))
    return merged(graded(32), crossings(phases, np.append(smooth, (edges[1:] + edges[:-1]) / 2)))


def _layers(jumps: Array, speed: Array) -> Array:
    """Edges that close in on each jump from before it, where the weights relax at this speed.

    The earliest jumps matter most to w(0), and come first when there is not room for all.
    """
    xp = namespace(jumps, speed)
    room = xp.diff(frozen(jumps), prepend=0.0)[:, None]
    gaps, fastest = concrete(room), concrete(speed)
    if gaps is None or fastest is None:
        count, rungs = 24, np.arange(1, 13) / 12
        ratio = 1 / xp.maximum(room[:count] * speed, 2.0)
        return jumps[:count, None] - room[:count] * ratio**rungs
    depths = 2.0 ** np.arange(48) / max(fastest, 1.0)
    jump, rung = (index[:_MORE_CELLS] for index in np.nonzero(depths < 0.75 * gaps))
    return jumps[jump] - depths[rung]
