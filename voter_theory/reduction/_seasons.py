"""The weights and the clock of a large population whose mean rate changes with the season.

Agents are gathered into classes of nearly equal phase, and w′ = r w − ⟨r w⟩ is solved with the
inflow ⟨r w⟩ constant on each cell of the period. The clock runs at ⟨r w²⟩.
"""

import jax
import numpy as np

from voter_theory._arrays import Array, frozen, kernel, namespace, record
from voter_theory._panels import Piecewise, nodes
from voter_theory.reduction._adjoint import Drift, Solution, solve
from voter_theory.reduction._cells import Flow, flow
from voter_theory.reduction._period import crossings, graded, integral, merged, wrapped

CLASSES, CELLS = 512, 192
"""For each cohort and each period, at fineness 1."""

_MOST_JUMPS = 256  # beyond this each is too small to need an edge of its own


@record
class Agents:
    """Known phases, with each agent's part of Σ π and of Σ π². All in phase is one agent."""

    phases: Array
    mass: Array
    noise: Array


@record
class Part:
    """One cohort at one S.

    Attributes:
        r: Its rate.
        tau: Its waiting time, on the same mesh.
        breaks: Where the rate jumps or kinks.
        turns: How many of its periods make the common one: 0 for a static rate.
        share: Its share of the population.
        spread: Its agents, or their density of phases, or None for uniform phases.
    """

    r: Piecewise
    tau: Piecewise
    breaks: Array
    turns: Array
    share: Array
    spread: Agents | Piecewise | None


@record
class Seasons:
    """A solution at one fineness.

    Attributes:
        edges: The cells in θ.
        clock: ⟨r w²⟩ on each.
        phases: For each cohort, its classes' phases in increasing order.
        factors: For each cohort, w/τ of its classes at θ = 0.
        residual: What the linear solver left.
    """

    edges: Array
    clock: Array
    phases: tuple[Array, ...]
    factors: tuple[Array, ...]
    residual: Array

    def factor(self, cohort: int, s: Array) -> Array:
        """w/τ at any initial phases. It is continuous where τ has layers."""
        return namespace(self, s).interp(s, self.phases[cohort], self.factors[cohort])


def seasons(parts: tuple[Part, ...], period: Array, turns: list[int], fineness: float) -> Seasons:
    """Solve on a mesh for which the seasonal cohorts, with their whole ``turns``, set the cells."""
    classes = tuple(_classes(part, round(CLASSES * fineness)) for part in parts)
    jumps = [
        (crossings(each.phases, part.breaks)[:, None] + np.arange(k)) / k
        for part, each, k in zip(parts, classes, turns, strict=True)
        if isinstance(part.spread, Agents)
        and each.phases.size * part.breaks.size * k <= _MOST_JUMPS
    ]
    # A few agents are cheap, and their weights vary more sharply than a crowd's.
    few = all(isinstance(p.spread, Agents) and len(p.spread.phases) <= 64 for p in parts)
    cells = round(CELLS * fineness * max(max(turns) / 4, 1) * (4 if few else 1))
    return _solved(parts, classes, period, merged(graded(cells), *jumps))


@kernel()
def _solved(
    parts: tuple[Part, ...], classes: tuple[Agents, ...], period: Array, edges: Array
) -> Seasons:
    xp = namespace(parts, classes, period, edges)
    pairs = list(zip(parts, classes, strict=True))
    flows = [flow(p.r, p.tau, period, p.turns, c.phases, edges) for p, c in pairs]
    whole = jax.tree.map(lambda *each: xp.concatenate(each, axis=-1), *flows)
    mass = xp.concatenate([p.share * c.mass for p, c in pairs])
    noise = xp.concatenate([p.share * c.noise for p, c in pairs])
    starts = np.cumsum([0] + [len(c.phases) for c in classes]).tolist()
    waits = [p.tau(c.phases) for p, c in pairs]
    drifts = tuple(
        Drift(start, p.turns, wait, p.tau(wrapped(c.phases + p.turns)))
        for (p, c), start, wait in zip(pairs, starts, waits, strict=False)
        if p.spread is None
    )
    solution = solve(whole.cells(edges), period, mass, whole.rate, None, drifts)
    return Seasons(
        edges,
        _clock(whole, solution, period, xp.diff(edges), mass, noise),
        tuple(c.phases for c in classes),
        tuple(solution.start[a : a + len(w)] / w for a, w in zip(starts, waits, strict=False)),
        solution.residual,
    )


def _clock(whole: Flow, w: Solution, period: Array, h: Array, mass: Array, noise: Array) -> Array:
    """⟨r w²⟩ / ⟨w⟩² on each cell, from r w² = c w + (w²)′/2.

    ⟨w⟩ is 1 only at the cells' ends. Dividing by it keeps the error of second order at large S.
    """
    xp = namespace(whole, w, period, h, mass, noise)
    mean = whole.stay * w.ends + whole.build * w.inflow
    slope = whole.lose * w.ends - whole.keep * w.inflow
    squares = w.inflow * mean + slope * (w.ends + period * w.gains / 2)
    clock = (squares @ noise) / (mean @ mass) ** 2
    return xp.where(clock < 0, 0.0, clock)


def _classes(part: Part, count: int) -> Agents:
    """About ``count`` classes in order of phase: half spaced evenly, half by their mass."""
    spread = part.spread
    if spread is None:
        even = np.full(count, 1 / count)
        return Agents((np.arange(count) + 0.5) / count, even, even)
    places = frozen(part.breaks if len(part.breaks) < count // 4 else np.zeros(1))
    if isinstance(spread, Piecewise):
        return _density_classes(spread, places, count // 2)
    if len(spread.phases) > max(count, CLASSES):
        return _binned(spread, places, count // 2)
    xp = namespace(spread)
    order = xp.argsort(spread.phases)
    return jax.tree.map(lambda values: xp.asarray(values)[order], spread)


@kernel("count")
def _density_classes(density: Piecewise, places: Array, count: int) -> Agents:
    xp = namespace(density, places)
    fixed = jax.tree.map(frozen, density)
    s = xp.concatenate([fixed.edges[:-1, None], nodes(fixed.edges)], axis=1)
    s = xp.sort(xp.append(s.ravel(), np.linspace(0, 1, 4 * count + 1)))
    # The first and last levels find the ends of the support.
    levels = np.linspace(1e-6, 1 - 1e-6, count + 1)
    quantiles = xp.interp(levels, integral(fixed, s), s)
    edges = xp.sort(xp.concatenate([quantiles, np.linspace(0, 1, count + 1), places]))
    mass = xp.diff(integral(density, edges))
    return Agents((edges[1:] + edges[:-1]) / 2, mass, mass)


@kernel("count")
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
