"""Where a traced function jumps or kinks, and how those places move with its parameters.

Differentiating samples of ``where(s < a, 2, 1)`` gives zero: all of the derivative lies in the
motion of the jump. So the function's JAX program is read for the operations that switch
between branches, and each place where one switches becomes an edge that carries a derivative.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory.errors import AccuracyWarning, warn
from voter_theory.model import Rate
from voter_theory.numerics import PANEL, Array, concrete, frozen, padded_size
from voter_theory.reduction.waiting._switches import has_unread_loop, switches

_CELLS = 4096  # of the grid on which switches are looked for
_SPARE_SLOTS = 24  # under jit, room for this many breaks more than there are switches


def moving_breaks(function: Rate, known: Rate | None) -> Array:
    """Sorted edges from 0 to 1 that include every switch of a traced function.

    Args:
        function: Its parameters are traced.
        known: The same with plain numbers, if they are known: its pieces separate the switches.
            Otherwise None; room is then limited, and the result is NaN if it runs out.
    """
    if function._breaks is not None:
        return function._breaks
    edges = _located(function, known)
    places = concrete(edges)
    if known is None or places is None:
        doubt = "has a while loop, in which no jump can be found" * has_unread_loop(function)
    else:
        doubt = _unexplained(known, places)
    if doubt:
        cause = (
            f"a traced function {doubt}: if a jump moves with a parameter, its derivative is wrong"
        )
        warn(AccuracyWarning(cause, "write the jump with jnp.where, outside any while loop"))
    return edges


def _unexplained(function: Rate, places: np.ndarray) -> str:
    """Words for a jump in a function's values that is at none of these places, if there is one."""
    edges, values = np.asarray(function._pieces.edges), np.asarray(function._pieces.values)
    # The panels around a jump or a singularity are a few floats wide, and count as part of it.
    near = function._eps**0.5
    wide = np.flatnonzero(np.diff(edges) > near)
    before, after = wide[:-1], wide[1:]
    size = np.abs(values[after] @ PANEL.left - values[before] @ PANEL.right)
    sharp = edges[after] - edges[before + 1] < 16 * function._eps
    for s in edges[after][sharp & (size > 10 * near * np.abs(values[wide]).max(initial=0))]:
        if np.abs(places - s).min() > max(near, 16 * np.finfo(places.dtype).eps):
            return f"jumps at s = {s:.6g}, where none of its operations is seen to switch"
    return ""


def _located(function: Rate, known: Rate | None) -> Array:
    count = jax.eval_shape(switches, function, 0.5)[0].size
    if not count:
        return np.array([0.0, 1.0])
    fixed, grid = frozen(function), np.linspace(0, 1, _CELLS + 1)
    if known is None:
        return _breaks(function, grid, _changes(fixed, grid), count + _SPARE_SLOTS)
    edges = known._pieces.edges
    grid = np.union1d(grid, np.append(edges, (edges[1:] + edges[:-1]) / 2))
    grid = np.pad(grid, (0, padded_size(len(grid)) - len(grid)), mode="edge")
    changes = _changes(fixed, grid)
    found = concrete(changes.sum())
    return _breaks(function, grid, changes, padded_size(count + _SPARE_SLOTS + int(found or 0)))


@jax.jit
def _changes(function: Rate, grid: Array) -> Array:
    """Which switches change their branch in which cells of the grid."""
    branch = jax.vmap(lambda s: switches(function, s)[0])(grid)
    return jnp.abs(branch[1:] - branch[:-1]) > 0


@functools.partial(jax.jit, static_argnames="slots")
def _breaks(function: Rate, grid: Array, changes: Array, slots: int) -> Array:
    fixed = frozen(function)

    def locate(cell: Array, switch: Array) -> Array:
        start = switches(fixed, grid[cell])[0][switch]

        def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (ends[0] + ends[1]) / 2
            same = switches(fixed, middle)[0][switch] == start
            return jnp.where(same, middle, ends[0]), jnp.where(same, ends[1], middle)

        before, after = jax.lax.fori_loop(0, 64, halve, (grid[cell], grid[cell + 1]))
        # Later switches may only be reacting to a jump in their input.
        cause = jnp.argmax(switches(fixed, before)[0] != switches(fixed, after)[0])
        # An argument such as (s − a)³ has no slope on the very spot, but has one next to it.
        flat = _level(fixed, cause, after)[1] == 0
        return after + _motion(function, cause, jnp.where(flat, before, after))

    found = jax.vmap(locate)(*jnp.nonzero(changes, size=slots))
    found = jnp.where(jnp.arange(slots) < changes.sum(), found, 1.0)
    edges = jnp.concatenate([jnp.zeros(1), jnp.sort(found, stable=True), jnp.ones(1)])
    return jnp.where(changes.sum() <= slots, edges, jnp.nan)


def _motion(function: Rate, switch: Array, s: Array) -> Array:
    """Zero, with the derivatives of the s at which a switch's argument keeps its value."""
    level, slope = _level(frozen(function), switch, s)
    step = jnp.where(jnp.abs(slope) > 0, 1 / jnp.where(jnp.abs(slope) > 0, slope, 1.0), 0.0)
    motion = jnp.zeros_like(s)
    for _ in range(3):  # each chord step makes one more order of derivative exact
        motion -= step * (switches(function, s + motion)[1][switch] - level)
        motion -= frozen(motion)
    return motion


def _level(function: Rate, switch: Array, s: Array) -> tuple[Array, Array]:
    """A switch's argument at s, and its slope."""
    return jax.jvp(lambda x: switches(function, x)[1][switch], (s,), (jnp.ones_like(s),))
