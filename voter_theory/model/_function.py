"""Users' own Python functions of phase, however they are written.

Each is called only when it is first given, so that nothing changes if the function later does.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr

from voter_theory import numerics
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


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Sampler(Rate):
    """A user's function as it is now. It is only ever given plain float64 numbers."""

    evaluate: Callable[[np.ndarray], object]
    panels: int
    eps: float = 2.0**-52

    @property
    def _first_panels(self) -> int:
        return self.panels

    @property
    def _eps(self) -> float:
        return self.eps

    def _at(self, s: Array) -> Array:
        with float64(), np.errstate(all="ignore"):
            return _numbers(self.evaluate(np.array(s, float).ravel())).reshape(np.shape(s))

    @functools.cached_property
    def snapshot(self) -> numerics.Snapshot:
        return numerics.snapshot(self._finite, self._survey, self.eps)


@record
class Sampled(Rate):
    """A function as it was when it was first checked. Copies of the pytree share the sampler."""

    sampler: Sampler = static_field()

    @property
    def _eps(self) -> float:
        return self.sampler.eps

    @functools.cached_property
    def _survey(self) -> numerics.Survey:
        return self.sampler.snapshot.survey

    def _at(self, s: Array) -> Array:
        return self._pieces(s) if is_traced(s) else self.sampler.snapshot(s)


@record
class Function(Sampled):
    """A Python function with no traced value in it."""

    function: UserFunction = static_field()

    def _describe(self) -> str:
        return in_words(self.function)


@record
class Quantiles(Sampled):
    """Static rates from a SciPy distribution: its quantile function, used with S = ∞."""

    name: str = static_field()

    @classmethod
    def of(cls, distribution: object) -> "Quantiles":
        quantile = getattr(distribution, "ppf" if hasattr(distribution, "ppf") else "icdf")
        name = getattr(getattr(distribution, "dist", None), "name", "given")
        # Few panels serve, since a monotonic function hides nothing between its samples.
        return cls(Sampler(functools.partial(_call, quantile), panels=64), name)

    def _describe(self) -> str:
        return f"static rates from a {self.name} distribution"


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


@numerics.with_defaults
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
    if uses_jax and (program := program_of(function)) and is_traced(program.consts):
        return Closure(tuple(program.consts), program.jaxpr, jnp.result_type(float))
    if _branches_on_tracer(function):
        raise InputError(_NEEDS_JAX)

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
    return Function(
        Sampler(at_once, 4096, eps) if agrees else Sampler(one_by_one, 1024, eps), function
    )


def program_of(function: UserFunction, *names: str) -> ClosedJaxpr | None:
    """What a function of s and of these keywords computes now, if JAX can trace it."""

    def scalar(s: Array, *values: Array) -> Array:
        return jnp.reshape(function(s, **dict(zip(names, values, strict=True))), ()) * s**0

    number = jax.ShapeDtypeStruct((), jnp.result_type(float))
    try:
        traced = jax.make_jaxpr(scalar)(*[number] * (1 + len(names)))
    except Exception:
        return None
    constants = [x if isinstance(x, jax.Array) else np.array(x) for x in traced.consts]
    return ClosedJaxpr(traced.jaxpr, constants)


def _branches_on_tracer(function: UserFunction) -> bool:
    """Whether a function compares s with a traced value in Python, as in ``if s < a``.

    Under grad that runs, but returns plain numbers, whose derivative would be zero. Inside a
    program only the operations on a tracer are put off, and ``if`` then fails on their results.
    """

    def probe() -> None:
        with jax.ensure_compile_time_eval(), np.errstate(all="ignore"):
            for s in (np.arange(24) + 0.4142) / 24:
                function(s)

    try:
        jax.make_jaxpr(probe)()
    except Exception as error:
        return isinstance(error, jax.errors.JAXTypeError)
    return False


def _call(function: UserFunction, s: Numeric) -> Numeric:
    try:
        return function(s)
    except Exception as error:
        if isinstance(error, AssertionError | RuntimeError):
            numerics.require_device()
        where = f" at s = {s:.6g}" if np.ndim(s) == 0 else ""
        raise InputError(f"it raised {type(error).__name__}{where}: {error}") from error


def _numbers(values: object) -> np.ndarray:
    if is_traced(values):
        raise InputError(_NEEDS_JAX)
    if numerics.has_masked(values):
        raise InputError("it returned a masked value")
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
