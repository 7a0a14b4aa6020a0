"""Have XLA compile a whole loop into one native function, on one core.

By default XLA's CPU runtime dispatches each operation of a loop's body separately, which costs
some 250 ns a step. It makes an exception for calls marked as small, and emits those as a single
function. The marks are hints: they change the speed of a kernel, never its result.

Kernels therefore keep to what such a function can hold (no scatter, sort or library call), and
their arrays have lengths that are powers of two, so that a mask stands in for XLA's clamping of
each index, and one compilation serves many sizes.
"""

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar, cast

import jax
import numpy as np
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.typing import ArrayLike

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
_OPTIONS = {"xla_disable_hlo_passes": ",".join(_UNWANTED_PASSES)}


def native(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Compile a function whose first argument is static. It runs in float64 and gives NumPy."""

    @functools.partial(jax.jit, static_argnums=0, compiler_options=_OPTIONS)
    def compiled(*args: object) -> _Result:
        result = jax.jit(function, static_argnums=0)(*args)
        return set_xla_metadata(result, xla_cpu_small_call="true", inlineable="false")

    @functools.wraps(function)
    def call(*args: object) -> _Result:
        with jax.enable_x64(True), jax.default_device(_cpu()):
            return jax.tree.map(np.array, compiled(*args))

    return call


def resident(tree: _Result) -> _Result:
    """Arrays handed to XLA once, for use in many calls."""
    with jax.enable_x64(True):
        return jax.device_put(tree, _cpu())


def stored(compute: Callable[[], _Result]) -> _Result:
    """Compute values once, before anything that uses them.

    XLA would otherwise repeat the work inside each consumer, and copy a whole array whenever
    that leaves a read of it unordered with a write.
    """
    return set_xla_metadata(jax.jit(compute)(), inlineable="false")


def get(array: Array, index: Array) -> Array:
    """``array[index]``, for unsigned indices and a length that is a power of two."""
    if np.ndim(index) == 0:
        return lax.dynamic_index_in_dim(array, index & (len(array) - 1), keepdims=False)
    # Arithmetic that is fused into a gather is not vectorised.
    at, narrow = cast(jax.Array, array).at, stored(lambda: index.astype(np.uint32))
    return stored(lambda: at[narrow & (len(array) - 1)].get(mode="promise_in_bounds"))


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


@functools.cache
def _cpu() -> jax.Device:
    return jax.local_devices(backend="cpu")[0]
