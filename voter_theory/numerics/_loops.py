"""Loops that are vectorised under JAX, and run in pieces of bounded size under NumPy."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory.numerics._arrays import Array, Arrays, Numeric, float64, is_traced
from voter_theory.numerics._precision import fresh
from voter_theory.numerics._settings import forked

# Points handled at once: each carries up to 500 quadrature nodes, so this bounds the memory.
_CHUNK = 2048
_FEW_ROWS, _PIECE = 600, 128  # NumPy takes longer over more rows than compiling does
_Fixed = TypeVar("_Fixed")
_State = TypeVar("_State")


def each(
    function: Callable[..., Arrays],
    parameters: Sequence[tuple[Array, int]],
    points: Numeric = 0.0,
    outputs: int = 1,
) -> Arrays:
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
    cases: Sequence[tuple[Array, Callable[..., Arrays]]],
    arguments: Sequence[Array],
    harmless: Sequence[float],
    outputs: int,
) -> Arrays:
    """Apply each elementwise function in its own region; the regions do not overlap.

    JAX evaluates them all, on ``harmless`` arguments outside their regions.
    """
    if is_traced(arguments):
        total = [jnp.zeros(())] * outputs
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


def scan(
    step: Callable[[_State, Arrays], tuple[_State, Arrays]],
    state: _State,
    rows: Arrays,
    reverse: bool = False,
) -> tuple[_State, Arrays]:
    """``jax.lax.scan``: the state after a step for each row, and what the steps put out."""
    if is_traced(state, rows):
        return jax.lax.scan(step, state, rows, reverse=reverse)
    order, results = slice(None, None, -1 if reverse else 1), []
    for row in zip(*(array[order] for array in rows), strict=True):
        state, result = step(state, row)
        results.append(result)
    return state, tuple(np.array(column[order]) for column in zip(*results, strict=True))


def long_scan(
    step: Callable[[_Fixed, _State, Arrays], tuple[_State, Arrays]],
    fixed: _Fixed,
    state: _State,
    rows: Arrays,
) -> tuple[_State, Arrays]:
    """``scan`` of ``step(fixed, state, row)``, compiled even in a plain call if the rows are many.

    That call takes them in pieces of one length, so any number of rows needs the same program.
    """
    if is_traced(fixed, state, rows):
        return _compiled_scan(step, *fresh((fixed, state, rows)))
    whole = len(rows[0]) // _PIECE * _PIECE if len(rows[0]) > _FEW_ROWS and not forked() else 0
    pieces = []
    for first in range(0, whole, _PIECE):
        with float64():
            piece = tuple(row[first : first + _PIECE] for row in rows)
            moved = _compiled_scan(step, *fresh((fixed, state, piece)))
        state, results = jax.tree.map(np.asarray, moved)
        pieces.append(results)
    if rest := tuple(row[whole:] for row in rows if len(row) > whole):
        with np.errstate(all="ignore"):
            state, results = scan(functools.partial(step, fixed), state, rest)
        pieces.append(results)
    return state, tuple(np.concatenate(column) for column in zip(*pieces, strict=True))


@functools.partial(jax.jit, static_argnums=0)
def _compiled_scan(
    step: Callable, fixed: object, state: _State, rows: Arrays
) -> tuple[_State, Arrays]:
    return jax.lax.scan(jax.checkpoint(functools.partial(step, fixed)), state, rows)


def _chunks(indices: np.ndarray) -> list[np.ndarray]:
    return [indices[start : start + _CHUNK] for start in range(0, indices.size, _CHUNK)]
