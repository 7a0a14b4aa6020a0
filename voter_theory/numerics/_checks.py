"""Checks on the numbers that users give. Each takes the name that a message calls them by."""

from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from voter_theory.errors import InputError
from voter_theory.numerics._arrays import Array, Numeric, concrete, is_traced, namespace
from voter_theory.numerics._settings import with_defaults

Real: TypeAlias = Numeric | np.number
"""One number. It may be traced by JAX."""

Reals: TypeAlias = ArrayLike | jax.Array
"""A number, or a list or array of them. They may be traced by JAX."""


def invalid(name: str, fault: str, remedy: str = "") -> InputError:
    """The error "name fault". A name of one word is that of the argument at fault."""
    return InputError(f"{name} {fault}", remedy, argument=name if name.isidentifier() else None)


def has_masked(value: object) -> bool:
    """Whether an array, or a list of them, has masked entries. ``asarray`` would unmask them."""
    parts = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(part, np.ma.MaskedArray) and np.ma.is_masked(part) for part in parts)


@with_defaults
def real(value: object, name: str) -> Array:
    """A user's number or array as floats: a float64 copy, or a tracer in its own precision."""
    if is_traced(value):
        return jnp.asarray(value) * 1.0
    if has_masked(value):
        raise invalid(name, "has masked entries", "drop them with .compressed(), or use .filled()")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biuf" or (array.dtype.kind == "O" and value is not None):
            return array.astype(np.float64)[()]
    except (TypeError, ValueError, OverflowError):
        pass
    raise invalid(name, f"must be a real number or an array of them, not {value!r:.60}")


@with_defaults
def checked(value: Array, valid: Array | np.bool, name: str, fault: str, remedy: str = "") -> Array:
    """Return ``value`` if valid. Otherwise raise, or under a transformation give NaN.

    The NaN is a factor rather than a replacement, so that derivatives are NaN too.
    """
    if valid is np.True_ and not is_traced(value):
        return value
    if is_traced(valid) or (is_traced(value) and np.all(valid)):
        return value * jnp.where(valid, 1.0, jnp.nan)
    if not np.all(valid):
        raise invalid(name, fault, remedy)
    return value


def scalar(given: object, name: str) -> Array:
    """One finite number."""
    value = real(given, name)
    if value.ndim:
        raise invalid(name, "must be one number", "loop or use jax.vmap for several")
    return checked(
        value, (value > -np.inf) & (value < np.inf), name, f"must be finite, not {brief(value)}"
    )


def positive(given: object, name: str) -> Array:
    """One finite, positive number."""
    value = scalar(given, name)
    return checked(value, value > 0, name, f"must be positive, not {brief(value)}")


def brief(value: Numeric) -> str:
    """A number or a list of them, short enough for a message."""
    known = concrete(value)
    if known is None:
        return "traced"
    if known.ndim == 0:
        return f"{known:.10g}"
    shown = [f"{x:.6g}" for x in known.flat[:6]] + ["..."] * (known.size > 6)
    return f"[{', '.join(shown)}]"


def fractions(given: object, name: str) -> Array:
    """Numbers between 0 and 1."""
    value = real(given, name)
    valid = ((value >= 0) & (value <= 1)).all()
    return checked(value, valid, name, f"must lie in [0, 1], not {brief(value)}")


def partition(given: object, name: str) -> Array:
    """Fractions that add up to 1 along the last axis.

    They are rescaled to do so exactly, which also defines a derivative with respect to one.
    """
    value = fractions(given, name)
    total = value.sum(-1, keepdims=True)
    off = namespace(total).abs(total - 1)
    fault = f"must add up to 1, not {brief(total.ravel()[off.argmax()])}"
    # Loose enough for shares typed to six places, and for a finite difference.
    return checked(value, off.max() < 2e-5, name, fault) / total


def whole(given: object, name: str, least: int, most: float = 1e18) -> int:
    """One whole number within bounds. A float such as 1e6 counts."""
    if is_traced(given):
        raise invalid(name, "is a whole number, so JAX cannot trace or differentiate it")
    number = real(given, name)
    if number.ndim or not least <= number <= most or number % 1:
        bounds = f"at least {least} and at most {most:g}"
        raise invalid(name, f"must be one whole number, {bounds}, not {given!r:.60}")
    return int(number)
