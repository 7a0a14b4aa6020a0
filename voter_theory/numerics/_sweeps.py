"""A costly function of one period S, for those elements of an array that need it."""

import math
from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np

from voter_theory.numerics._arrays import Array, Arrays, concrete, is_traced, namespace

_Rows = TypeVar("_Rows")

_UNROLLED = 4  # more traced elements than this go through a compiled loop
_LONG, _GAP = 12, 0.6  # a longer array is computed at steps of this in ln S, and interpolated


def where_wanted(
    function: Callable[[_Rows], Arrays],
    rows: _Rows,
    wanted: Array,
    otherwise: Arrays,
    traced: bool,
    along: Array | None,
) -> Arrays:
    """``function`` of each element of ``rows`` that is ``wanted``, and ``otherwise`` for the rest.

    Args:
        function: Of one element.
        rows: A tree of arrays whose first axes are those of ``wanted``.
        wanted: Which elements to compute.
        otherwise: What stands in for the others.
        traced: Whether ``function`` closes over traced values.
        along: Positive numbers of which the results are smooth functions, if there are any.
    """
    shape, count = np.shape(wanted), math.prod(np.shape(wanted))
    xp, known = namespace(rows, wanted), concrete(wanted)
    rows = jax.tree.map(
        lambda x: namespace(x).reshape(x, (count, *np.shape(x)[len(shape) :])), rows
    )

    def at(k: int) -> Arrays:
        return function(jax.tree.map(lambda x: x[k], rows))

    if known is None or (count > _UNROLLED and (traced or is_traced(rows))):
        # Without the checkpoint, an element that is not wanted would still fill its memory.
        def one(row: tuple[Array, _Rows]) -> Arrays:
            return jax.lax.cond(row[0], jax.checkpoint(function), lambda _: otherwise, row[1])

        columns = jax.lax.map(one, (xp.ravel(wanted), rows))
    else:
        found = _interpolated(at, np.flatnonzero(known), along)
        results = [found.get(k, otherwise) for k in range(count)]
        columns = tuple(namespace(column).stack(column) for column in zip(*results, strict=True))
    return tuple(column.reshape(shape + column.shape[1:]) for column in columns)


def _interpolated(
    at: Callable[[int], Arrays], indices: np.ndarray, along: Array | None
) -> dict[int, Arrays]:
    """The results by index. Of a long array, only some are computed."""
    if along is None or len(indices) <= _LONG:
        return {k: at(k) for k in indices.tolist()}
    from scipy.interpolate import Akima1DInterpolator

    values = np.ravel(along)[indices]
    inside = (values > 0) & (values < np.inf)
    found = {k: at(k) for k in indices[~inside].tolist()}
    levels, first = np.unique(np.log(values[inside]), return_index=True)
    if len(levels) <= _LONG:
        return found | {k: at(k) for k in indices[inside].tolist()}
    steps = np.floor((levels - levels[0]) / min(_GAP, np.ptp(levels) / 6))
    # The first and the last of a step that ends a dense stretch, or else its first alone.
    chosen = (np.diff(steps, prepend=-1) > 0) | (np.diff(steps, append=np.inf) > 1)
    columns = zip(*map(at, indices[inside][first[chosen]].tolist()), strict=True)
    curves = [Akima1DInterpolator(levels[chosen], np.stack(c), method="makima") for c in columns]
    between = zip(*(curve(np.log(values[inside])) for curve in curves), strict=True)
    return found | dict(zip(indices[inside].tolist(), between, strict=True))
