"""Loops that are vectorised under JAX, and run in pieces of bounded size under NumPy."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import legendre

from voter_theory.numerics._arrays import Array, frozen, is_traced, namespace
from voter_theory.numerics._precision import tabulated

# Points handled at once: each carries up to 500 quadrature nodes, so this bounds the memory.
_CHUNK = 2048


def each(
    function: Callable[..., tuple[Array, ...]],
    parameters: Sequence[tuple[Array, int]],
    points: Array = 0.0,
    outputs: int = 1,
) -> tuple[Array, ...]:
    """Broadcast ``function(*parameters, points)``, which is written for one set of parameters.

    Each parameter comes with its number of trailing axes that are not batch axes. The function
    returns ``outputs`` arrays, elementwise in the points.
    """
    if is_traced(parameters, points):
        cores = [",".join(f"p{i}_{k}" for k in range(n)) for i, (_, n) in enumerate(parameters)]
        signature = ",".join(f"({core})" for core in [*cores, ""]) + "->(out)"
        stacked = jnp.vectorize(lambda *args: jnp.stack(function(*args)), signature=signature)
        return tuple(jnp.moveaxis(stacked(*(a for a, _ in parameters), points), -1, 0))
    splits = [(np.asarray(array), np.ndim(array) - n) for array, n in parameters]
    batch = np.broadcast_shapes(*(array.shape[:n] for array, n in splits))
    arrays = [np.broadcast_to(array, batch + array.shape[n:]) for array, n in splits]
    owner, points = np.broadcast_arrays(np.arange(math.prod(batch)).reshape(batch), points)
    result, flat = np.empty((outputs, points.size)), points.ravel()
    if points.size:
        groups = np.argsort(owner, axis=None, kind="stable").reshape(math.prod(batch), -1)
        for index, group in zip(np.ndindex(batch), groups, strict=True):
            for chunk in _chunks(group):
                values = function(*(array[index] for array in arrays), flat[chunk])
                for row, value in zip(result, values, strict=True):
                    row[chunk] = value
    return tuple(result.reshape(outputs, *points.shape))


def piecewise(
    cases: Sequence[tuple[Array, Callable[..., tuple[Array, ...]]]],
    arguments: Sequence[Array],
    harmless: Sequence[float],
    outputs: int,
) -> tuple[Array, ...]:
    """Apply each elementwise function in its own region; the regions do not overlap.

    JAX evaluates them all, on ``harmless`` arguments outside their regions.
    """
    if is_traced(arguments):
        total: list[Array] = [0.0] * outputs
        for region, function in cases:
            safe = (jnp.where(region, a, b) for a, b in zip(arguments, harmless, strict=True))
            total = [jnp.where(region, a, b) for a, b in zip(function(*safe), total, strict=True)]
        return tuple(total)
    shape = np.broadcast_shapes(*map(np.shape, arguments))
    flat = [np.broadcast_to(argument, shape).ravel() for argument in arguments]
    result = np.zeros((outputs, math.prod(shape)))
    for region, function in cases:
        for chunk in _chunks(np.flatnonzero(np.broadcast_to(region, shape))):
            result[:, chunk] = function(*(argument[chunk] for argument in flat))
    return tuple(result.reshape(outputs, *shape))


def scan(step: Callable[[Array, Any], Array], start: Array, inputs: tuple[Array, ...]) -> Array:
    """The state before each step along the inputs' first axis, and after the last."""
    if is_traced(start, inputs):
        last, before = jax.lax.scan(lambda state, row: (step(state, row), state), start, inputs)
        return jnp.concatenate([before, last[None]])
    states = [start]
    for row in zip(*inputs, strict=True):
        states.append(step(states[-1], row))
    return np.stack(states)


def solve(matrix: Array, right: Array) -> Array:
    """Solve a stack of small linear systems that need no pivoting.

    Under JAX this avoids LAPACK: two of its batched calls in one program can each wait for
    the other's threads, for ever, on a machine with few cores.
    """
    if not is_traced(matrix, right):
        return np.linalg.solve(matrix, right)
    index = np.arange(matrix.shape[-1])

    def eliminate(k: Array, a: Array) -> Array:
        """One step of Gauss–Jordan inversion in place."""
        row = jnp.where(index == k, 1, a[..., k, :]) / a[..., k, k, None]
        rest = jnp.where(index == k, 0, a) - a[..., :, k, None] * row[..., None, :]
        return jnp.where(index[:, None] == k, row[..., None, :], rest)

    def times(a: Array, b: Array) -> Array:
        return jnp.sum(a[..., None] * b[..., None, :, :], axis=-2)

    inverse = jax.lax.fori_loop(0, index.size, eliminate, frozen(matrix))
    return jax.lax.custom_linear_solve(
        functools.partial(times, matrix),
        right,
        lambda _, b: times(inverse, b),
        lambda _, b: times(inverse.mT, b),
    )


def log(value: Array) -> Array:
    """The logarithm, with higher derivatives that do not overflow for a tiny value."""
    xp = namespace(value)
    if xp is np:
        return np.log(value)
    scale = 1 / frozen(xp.where(value > 0, value, 1.0))
    return xp.log(value * scale) - xp.log(scale)


def divide(top: Array, bottom: Array) -> Array:
    """top / bottom, with derivatives that do not overflow when both are tiny."""
    # Products, since XLA rewrites (a/c) / (b/c) as ac / bc, which underflows.
    scale = 1 / frozen(bottom)
    return (top * scale) / (bottom * scale)


def powers(base: Array, count: int) -> Array:
    """1, x, x², … on a new last axis: one product with this compiles faster than Horner's rule."""
    return base[..., None] ** np.arange(count)


@tabulated
def gauss_rule(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights of the Gauss–Legendre rule on (0, 1)."""
    nodes, weights = legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def _chunks(indices: np.ndarray) -> list[np.ndarray]:
    return [indices[start : start + _CHUNK] for start in range(0, indices.size, _CHUNK)]
