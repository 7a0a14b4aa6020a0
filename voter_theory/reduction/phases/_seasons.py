"""The weights and the clock of a large population whose mean rate changes with the season.

Agents are gathered into classes of nearly equal phase, and w′ = r w − ⟨r w⟩ is solved with the
inflow ⟨r w⟩ constant on each cell of the period. The clock runs at ⟨r w²⟩.
"""

import jax
import numpy as np

from voter_theory import numerics
from voter_theory.numerics import Array, Numeric, Piecewise, frozen, kernel, namespace, record
from voter_theory.reduction.phases._adjoint import Drift, Solution, solve
from voter_theory.reduction.phases._cohorts import Agents, Placed
from voter_theory.reduction.phases._time_mesh import crossings, graded, merged
from voter_theory.reduction.phases._time_steps import Flow, Waits, flow

CLASSES, CELLS = 512, 192
"""For each cohort and each period, at fineness 1."""

_MOST_JUMPS = 256  # beyond this each is too small to need an edge of its own


@record
class Part:
    """A cohort with its waiting times, and the places where its rate jumps or kinks."""

    waits: Waits
    breaks: Array
    cohort: Placed


@record
class Seasons:
    """A solution on one mesh.

    Attributes:
        edges: The cells in θ.
        clock: ⟨r w²⟩ on each.
        inflow: ⟨r w⟩ on each.
        factors: For each cohort, phases in increasing order and w/τ there at θ = 0. Unlike w,
            this has no sharp layers.
        residual: What the linear solver left.
    """

    edges: Array
    clock: Array
    inflow: Array
    factors: tuple[tuple[Array, Array], ...]
    residual: Array


def seasons(
    parts: tuple[Part, ...],
    classes: list[Agents],
    period: Array,
    turns: tuple[int, ...],
    fineness: float,
) -> Seasons:
    """Solve over a period in which each seasonal cohort makes its whole number of ``turns``."""
    xp = namespace(parts, period)
    edges = _mesh(parts, period, turns, fineness)
    flows, drifts, waits, starts = [], [], [], [0]
    for part, each, whole in zip(parts, classes, turns, strict=True):
        cohort, tau = part.cohort, part.waits.tau
        waits.append(tau(each.phases))
        speed: Numeric = 1.0 * whole
        if cohort.spread is None and not cohort.static:
            # A group that much faster is at its mean rate in any case.
            speed = period / xp.maximum(cohort.S, 1e-6 * period)
            drifts.append(Drift(starts[-1], speed, waits[-1], tau(each.phases + speed)))
        flows.append(flow(part.waits, period, speed, each.phases, edges))
        starts.append(starts[-1] + len(each.phases))
    together = jax.tree.map(lambda *each: xp.concatenate(each, axis=-1), *flows)
    mass = xp.concatenate([p.cohort.share * c.mass for p, c in zip(parts, classes, strict=True)])
    noise = xp.concatenate([p.cohort.share * c.noise for p, c in zip(parts, classes, strict=True)])
    w = solve(together.cells(edges), period, mass, together.rate, None, tuple(drifts))
    initial = xp.split(numerics.not_negative(w.start), starts[1:-1])
    factors = tuple((c.phases, v / tau) for c, v, tau in zip(classes, initial, waits, strict=True))
    clock = _clock(together, w, period, mass, noise)
    return Seasons(edges, clock, w.inflow[:, 0], factors, w.residual)


