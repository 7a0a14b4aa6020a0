"""The one place that decides precision, and whether NumPy or XLA runs a formula.

The numeric code is written once, against the functions that NumPy and ``jax.numpy`` share.

- With no JAX tracer among its inputs it runs in float64, whatever JAX's global setting, and
  on NumPy: compiling would cost a hundred times more than the arithmetic it saves.
- With a tracer it runs on JAX in the caller's precision, which is never changed. Switching
  to float64 inside someone else's transformation rounds silently or breaks the backward pass.
"""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar, cast, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory.errors import InputError
from voter_theory.numerics._precision import follow_precision, fresh

Array: TypeAlias = Any
"""A NumPy array or scalar, or a JAX tracer."""

_Class = TypeVar("_Class", bound=type)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def is_traced(*trees: Any) -> bool:
    """Whether any leaf belongs to a JAX transformation."""
    traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))
    if traced:
        follow_precision()
    return traced


def namespace(*trees: Any) -> Any:
    """``jax.numpy`` if any leaf is traced, otherwise ``numpy``."""
    return jnp if is_traced(*trees) else np


def concrete(value: Array) -> np.ndarray | None:
    """The numbers behind a value: known in a plain call and under grad, not under jit or vmap."""
    if isinstance(value, jax.core.Tracer):
        value = value.to_concrete_value()
    return None if value is None else np.asarray(value)


def frozen(value: Array) -> Array:
    """The same value, with no derivative."""
    return jax.lax.stop_gradient(value) if is_traced(value) else value


def real(value: Any, name: str) -> Array:
    """A user's number or array as floats: a float64 copy, or a tracer in its own precision."""
    if is_traced(value):
        return jnp.asarray(value) * 1.0
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biuf" or (array.dtype.kind == "O" and value is not None):
            return array.astype(np.float64)[()]
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a real number or an array of them, not {value!r:.60}")


def checked(value: Array, valid: Array, cause: str, remedy: str = "") -> Array:
    """Return ``value`` if valid. Otherwise raise, or under a transformation give NaN.

    The NaN is a factor rather than a replacement, so that derivatives are NaN too.
    """
    if is_traced(valid) or (is_traced(value) and np.all(valid)):
        return value * jnp.where(valid, 1.0, jnp.nan)
    if not np.all(valid):
        raise InputError(cause, remedy)
    return value


@contextlib.contextmanager
def float64() -> Iterator[None]:
    """Run JAX eagerly in float64. No tracer of the caller's may enter this scope."""
    with jax.enable_x64(True), jax.core.eval_context():
        follow_precision()
        yield


def kernel(*static: str) -> Callable[[_Function], _Function]:
    """Run a pure function on NumPy, or as one cached XLA program if an argument is traced.

    ``static`` names its arguments that are not arrays. NumPy's floating-point warnings are
    off inside, as they are in JAX, since both branches of a ``where`` are evaluated.
    """

    def decorate(function: _Function) -> _Function:
        compiled = jax.jit(function, static_argnames=static)

        @functools.wraps(function)
        def dispatch(*args: Any, **kwargs: Any) -> Any:
            if is_traced(args, kwargs):
                return compiled(*fresh(args), **fresh(kwargs))
            with np.errstate(all="ignore"):
                return function(*args, **kwargs)

        return cast(_Function, dispatch)

    return decorate


def padded_size(size: int) -> int:
    """The next of 16, 24, 32, 48, 64, ...: few array shapes mean few compilations."""
    power = 2 ** max(4, math.ceil(math.log2(max(size, 1))))
    return 3 * power // 4 if 16 < 3 * power // 4 >= size else power


def static_field(**options: Any) -> Any:
    """A field of a ``record`` that is not an array. It must be hashable."""
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static_field,))
def record(cls: _Class) -> _Class:
    """Make a class an immutable dataclass and a JAX pytree."""
    plain = cls.__repr__ is object.__repr__
    dataclasses.dataclass(frozen=True, eq=False, repr=plain)(cls)
    return jax.tree_util.register_dataclass(cls)
