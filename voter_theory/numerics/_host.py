"""A long NumPy computation inside a JAX transformation, without compiling it.

XLA may need a minute to compile what NumPy does in a hundredth of a second. So the function is
called back, and differentiated by differences. That suits a correction which is itself good to
a few digits only.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from voter_theory.numerics._arrays import Array, Arrays, concrete, detached, is_traced, namespace

_Tree = TypeVar("_Tree")

_MOST_DIFFERENCES = 64  # with more parameters than this, compiling is the quicker
_STEPS = {4: 4e-3, 8: 1e-4}  # relative, by the bytes in a float


class Hosted(NamedTuple, Generic[_Tree]):
    """A function of a tree of arrays, with one row of results for each element of a batch.

    Attributes:
        function: It may raise ``ValueError``, which gives NaN. With very many parameters it is
            differentiated by JAX after all, so it must also take tracers.
        otherwise: The row for an element that is not wanted.
        portable: The same tree, such that ``function`` needs nothing of JAX to use it.
    """

    function: Callable[[_Tree], Array]
    otherwise: np.ndarray
    portable: Callable[[_Tree], _Tree]

    def __call__(self, tree: _Tree, wanted: Array, batched: Sequence[Array]) -> Array:
        """The rows. The ``batched`` leaves have the axes of ``wanted`` first."""
        leaves, structure = jax.tree.flatten(tree)
        moving = [k for k, leaf in enumerate(leaves) if is_traced(leaf)]
        axes = [np.ndim(wanted) * any(leaves[k] is x for x in batched) for k in moving]
        fixed = [None if is_traced(leaf) else leaf for leaf in leaves]

        def rebuilt(values: Sequence[Array]) -> _Tree:
            given = dict(zip(moving, values, strict=True))
            return jax.tree.unflatten(
                structure, [given.get(k, leaf) for k, leaf in enumerate(fixed)]
            )

        @jax.custom_jvp
        def rows(wanted: Array, *values: Array) -> Array:
            return self._evaluate(rebuilt(values), wanted)

        @functools.partial(rows.defjvp, symbolic_zeros=True)
        def _(primals: Arrays, tangents: Arrays) -> tuple[Array, Array]:
            wanted, values = primals[0], primals[1:]
            live = {k: t for k, t in enumerate(tangents[1:]) if not isinstance(t, SymbolicZero)}

            def at(*changed: Array) -> list[Array]:
                given = dict(zip(live, changed, strict=True))
                return [given.get(k, value) for k, value in enumerate(values)]

            point, moves = [values[k] for k in live], list(live.values())
            own = [axes[k] for k in live]
            if sum(math.prod(x.shape[n:]) for x, n in zip(point, own, strict=True)) > (
                _MOST_DIFFERENCES
            ):
                return jax.jvp(lambda *x: self.function(rebuilt(at(*x))), point, moves)
            if is_traced(primals):  # and so perhaps differentiated again
                return _differenced(lambda *x: rows(wanted, *at(*x)), point, moves, own)
            return _differenced(
                lambda *x: self._evaluate(rebuilt(at(*x)), wanted), point, moves, own
            )

        return rows(wanted, *(leaves[k] for k in moving))

    def _evaluate(self, tree: _Tree, wanted: Array) -> Array:
        known, shape = detached(tree), np.shape(wanted) + self.otherwise.shape
        dtype = jnp.result_type(float)

        def run(tree: _Tree) -> np.ndarray:
            plain = jax.tree.map(lambda x: _widened(np.asarray(x)), tree)
            try:
                with np.errstate(all="ignore"):
                    return np.asarray(self.function(plain), dtype)
            except ValueError:
                return np.full(shape, np.nan, dtype)

        if not is_traced(known):
            return run(known)
        result = jax.ShapeDtypeStruct(shape, dtype)
        return jax.lax.cond(
            _in_any_batch(jnp.any(wanted)),
            lambda: callback(run, result, self.portable(tree)),
            lambda: jnp.broadcast_to(self.otherwise.astype(dtype), shape),
        )


def callback(function: Callable[..., object], result: object, *arguments: object) -> Any:
    """``jax.pure_callback``, with 64-bit numbers carried as pairs of 32-bit words.

    The function may run in a thread that a scoped ``jax.enable_x64`` has not reached, where JAX
    would round them.
    """
    given, structure = jax.tree.flatten(jax.tree.map(jnp.asarray, arguments))
    wanted, kinds = jax.tree.leaves(result), [x.dtype for x in given]

    def host(*words: np.ndarray) -> list[np.ndarray]:
        leaves = [
            np.array(x).view(kind)[..., 0] if kind.itemsize == 8 else x
            for x, kind in zip(words, kinds, strict=True)
        ]
        values = function(*jax.tree.unflatten(structure, leaves))
        found = zip(jax.tree.leaves(values), wanted, strict=True)
        return [np.array(x, like.dtype, order="C")[..., None].view(np.uint32) for x, like in found]

    words = jax.pure_callback(
        host,
        [jax.ShapeDtypeStruct((*x.shape, x.dtype.itemsize // 4), np.uint32) for x in wanted],
        *(
            jax.lax.bitcast_convert_type(x, np.uint32) if x.dtype.itemsize == 8 else x
            for x in given
        ),
        vmap_method="sequential",
    )
    pairs = zip(words, wanted, strict=True)
    found = [jax.lax.bitcast_convert_type(x, like.dtype).reshape(like.shape) for x, like in pairs]
    return jax.tree.unflatten(jax.tree.structure(result), found)


def _widened(x: np.ndarray) -> np.ndarray:
    return x.astype(float) if x.dtype.kind == "f" else x


def _differenced(
    function: Callable[..., Array], point: list[Array], moves: list[Array], axes: list[int]
) -> tuple[Array, Array]:
    """The value and its change. Along an argument's first ``axes``, all elements step at once."""
    if not is_traced(point):
        point = [np.asarray(x) for x in point]
    xp, centre = namespace(point), function(*point)
    steps = [_step(x, n) for x, n in zip(point, axes, strict=True)]
    shapes = [x.shape[n:] for x, n in zip(point, axes, strict=True)]
    cuts = np.cumsum([math.prod(shape) for shape in shapes])

    def shifted(direction: Array) -> Array:
        parts = zip(point, steps, xp.split(direction, cuts[:-1]), shapes, strict=True)
        return function(*((x + h * e.reshape(own)).astype(x.dtype) for x, h, e, own in parts))

    directions = np.kron([[1.0], [-1.0]], np.eye(cuts[-1]))
    if all(concrete(x) is not None for x in point):
        ends = xp.stack([xp.asarray(shifted(e)) for e in directions], -1)
    else:
        ends = jnp.moveaxis(jax.lax.map(shifted, directions), 0, -1)
    middle = xp.asarray(centre)[..., None]
    slopes = _smoother(ends[..., : cuts[-1]] - middle, middle - ends[..., cuts[-1] :], middle)
    change = sum(
        (part * (move / h).reshape(*move.shape[:n], 1, -1)).sum(-1)
        for part, move, h, n in zip(
            xp.split(slopes, cuts[:-1], -1), moves, steps, axes, strict=True
        )
    )
    return centre, jnp.asarray(change, centre.dtype)


