"""``log_likelihood``. Under a JAX transformation the same NumPy code is called back.

The mesh adapts to the parameters, and a small likelihood needs float64. A compiled program could
give neither, so JAX gets the value and its derivatives from the host.
"""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from voter_theory import numerics
from voter_theory.errors import InputError
from voter_theory.inference._chain import Chain
from voter_theory.inference._data import Data, as_counts, parameter, samples_of
from voter_theory.inference._estimate import vouch
from voter_theory.numerics import Array, Arrays, Real, callback, concrete, is_traced


@numerics.with_defaults
def log_likelihood(
    times: Data,
    counts: ArrayLike | None = None,
    totals: ArrayLike | None = None,
    series: ArrayLike | None = None,
    *,
    time_scale: Real,
    growth: Real = 0.0,
) -> Array:
    """The logarithm of the chance of some counts, to 1e-3. The data are given as to ``fit``.

    It works under ``jit``, ``vmap`` and ``grad``, with derivatives by the time scale and the
    growth. It is computed in float64 whatever JAX's precision.

    Args:
        times: The samples' times; or all the data, as ``Counts`` or a data frame.
        counts: How many in each sample had variant 1.
        totals: The samples' sizes.
        series: The name of each sample's series. Their log-likelihoods are added.
        time_scale: N τ0, in the unit of the times. With ``inf`` there is no drift.
        growth: σ/τ0, the rate at which selection moves the share's logit.

    Raises:
        ValueError: An argument is invalid. Under a JAX transformation, a traced one gives NaN.

    Warns:
        AccuracyWarning: The finest mesh allowed was not enough.

    Examples:
        >>> print(f"{log_likelihood([0, 10], [3, 7], [10, 10], time_scale=50):.4f}")
        -5.2316
    """
    data = times, counts, totals, series
    if not is_traced(data, time_scale, growth):
        chain = Chain(samples_of(as_counts(*data)))
        point = parameter(time_scale, "time_scale"), parameter(growth, "growth")
        return _derivatives(chain, np.array(point), 0)[0]
    given = {"time_scale": time_scale, "growth": growth}
    for name, value in given.items():
        parameter(np.ones(np.shape(value)) if is_traced(value) else value, name)
    traced = {k: _constant(jnp.asarray(x)) for k, x in enumerate(data) if is_traced(x)}
    fixed = [None if k in traced else x for k, x in enumerate(data)]
    if all(concrete(x) is not None for x in traced.values()):
        known = [concrete(traced[k]) if k in traced else x for k, x in enumerate(fixed)]
        samples, traced = samples_of(as_counts(*known)), {}  # type: ignore[arg-type]

    def host(order: int, point: np.ndarray, rest: dict[int, np.ndarray]) -> Arrays:
        try:
            known = [np.asarray(rest[k]) if k in rest else x for k, x in enumerate(fixed)]
            chain = Chain(samples_of(as_counts(*known)) if rest else samples)  # type: ignore[arg-type]
            values = np.array([*map(parameter, np.asarray(point, float), given)])
        except InputError:
            return tuple(np.full((2,) * k, np.nan, point.dtype) for k in range(order + 1))
        return tuple(np.asarray(x, point.dtype) for x in _derivatives(chain, values, order))

    return _called_back(host, 0, jnp.array([time_scale, growth], float), traced)[0]


@jax.custom_jvp
def _constant(column: Array) -> Array:
    return column


@_constant.defjvp
def _(primals: Arrays, tangents: Arrays) -> tuple[Array, Array]:
    raise InputError("the log-likelihood has derivatives by time_scale and growth, not by the data")


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _called_back(
    host: Callable[..., Arrays], order: int, point: Array, rest: dict[int, Array]
) -> Arrays:
    """The derivatives up to an order. Those of the next order are theirs."""
    shapes = tuple(jax.ShapeDtypeStruct((2,) * k, point.dtype) for k in range(order + 1))
    own = functools.partial(host, order)
    if not is_traced(point, rest):
        return tuple(map(jnp.asarray, own(point, rest)))
    return callback(own, shapes, point, rest)


@_called_back.defjvp
def _(
    host: Callable[..., Arrays], order: int, primals: tuple[Array, dict[int, Array]], moves: Arrays
) -> tuple[Arrays, Arrays]:
    found = _called_back(host, order + 1, *primals)
    return found[:-1], tuple(slope @ moves[0] for slope in found[1:])


def _derivatives(chain: Chain, point: np.ndarray, order: int) -> list[np.ndarray]:
    """The value, the gradient and so on, by central differences on the mesh that was checked."""
    value, error = chain.settle(1 / point[0], point[1])
    vouch(error)
    layout, span = chain.layout(1 / point[0], point[1]), chain.samples.elapsed.max() or 1.0
    sizes = np.array([point[0], 1 / span + 1 / point[0]]) * 1e-4 ** (1 / math.sqrt(order or 1))

    @functools.cache
    def slopes(k: int, i: int, j: int) -> np.ndarray:
        if k == 0:
            return chain(1 / (point[0] * (1 + i * ratio)), point[1] + j * sizes[1], layout).sum()
        ends = [(i + 1, j), (i, j + 1)], [(i - 1, j), (i, j - 1)]
        ahead, behind = (np.array([slopes(k - 1, *end) for end in pair]) for pair in ends)
        return ((ahead - behind).T / (2 * sizes)).T

    ratio = sizes[0] / point[0] if point[0] < np.inf else 0.0
    return [np.array(value)[()], *(slopes(k, 0, 0) for k in range(1, order + 1))]
