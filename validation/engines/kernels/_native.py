"""Have XLA compile a whole loop into one native function, on one core.

By default XLA's CPU runtime dispatches each operation of a loop's body separately, which costs
some 250 ns a step. It makes an exception for calls marked as small, and emits those as a single
function. The marks are undocumented hints. They change the speed of a kernel and not its result,
so if JAX rejects them the kernel is compiled without.

Kernels therefore keep to what such a function can hold (no scatter, sort or library call), and
their arrays have lengths that are powers of two, so that a mask stands in for XLA's clamping of
each index, and one compilation serves many sizes.
"""

import contextvars
import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar, cast

import jax
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from validation.engines.kernels._runtime import cpu, own_settings
from voter_theory.errors import warn

Array: TypeAlias = jax.Array | np.ndarray
"""NumPy's outside a kernel, and JAX's within one."""

Either = TypeVar("Either", bound=Array)
"""An array of either kind, in a function that gives back the same kind."""

_Result = TypeVar("_Result")

_UNWANTED_PASSES = (
    "tree_reduction_rewriter",  # splits reductions into windows, which are then not vectorised
    "cpu-parallel-task-assigner",  # shares large operations among threads
    "dot-library-rewriter",  # hands large reductions to a library
)
_OPTIONS: dict[str, str | int] = {
    "xla_disable_hlo_passes": ",".join(_UNWANTED_PASSES),
    "xla_cpu_prefer_vector_width": 512,  # bits, where the processor has them
}
_hinting = contextvars.ContextVar("hinting", default=False)  # while a kernel is traced with hints


def native(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Compile a function whose first argument is static. It runs in float64 and gives NumPy."""

    def hinted(*args: object) -> _Result:
        _hinting.set(True)
        result = jax.jit(lambda *rest: function(args[0], *rest))(*args[1:])
        return _marked(result, xla_cpu_small_call="true", inlineable="false")

    fast = functools.cache(lambda: jax.jit(hinted, static_argnums=0, compiler_options=_OPTIONS))
    plain, refusals = jax.jit(function, static_argnums=0), list[str]()

    @functools.wraps(function)
    def call(*args: object) -> _Result:
        with own_settings():
            if refusals:
                return jax.tree.map(np.array, plain(*args))
            try:
                return jax.tree.map(np.array, contextvars.copy_context().run(fast(), *args))
            except Exception as error:  # of any kind: if the hints are not its cause, it recurs
                result = jax.tree.map(np.array, plain(*args))
                refusals.append(f"JAX {jax.__version__} rejects our hints ({error!s:.80})")
        warn(RuntimeWarning(f"{refusals[0]}, so the runs are right but many times slower"))
        return result

    return call


def _marked(values: _Result, **hints: str) -> _Result:
    from jax.experimental.xla_metadata import set_xla_metadata

    return set_xla_metadata(values, **hints)


def resident(tree: _Result) -> _Result:
    """Arrays handed to XLA once, for use in many calls."""
    with own_settings():
        return jax.device_put(tree, cpu())


def stored(compute: Callable[[], _Result]) -> _Result:
    """Compute values once, before anything that uses them.

    XLA would otherwise repeat the work inside each consumer, and copy a whole array whenever
    that leaves a read of it unordered with a write.
    """
    return _marked(jax.jit(compute)(), inlineable="false") if _hinting.get() else compute()


def get(array: Array, index: Array, shift: int = 0) -> Array:
    """``array[index >> shift]``, for unsigned indices and a length that is a power of two."""
    if np.ndim(index) == 0:
        return lax.dynamic_index_in_dim(array, index >> shift & (len(array) - 1), keepdims=False)
    # Any more arithmetic that is fused into a gather's index is slower than a pass of its own.
    masked = stored(lambda: index) >> shift & (len(array) - 1)
    return cast(jax.Array, array).at[masked].get(mode="promise_in_bounds")


def put(array: Array, index: Array, value: ArrayLike) -> Array:
    """The array with one entry replaced, in place. The index is as for ``get``."""
    return lax.dynamic_update_index_in_dim(array, value, index & (len(array) - 1), 0)


def search(table: Array, row: Array, size: int, value: Array) -> Array:
    """The last index whose entry is at most ``value``, in one of a flat table's sorted rows."""

    def halve(k: Array, index: Array) -> Array:
        further = index + (np.uint64(size // 2) >> k.astype(np.uint64))
        return lax.select(get(table, further) <= value, further, index)

    return lax.fori_loop(0, size.bit_length() - 1, halve, row * np.uint64(size))


def stacked(rows: Sequence[np.ndarray], least: int, fill: float = 0) -> np.ndarray:
    """Rows padded to one length, at least ``least``, and laid end to end for ``search``."""
    size = power_of_two(max(least, *map(len, rows)))
    return padded(np.concatenate([padded(row, size, fill=fill) for row in rows]))


def power_of_two(size: int) -> int:
    """The least power of two that is at least ``size``."""
    return 1 << max(size - 1, 0).bit_length()


def padded(array: np.ndarray, *shape: int, fill: float = 0) -> np.ndarray:
    """An array enlarged along its leading axes, by default its first to a power of two."""
    shape = shape or (power_of_two(len(array)),)
    result = np.full(shape + array.shape[len(shape) :], fill, array.dtype)
    result[tuple(map(slice, array.shape))] = array
    return result
