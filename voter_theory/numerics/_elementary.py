"""Elementary functions whose derivatives stay finite and right at the awkward places."""

import functools
import operator
from collections.abc import Iterable

import numpy as np

from voter_theory.numerics._arrays import Array, Numeric, concrete, frozen, namespace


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


def summed(terms: Iterable[Array]) -> Array:
    """``sum`` of one or more arrays, which is therefore an array."""
    return functools.reduce(operator.add, terms)


def powers(base: Array, count: int) -> Array:
    """1, x, x², … on a new last axis: one product with this compiles faster than Horner's rule."""
    return base[..., None] ** np.arange(count)


def wrapped(a: Array) -> Array:
    """a mod 1."""
    return a - namespace(a).floor(frozen(a))


def not_negative(x: Numeric) -> Array:
    """x with rounding below zero cut off. Unlike ``maximum``, it keeps the derivative at zero."""
    return namespace(x).where(x < 0, 0.0, x)


def unless_nan(x: Array) -> Array:
    """1, or NaN where x is. If x is known the result is not traced, nor is what it multiplies."""
    known = concrete(x)
    x = x if known is None else known
    return namespace(x).where(x == x, 1.0, np.nan)


def relaxed(x: Array) -> tuple[Array, Array]:
    """ψ = (1 − e^(−x))/x and (1 − ψ)/x, smoothly through x = 0."""
    xp = namespace(x)
    small = xp.abs(x) < 0.05  # the series' next term is x⁷/9!, or 2e-15
    near, far = xp.where(small, x, 0.0), xp.where(small, 1.0, x)
    series = 1.0
    for k in range(8, 2, -1):
        series = 1 - near / k * series
    psi = -xp.expm1(-far) / far
    return xp.where(small, 1 - near * series / 2, psi), xp.where(small, series / 2, (1 - psi) / far)
