"""Each agent's exact weight w_i(0), when its phase is known.

Time is cut wherever any agent's rate jumps or kinks, and stepped to high order. When that
would take too many cells, the inflows are taken as constant on cells that ignore the jumps.
"""

import functools

import numpy as np

from voter_theory import numerics
from voter_theory.errors import no_theory
from voter_theory.model import Network, Rate
from voter_theory.numerics import Array, Numeric, Piecewise, concrete, detached, kernel, namespace
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.phases._adjoint import Mixing, solve
from voter_theory.reduction.phases._time_mesh import breaks, crossings, graded, merged
from voter_theory.reduction.phases._time_steps import Waits, flow, galerkin_cells
from voter_theory.reduction.waiting import known, sampled, waiting_time

MAX_NODES = 50_000
"""The largest network on which one phase per node is solved for."""

_ORDERS = (8, 6, 4, 3)
_NUMBERS = 6_000_000  # cells × agents × order², which bounds memory and time
_CROWD = 4000  # agents; in a larger well-mixed population, classes of them are as accurate
_MORE_CELLS = 600  # for the layers before jumps, and again for the rate's own features


def agent_weights(
    rate: Rate, S: Array, phases: Array, network: Network | None
) -> tuple[Array, Numeric] | None:
    """w(0)/π and an estimate of Σ|δw|, for 0 < S < ∞; None for a large well-mixed population.

    An agent who copies one of the N − 1 others is one who copies any of the N, itself included,
    N/(N − 1) times as often.
    """
    N = len(phases)
    if network is None:
        S, pi, mixing = S * (N / (N - 1)), np.full(N, 1 / N), None
    else:
        pi, mixing = numerics.fresh((stationary(network), _mixing(network)))
    heard = np.flatnonzero(pi)
    if len(heard) == 1:
        return np.ones(N), np.float64(0)
    if mixing is None and N > _CROWD:
        return None
    if len(heard) > MAX_NODES:
        raise no_theory(f"one phase per node on a network of more than {MAX_NODES:,} nodes")
    r, phases = sampled(rate), phases[heard]
    mesh = _mesh(rate, r, S, phases)
    fit = [] if mesh is None else [p for p in _ORDERS if len(mesh) * len(heard) * p**2 < _NUMBERS]
    samples: tuple[Piecewise, Array] | Waits
    if fit and mesh is not None:
        samples, sizes = (r, mesh), (fit[0], fit[0] - 1)
    else:
        half = int(np.clip(_NUMBERS // 16 // len(heard), 16, 256))
        samples, sizes = Waits.of(rate, waiting_time(rate, S)), (2 * half, half)
    problem = samples, S, phases, pi[heard], mixing
    fine, residual = _solved(*problem, sizes[0])
    coarse, _ = _solved(*detached(problem), sizes[1])
    known_fine, residual = detached((fine, residual))
    # Slow mixing magnifies a residual, but hardly by more than the number of nodes.
    error = namespace(known_fine, coarse).abs(known_fine - coarse) @ pi[heard] + residual * max(
        10, len(heard)
    )
    return fine[np.maximum(np.cumsum(pi > 0) - 1, 0)], error


@kernel("size")
def _solved(
    samples: tuple[Piecewise, Array] | Waits,
    S: Array,
    phases: Array,
    mass: Array,
    mixing: Mixing | None,
    size: int,
) -> tuple[Array, Array]:
    """By ``size`` cells of constant inflow, or on the given mesh by Galerkin's of that order."""
    if isinstance(samples, Waits):
        r, cells = samples.r, flow(samples, S, 1.0, phases, graded(size)).cells(graded(size))
    else:
        r, cells = samples[0], galerkin_cells(samples[0], S, phases, samples[1], order=size)
    found = solve(cells, S, mass, r.mean(), mixing)
    return numerics.not_negative(found.start), found.residual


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
        parts += [jumps, _layers(jumps, *detached((jumps, S, r.values)))]
    return merged(*parts)


def _smooth_mesh(rate: Rate | None, phases: np.ndarray | None) -> Array:
    """Cells as narrow as the rate's own panels: everywhere, or else where agents meet them."""
    if rate is None or phases is None:
        return graded(96)
    edges = rate._pieces.edges
    cells = int(np.clip(3 / np.diff(edges).min(), 32, _MORE_CELLS))
    if len(phases) * len(edges) * 2 > cells:
        return graded(cells)
    smooth = np.setdiff1d(edges[:-1], breaks(rate))
    return merged(graded(32), crossings(phases, np.append(smooth, (edges[1:] + edges[:-1]) / 2)))


def _layers(jumps: Array, times: Array, S: Array, rates: Array) -> Array:
    """Edges that close in on each jump, now at these times, from before it.

    The earliest jumps matter most to w(0), and come first when there is not room for all.
    """
    xp = namespace(times, S, rates)
    room, speed = xp.diff(times, prepend=0.0)[:, None], S * rates.max()
    if xp is not np:
        count, rungs = 24, np.arange(1, 13) / 12
        return jumps[:count, None] - room[:count] / xp.maximum(room[:count] * speed, 2.0) ** rungs
    depths = 2.0 ** np.arange(48) / max(speed, 1.0)
    jump, rung = (index[:_MORE_CELLS] for index in np.nonzero(depths < 0.75 * room))
    return jumps[jump] - depths[rung]
