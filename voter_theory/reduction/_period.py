"""Meshes and integrals over one period, in phase s or in time θ = t/S."""

from typing import Any

import jax
import numpy as np

from voter_theory._arrays import Array, concrete, frozen, is_traced, kernel, namespace
from voter_theory._panels import DERIVATIVE, NODES, WEIGHTS, Piecewise, basis, nodes, widths
from voter_theory.model._profile import Rate
from voter_theory.reduction._collocation import LEFT, RIGHT
from voter_theory.reduction._switches import moving_breaks

# Row k gives a polynomial's mean from the start of the panel up to node k.
_RUNNING_MEAN = WEIGHTS @ basis(np.outer(NODES, NODES))


def graded(cells: int) -> np.ndarray:
    """Edges in θ that crowd towards 0, since for S ≫ T consensus comes before θ grows.

    Widths go as √θ, which gives ∫₀^θ the same relative error for every θ, and shrink
    geometrically at the very start. Twice the cells halve each one.
    """
    x = np.linspace(0, 1, cells + 1)
    return x**2 * np.exp(-10 * (1 - x) ** 8)


def detached(tree: Any) -> Any:
    """The same values with no derivative: as NumPy arrays, unless jit or vmap hides them."""
    if not is_traced(tree):
        return tree
    if any(concrete(leaf) is None for leaf in jax.tree.leaves(tree)):
        return jax.tree.map(frozen, tree)
    plain = jax.tree.map(concrete, tree)
    return jax.tree.map(lambda x: x.astype(float) if x.dtype.kind == "f" else x, plain)


def known(function: Rate) -> Rate | None:
    """The function with plain numbers for its parameters, unless jit or vmap hides them."""
    plain = detached(function)
    if plain is function:
        return function
    valid = not is_traced(plain) and not any(np.isnan(x).any() for x in jax.tree.leaves(plain))
    return plain if valid else None


def breaks(function: Rate) -> Array:
    """The phases in [0, 1) at which a periodic function may jump or kink."""
    plain = known(function)
    if plain is None:
        return moving_breaks(function, None)[:-1]
    edges, rough = plain._pieces.edges, _rough(plain._pieces, plain._eps)
    if plain is function:
        return edges[:-1][rough]
    moving = moving_breaks(function, np.append(edges, (edges[1:] + edges[:-1]) / 2))[:-1]
    places = concrete(moving)
    if places is None:
        return moving
    # A declared break that is smooth now may not stay so when a parameter changes.
    return moving[(places < 1) & ((places > 0) | rough[0] | (len(places) > 1))]


def _rough(f: Piecewise, eps: float) -> np.ndarray:
    """Whether the value or the slope changes at the start of each panel."""
    h, noise = widths(f.edges), 1e6 * eps * abs(f.values).max()
    jump, kink = (
        abs(values @ LEFT - np.roll(values @ RIGHT, 1))
        for values in (f.values, f.values @ DERIVATIVE.T / h)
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


@kernel()
def integral(f: Piecewise, a: Array) -> Array:
    """∫₀ᵃ f for any a, with f repeated periodically. f may be a batch."""
    xp = namespace(f, a)
    edges, turns = xp.asarray(f.edges), xp.floor(frozen(a))
    s = a - turns
    last = xp.searchsorted(edges, edges[-1]) - 1
    panel = xp.clip(xp.searchsorted(edges, s, side="right") - 1, 0, last)
    parts = xp.asarray(f.values) @ WEIGHTS * widths(edges)[:, 0]
    through = xp.cumsum(parts, axis=-1)
    before = xp.concatenate([0 * through[..., :1], through[..., :-1]], axis=-1)
    inside = (s - edges[panel]) * f.with_values(f.values @ _RUNNING_MEAN.T)._within(panel, s)
    return turns * through[..., xp.full_like(panel, -1)] + before[..., panel] + inside


@kernel()
def product(f: Piecewise, g: Piecewise) -> Piecewise:
    """f g on the union of the two meshes, whose panels are matched as in ``Piecewise.inner``."""
    xp = namespace(f, g)
    edges = xp.concatenate([f.edges[:-1], g.edges[1:]])
    order = xp.argsort(edges, stable=True)
    own = xp.cumsum(order < len(f.edges) - 1)[:-1, None] - 1
    others = xp.minimum(xp.arange(len(own))[:, None] - own, len(g.edges) - 2)
    s = nodes(edges[order])
    return Piecewise(edges[order], f._within(own, s) * g._within(others, s))


def wrapped(a: Array) -> Array:
    """a mod 1."""
    return a - namespace(a).floor(frozen(a))


def not_negative(x: Array) -> Array:
    """x with rounding below zero cut off. Unlike ``maximum``, it keeps the derivative at zero."""
    return namespace(x).where(x < 0, 0.0, x)