def _step(x: Array, axes: int) -> Array:
    """In proportion to each value, or to the largest beside it where it is near zero."""
    xp = namespace(x)
    size = xp.abs(xp.where(xp.isfinite(x), x, 1.0))
    largest = size.max(tuple(range(axes, x.ndim)), keepdims=True)
    step = _STEPS[x.dtype.itemsize] * xp.maximum(size, 1e-2 * xp.where(largest > 0, largest, 1.0))
    return step if xp is np else jax.lax.stop_gradient(step)


def _smoother(ahead: Array, behind: Array, value: Array) -> Array:
    """The mean of two differences; or the lesser, if the other has met a jump or a bound."""
    xp = namespace(ahead, behind)
    ahead, behind = (xp.where(xp.isnan(a), b, a) for a, b in ((ahead, behind), (behind, ahead)))
    least = xp.where(xp.abs(ahead) < xp.abs(behind), ahead, behind)
    slope = xp.where(xp.abs(ahead - behind) <= 4 * xp.abs(least), (ahead + behind) / 2, least)
    return xp.where(xp.isnan(slope), 0.0, slope) + 0 * value


@jax.custom_batching.custom_vmap
def _in_any_batch(wanted: Array) -> Array:
    """Under vmap, a condition that differs between elements would run both branches for all."""
    return wanted


@_in_any_batch.def_vmap
def _over_batch(_size: int, _batched: list[bool], wanted: Array) -> tuple[Array, bool]:
    return _in_any_batch(wanted.any(0)), False
