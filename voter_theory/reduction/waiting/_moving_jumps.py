"""Where a traced function jumps or kinks, and how those places move with its parameters.

Differentiating samples of ``where(s < a, 2, 1)`` gives zero: all of the derivative lies in the
motion of the jump. So the function's JAX program is read for the operations that switch
between branches, and each place where one switches becomes an edge that carries a derivative.
"""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Jaxpr, Literal, Var

from voter_theory.model import Rate
from voter_theory.numerics import Array, concrete, frozen, padded_size

_CELLS = 4096  # of the grid on which switches are looked for
_SPARE_SLOTS = 24  # under jit, room for this many breaks more than there are switches
_CALLS = {"jit", "pjit", "closed_call", "custom_jvp_call", "custom_vjp_call", "checkpoint"}


def moving_breaks(function: Rate, known: Rate | None) -> Array:
    """Sorted edges from 0 to 1 that include every switch of a traced function.

    Args:
        function: Its parameters are traced.
        known: The same with plain numbers, if they are known: its pieces separate the switches.
            Otherwise None; room is then limited, and the result is NaN if it runs out.
    """
    if function._breaks is not None:
        return function._breaks
    count = jax.eval_shape(_switches, function, 0.5)[0].size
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
    branch = jax.vmap(lambda s: _switches(function, s)[0])(grid)
    return jnp.abs(branch[1:] - branch[:-1]) > 0


@functools.partial(jax.jit, static_argnames="slots")
def _breaks(function: Rate, grid: Array, changes: Array, slots: int) -> Array:
    fixed = frozen(function)

    def locate(cell: Array, switch: Array) -> Array:
        start = _switches(fixed, grid[cell])[0][switch]

        def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (ends[0] + ends[1]) / 2
            same = _switches(fixed, middle)[0][switch] == start
            return jnp.where(same, middle, ends[0]), jnp.where(same, ends[1], middle)

        before, after = jax.lax.fori_loop(0, 64, halve, (grid[cell], grid[cell + 1]))
        # Later switches may only be reacting to a jump in their input.
        cause = jnp.argmax(_switches(fixed, before)[0] != _switches(fixed, after)[0])
        return after + _motion(function, cause, after)

    found = jax.vmap(locate)(*jnp.nonzero(changes, size=slots))
    found = jnp.where(jnp.arange(slots) < changes.sum(), found, 1.0)
    edges = jnp.concatenate([jnp.zeros(1), jnp.sort(found, stable=True), jnp.ones(1)])
    return jnp.where(changes.sum() <= slots, edges, jnp.nan)


def _motion(function: Rate, switch: Array, s: Array) -> Array:
    """Zero, with the derivatives of the s at which a switch's argument keeps its value."""
    fixed = frozen(function)
    level, slope = jax.jvp(lambda x: _switches(fixed, x)[1][switch], (s,), (jnp.ones_like(s),))
    step = jnp.where(abs(slope) > 0, 1 / jnp.where(abs(slope) > 0, slope, 1.0), 0.0)
    motion = jnp.zeros_like(s)
    for _ in range(3):  # each chord step makes one more order of derivative exact
        motion -= step * (_switches(function, s + motion)[1][switch] - level)
        motion -= frozen(motion)
    return motion


def _switches(function: Rate, s: Array) -> tuple[Array, Array]:
    """The branch that each switch takes at s, and the argument that decides it."""
    program = jax.make_jaxpr(lambda x: function._at(x))(s)
    found = [(jnp.zeros(0), jnp.zeros(0))]
    _run(program.jaxpr, program.consts, [s], found)
    branches, arguments = (
        jnp.concatenate([jnp.ravel(x) for x in c]) for c in zip(*found, strict=True)
    )
    return frozen(branches), arguments


def _run(program: Jaxpr, constants: Sequence, inputs: Sequence, found: list) -> list:
    """Evaluate a JAX program, noting its switches in ``found``."""
    known = dict(zip([*program.constvars, *program.invars], [*constants, *inputs], strict=True))

    def read(variable: Var | Literal) -> Array:
        return variable.val if isinstance(variable, Literal) else known[variable]

    for step in program.eqns:
        name, x = step.primitive.name, [read(variable) for variable in step.invars]
        if name in _CALLS:
            inner = step.params.get("jaxpr") or step.params["call_jaxpr"]
            out = _run(getattr(inner, "jaxpr", inner), getattr(inner, "consts", ()), x, found)
            name = str(step.params.get("name", name))
        else:
            out = step.primitive.bind(*x, **step.params)
            out = out if step.primitive.multiple_results else [out]
        if x and jnp.issubdtype(jnp.result_type(x[0]), jnp.floating):
            found += _switches_of(name, x, out[0]) if out else []
        known.update(zip(step.outvars, out, strict=True))
    return [read(variable) for variable in program.outvars]


def _switches_of(name: str, x: list[Array], out: Array) -> list[tuple[Array, Array]]:
    if name in ("lt", "le", "gt", "ge"):
        return [(out, x[0] - x[1])]
    if name in ("max", "min"):
        return [(x[0] >= x[1], x[0] - x[1])]
    if name in ("abs", "sign"):
        return [(x[0] >= 0, x[0])]
    if name == "clamp":
        return [(x[1] >= end, x[1] - end) for end in (x[0], x[2])]
    if name == "rem":
        return [(jnp.floor(x[0] / x[1]), x[0] / x[1])]
    if name.endswith("searchsorted"):
        gaps = jnp.ravel(x[1])[:, None] - x[0]
        return [(gaps >= 0, gaps)]
    truncates = name == "convert_element_type" and jnp.issubdtype(out.dtype, jnp.integer)
    return [(out, x[0])] if truncates or name in ("floor", "ceil", "round") else []
