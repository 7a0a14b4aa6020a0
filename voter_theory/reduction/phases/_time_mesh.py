"""Meshes and integrals over one period, in phase s or in time θ = t/S."""

import functools
from typing import TypeVar

import jax
import numpy as np
from numpy.polynomial import legendre

from voter_theory.model import Constant, Rate, Sine
from voter_theory.numerics import (
    DERIVATIVE,
    LEFT,
    NODES,
    ORDER,
    RIGHT,
    WEIGHTS,
    Array,
    Piecewise,
    basis,
    concrete,
    frozen,
    is_traced,
    kernel,
    namespace,
    nodes,
    widths,
)
from voter_theory.reduction.waiting import moving_breaks

_Tree = TypeVar("_Tree")

# Row k gives a polynomial's mean from the start of the panel up to node k.
_RUNNING_MEAN = WEIGHTS @ basis(np.outer(NODES, NODES))
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, ORDER - 1))
_TO_POWERS = np.array(
    [np.pad(legendre.leg2poly(row), (0, ORDER - 1 - k)) for k, row in enumerate(np.eye(ORDER))]
)


def graded(cells: int) -> np.ndarray:
    """Edges in θ that crowd towards 0, since for S ≫ T consensus comes before θ grows.

    Widths go as √θ, which gives ∫₀^θ the same relative error for every θ, and shrink
    geometrically at the very start. Twice the cells halve each one.
    """
    x = np.linspace(0, 1, cells + 1)
    return x**2 * np.exp(-10 * (1 - x) ** 8)


def detached(tree: _Tree) -> _Tree:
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
    if isinstance(function, Sine | Constant):
        return np.zeros(0)
    plain = known(function)
    if plain is None:
        return moving_breaks(function, None)[:-1]
    edges = plain._pieces.edges
    if plain is function:
        return edges[:-1][_rough(plain._pieces, plain._eps)]
    moving = moving_breaks(function, np.append(edges, (edges[1:] + edges[:-1]) / 2))[:-1]
    places = concrete(moving)
    # Even a break that is smooth now may not stay so when a parameter changes.
    return moving if places is None else moving[places < 1]


def _rough(f: Piecewise, eps: float) -> np.ndarray:
    """Whether the value or the slope changes at the start of each panel."""
    h, noise = widths(f.edges), eps**0.6 * abs(f.values).max()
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


def value(f: Piecewise, a: Array) -> Array:
    """f(a) for any a, with f repeated periodically. f may be a batch."""
    s = wrapped(a)
    return _horner(f, _panel(f, s), s)


def integral(f: Piecewise, a: Array) -> Array:
    """∫₀ᵃ f for any a, with f repeated periodically. f may be a batch."""
    xp = namespace(f, a)
    edges, turns = xp.asarray(f.edges), xp.floor(frozen(a))
    s = a - turns
    panel = _panel(f, s)
    through = xp.cumsum(xp.asarray(f.values) @ WEIGHTS * widths(edges)[:, 0], axis=-1)
    before = xp.concatenate([0 * through[..., :1], through[..., :-1]], axis=-1)
    inside = (s - edges[panel]) * _horner(f.with_values(f.values @ _RUNNING_MEAN.T), panel, s)
    whole = through[..., -1].reshape(through.shape[:-1] + (1,) * s.ndim)
    return turns * whole + before[..., panel] + inside


def product(f: Piecewise, g: Piecewise) -> Piecewise:
    """f g on the union of the two meshes, whose panels are matched as in ``Piecewise.inner``."""
    xp = namespace(f, g)
    edges = xp.concatenate([f.edges[:-1], g.edges[1:]])
    order = xp.argsort(edges, stable=True)
    own = xp.cumsum(order < len(f.edges) - 1)[:-1, None] - 1
    others = xp.minimum(xp.arange(len(own))[:, None] - own, len(g.edges) - 2)
    s = nodes(edges[order])
    return Piecewise(edges[order], _horner(f, own, s) * _horner(g, others, s))


def _panel(f: Piecewise, s: Array) -> Array:
    """The last panel that starts at or before s, and before 1."""
    xp = namespace(f, s)
    starts = xp.where(f.edges[:-1] < 1, frozen(f.edges[:-1]), 2.0)
    return xp.searchsorted(starts[1:], frozen(s), side="right")


def _horner(f: Piecewise, panel: Array, s: Array) -> Array:
    """f on these panels. On a grid of phases by times this beats a basis, and compiles sooner."""
    xp = namespace(f, panel, s)
    edges = xp.asarray(f.edges)
    left, width = edges[panel], xp.diff(edges)[panel]
    z = 2 * (s - left) / xp.where(width > 0, width, 1.0) - 1
    # In two steps, since one matrix for both would magnify rounding a thousandfold.
    powers = xp.moveaxis(f.values @ _TO_LEGENDRE.T @ _TO_POWERS, -1, 0)

    def step(total: Array, coefficient: Array) -> Array:
        return total * z + coefficient[..., panel]

    if xp is np:
        return functools.reduce(step, powers[::-1], 0.0)
    zero = xp.zeros(powers.shape[1:-1] + z.shape, xp.result_type(z, powers))
    return jax.lax.scan(lambda *pair: (step(*pair), None), zero, powers, reverse=True)[0]


def wrapped(a: Array) -> Array:
    """a mod 1."""
    return a - namespace(a).floor(frozen(a))


def not_negative(x: Array) -> Array:
    """x with rounding below zero cut off. Unlike ``maximum``, it keeps the derivative at zero."""
    return namespace(x).where(x < 0, 0.0, x)
