"""Checks on the numbers that users give."""

from typing import Any

import numpy as np

from voter_theory.errors import InputError
from voter_theory.numerics._arrays import Array, checked, concrete, real


def scalar(value: Any, name: str) -> Array:
    """One finite number."""
    value = real(value, name)
    if value.ndim:
        raise InputError(f"{name} must be one number", "loop or use jax.vmap for several")
    return checked(value, abs(value) < np.inf, f"{name} must be finite, not {brief(value)}")


def positive(value: Any, name: str) -> Array:
    """One finite, positive number."""
    value = scalar(value, name)
    return checked(value, value > 0, f"{name} must be positive, not {brief(value)}")


def brief(value: Array) -> str:
    """A number or a list of them, short enough for a message."""
    known = concrete(value)
    if known is None:
        return "traced"
    if known.ndim == 0:
        return f"{known:.10g}"
    shown = [f"{x:.6g}" for x in known.flat[:6]] + ["..."] * (known.size > 6)
    return f"[{', '.join(shown)}]"


def fractions(value: Any, name: str) -> Array:
    """Numbers between 0 and 1."""
    value = real(value, name)
    valid = ((value >= 0) & (value <= 1)).all()
    return checked(value, valid, f"{name} must lie in [0, 1], not {brief(value)}")


def partition(value: Any, name: str) -> Array:
    """Fractions that add up to 1 along the last axis.

    They are rescaled to do so exactly, which also defines a derivative with respect to one.
    """
    value = fractions(value, name)
    total = value.sum(-1, keepdims=True)
    # Loose enough for shares typed to six places, and for a finite difference.
    valid = (abs(total - 1) < 2e-5).all()
    worst = brief(total.ravel()[abs(total - 1).argmax()])
    return checked(value, valid, f"{name} must add up to 1, not {worst}") / total


def whole(value: Any, name: str, least: int, most: float = 1e18) -> int:
    """One whole number within bounds. A float such as 1e6 counts."""
    number = concrete(real(value, name))
    if number is None or number.ndim or not least <= number <= most or number % 1:
        raise InputError(
            f"{name} must be one whole number, at least {least} and at most {most:g}, "
            f"not {value!r:.60}"
        )
    return int(number)
