"""Users' own Python functions of phase, however they are written."""

from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Jaxpr

from voter_theory.errors import InputError
from voter_theory.model._rate import Rate
from voter_theory.numerics import Array, Numeric, float64, is_traced, record, static_field

UserFunction: TypeAlias = Callable[..., Any]
"""Nothing is known of what it returns until that is checked."""

_PROBES = (0.0371, 0.2113, 0.4142, 0.5772, 0.7887, 0.9613, 0.3183)
_CHUNK = 4096  # JAX compiles each operation once per shape, so it is always given this one
_NEEDS_JAX = (
    "it depends on a traced value, so it must be written with jax.numpy throughout "
    "(jnp.where in place of if)"
)


@record
class Function(Rate):
    """A function with no traced value in it. It is only ever given plain float64 numbers."""

    function: UserFunction = static_field()
    evaluate: Callable[[np.ndarray], np.ndarray] = static_field()
    pointwise: bool = static_field()
    eps: float = static_field()

    @property
    def _first_panels(self) -> int:
        return 1024 if self.pointwise else 4096

    @property
    def _eps(self) -> float:
        return self.eps

    def _at(self, s: Array) -> Array:
        if is_traced(s):
            return self._pieces(s)
        with float64(), np.errstate(all="ignore"):
            return _numbers(self.evaluate(np.array(s, float).ravel())).reshape(np.shape(s))

    def _describe(self) -> str:
        return in_words(self.function)


@record
class Closure(Rate):
    """A JAX function that closes over traced values, which become this pytree's leaves."""

    values: tuple[Array, ...]
    program: Jaxpr = static_field()
    dtype: np.dtype = static_field()

    @property
    def _eps(self) -> float:
        return float(np.finfo(self.dtype).eps)

    def _at(self, s: Array) -> Array:
        vectorised = jax.vmap(lambda x: jax.core.eval_jaxpr(self.program, self.values, x)[0])
        if is_traced(self, s):
            return vectorised(jnp.ravel(s).astype(self.dtype)).reshape(np.shape(s))
        with jax.core.eval_context():
            return _in_chunks(vectorised, np.ravel(s).astype(self.dtype)).reshape(np.shape(s))

    def _describe(self) -> str:
        return "function"


def in_words(function: Callable[..., object]) -> str:
    """A function by its name, if it has one."""
    name = getattr(function, "__name__", type(function).__name__)
    return "a function of s" if name == "<lambda>" else f"function {name}"


def from_callable(function: UserFunction, name: str) -> Rate:
    """Wrap a function of one phase, finding out whether it also takes arrays."""
    if isinstance(function, Rate):
        return function
    try:
        return _wrap(function)
    except ValueError as error:
        raise InputError(f"{name} must be a real function of s in [0, 1), but {error}") from (
            error.__cause__
        )


def _wrap(function: UserFunction) -> Rate:
    def call(s: float) -> Numeric:
        try:
            return function(s)
        except (AttributeError, TypeError):
            return _call(function, np.float64(s))  # it may use an array's methods
        except Exception:
            return _call(function, s)

    with np.errstate(all="ignore"):
        uses_jax = any(isinstance(call(s), jax.Array) for s in _PROBES)
    if uses_jax and (closure := _closure(function)) is not None:
        return closure

    def one_by_one(s: np.ndarray) -> np.ndarray:
        return _numbers([call(x) for x in s.tolist()]).reshape(s.shape)

    def at_once(s: np.ndarray) -> np.ndarray:
        if uses_jax:
            return _in_chunks(jax.vmap(function), s)
        return np.broadcast_to(_numbers(_call(function, s)), s.shape)

    with float64(), np.errstate(all="ignore"):
        first = call(_PROBES[0])
        if _numbers(first).size != 1:
            raise InputError(f"it returned {np.size(first)} numbers for one s")
        single = getattr(first, "dtype", None) == np.float32
        try:
            expected = one_by_one(np.array(_PROBES))
            agrees = np.allclose(at_once(np.array(_PROBES)), expected, 1e-6, 0, equal_nan=True)
            # A constant answer may come from reducing over the array, as np.max does.
            agrees &= uses_jax or np.ndim(function(np.array(_PROBES))) == 1
        except Exception:
            agrees = False
    eps = float(np.finfo(np.float32 if single else np.float64).eps)
    return Function(function, at_once if agrees else one_by_one, not agrees, eps)


def _closure(function: UserFunction) -> Closure | None:
    try:
        traced = jax.make_jaxpr(lambda s: jnp.reshape(function(s), ()) * s**0)(jnp.zeros(()))
    except Exception:
        return None
    return (
        Closure(tuple(traced.consts), traced.jaxpr, jnp.result_type(float))
        if is_traced(traced.consts)
        else None
    )


def _call(function: UserFunction, s: Numeric) -> Numeric:
    try:
        return function(s)
    except Exception as error:
        where = f" at s = {s:.6g}" if np.ndim(s) == 0 else ""
        raise InputError(f"it raised {type(error).__name__}{where}: {error}") from error


def _numbers(values: object) -> np.ndarray:
    if is_traced(values):
        raise InputError(_NEEDS_JAX)
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biuf" or (array.dtype.kind == "O" and None not in array.flat):
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"it returned {values!r:.40}, which is not a real number")


def _in_chunks(function: UserFunction, s: np.ndarray) -> np.ndarray:
    chunks = np.pad(s, (0, -len(s) % _CHUNK), constant_values=0.5).reshape(-1, _CHUNK)
    return np.ravel([_numbers(function(chunk)) for chunk in chunks])[: len(s)]