def _mesh(parts: tuple[Part, ...], period: Array, turns: tuple[int, ...], fineness: float) -> Array:
    """Edges in θ, with those at which single agents or whole groups reach a jump."""
    times, few = [], True
    for part, k in zip(parts, turns, strict=True):
        agents = part.cohort.spread
        # A few agents are cheap, and their weights vary more sharply than a crowd's.
        few &= isinstance(agents, Agents) and len(agents.phases) <= 64
        if (
            isinstance(agents, Agents)
            and 0 < agents.phases.size * part.breaks.size * k <= _MOST_JUMPS
        ):
            times.append((crossings(agents.phases, part.breaks)[:, None] + np.arange(k)) / k)
    edges = graded(round(CELLS * fineness * max(max(turns) / 4, 1) * (4 if few else 1)))
    if not times:
        return edges
    jumps = merged(*times)
    speed = period * namespace(parts).stack([p.waits.r.values.max() for p in parts]).max()
    rungs = round(np.clip(512 // len(jumps), 4, 32) // 2 * 2 * fineness)
    return merged(edges, jumps, _layers(jumps, frozen(speed), rungs))


def _layers(jumps: Array, speed: Array, rungs: int) -> Array:
    """Edges before each jump. The weight that changes hands there gives the clock a pulse."""
    xp = namespace(jumps, speed)
    room = xp.diff(frozen(jumps), prepend=0.0)[:, None]
    x = np.arange(1, rungs + 1) / rungs
    # The last rung is 40 waiting times from the jump, or half way to the one before.
    return jumps[:, None] - xp.expm1(x * xp.log1p(xp.minimum(room * speed / 2, 40))) / speed


def _clock(whole: Flow, w: Solution, period: Array, mass: Array, noise: Array) -> Array:
    """⟨r w²⟩ / ⟨w⟩² on each cell, from r w² = c w + (w²)′/2.

    ⟨w⟩ is 1 only at the cells' ends. Dividing by it keeps the error of second order at large S.
    """
    mean = whole.stay * w.ends + whole.build * w.inflow
    slope = whole.lose * w.ends - whole.keep * w.inflow
    squares = w.inflow * mean + slope * (w.ends + period * w.gains / 2)
    return numerics.not_negative((squares @ noise) / (mean @ mass) ** 2)


@kernel("fineness")
def gathered(spread: Agents | Piecewise | None, breaks: Array, fineness: float) -> Agents:
    """A cohort's classes in order of phase: half spaced evenly, half by their mass."""
    count = round(CLASSES * fineness)
    if spread is None:
        even = np.full(count, 1 / count)
        return Agents((np.arange(count) + 0.5) / count, even, even)
    # Those who reach a jump first are the ones that matter when S ≫ T, so they are told apart.
    places = frozen(breaks if len(breaks) <= 8 else breaks[:1])
    places = numerics.wrapped(places[:, None] - graded(count // 2 // max(len(places), 2))).ravel()
    if isinstance(spread, Piecewise):
        return _density_classes(spread, places, count // 2)
    if len(spread.phases) > max(count, CLASSES):
        return _binned(spread, places, count // 2)
    xp = namespace(spread)
    order = xp.argsort(spread.phases)
    return jax.tree.map(lambda values: xp.asarray(values)[order], spread)


def _density_classes(density: Piecewise, places: Array, count: int) -> Agents:
    xp = namespace(density, places)
    fixed = frozen(density)
    s = xp.concatenate([fixed.edges[:-1, None], numerics.nodes(fixed.edges)], axis=1)
    s = xp.sort(xp.append(s.ravel(), np.linspace(0, 1, 4 * count + 1)))
    # The first and last levels find the ends of the support.
    levels = np.clip((np.arange(count + 2) - 0.5) / count, 1e-6, 1 - 1e-6)
    quantiles = xp.interp(levels, fixed.integral(s), s)
    edges = xp.sort(xp.concatenate([quantiles, np.linspace(0, 1, count + 1), places]))
    mass = xp.diff(density.integral(edges))
    return Agents((edges[1:] + edges[:-1]) / 2, mass, mass)


def _binned(agents: Agents, places: Array, count: int) -> Agents:
    xp = namespace(agents, places)
    s = frozen(agents.phases)
    quantiles = xp.sort(s[:: max(1, len(s) // (16 * count))])
    quantiles = quantiles[np.linspace(0, len(quantiles) - 1, count).astype(int)]
    edges = xp.sort(xp.concatenate([quantiles, np.linspace(0, 1, count + 1), places]))
    bins, size = xp.searchsorted(edges[1:-1], s, side="right"), len(edges) - 1
    length = {"minlength" if xp is np else "length": size}
    mass, noise, moment = (
        xp.bincount(bins, values, **length)
        for values in (agents.mass, agents.noise, agents.mass * agents.phases)
    )
    centre = xp.where(mass > 0, moment / xp.where(mass > 0, mass, 1.0), edges[:-1])
    return Agents(centre, mass, noise)
