"""Meshes over one period, in time θ = t/S, and the places where a rate needs an edge."""

import numpy as np

from voter_theory import numerics
from voter_theory.model import Constant, Rate, Sine
from voter_theory.numerics import PANEL, Array, Piecewise, concrete, frozen, kernel, namespace
from voter_theory.reduction.waiting import known, moving_breaks


def graded(cells: int) -> np.ndarray:
    """Edges in θ that crowd towards 0, since for S ≫ T consensus comes before θ grows.

    Widths go as √θ, which gives ∫₀^θ the same relative error for every θ, and shrink
    geometrically at the very start. Twice the cells halve each one.
    """
    x = np.linspace(0, 1, cells + 1)
    return x**2 * np.exp(-10 * (1 - x) ** 8)


def breaks(function: Rate) -> Array:
    """The phases in [0, 1) at which a periodic function may jump or kink."""
    if isinstance(function, Sine | Constant):
        return np.zeros(0)
    if not numerics.is_traced(function):
        return function._pieces.edges[:-1][_rough(function._pieces, function._eps)]
    plain = known(function)
    moving = moving_breaks(function, plain)[:-1]
    places = concrete(moving)
    # Even a break that is smooth now may not stay so when a parameter changes.
    return moving if plain is None or places is None else moving[places < 1]


def _rough(f: Piecewise, eps: float) -> np.ndarray:
    """Whether the value or the slope changes at the start of each panel."""
    h, noise = numerics.widths(f.edges), eps**0.6 * np.abs(f.values).max()
    jump, kink = (
        np.abs(values @ PANEL.left - np.roll(values @ PANEL.right, 1))
        for values in (f.values, f.values @ PANEL.derivative.T / h)
    )
    return (jump > noise) | (kink * np.minimum(h, np.roll(h, 1))[:, 0] > 100 * noise)


@kernel()
def crossings(phases: Array, places: Array) -> Array:
    """The times θ in (0, 1] at which agents with these phases reach these places."""
    xp = namespace(phases, places)
    ahead = xp.reshape(phases, (-1, 1)) - places
    return xp.ravel(1 - ahead + xp.floor(frozen(ahead)))


@kernel()
def merged(*parts: Array) -> Array:
    """Sorted edges. Repeats are dropped unless they are traced, and so may move apart."""
    xp = namespace(parts)
    edges = xp.concatenate([xp.ravel(xp.asarray(part)) for part in parts])
    return np.unique(edges) if xp is np else xp.sort(edges)
