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
from types import ModuleType
from typing import Any, ParamSpec, TypeAlias, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory.numerics._haste import programs
from voter_theory.numerics._precision import fresh

Array: TypeAlias = np.ndarray | jax.Array
"""A NumPy array or a JAX tracer. One with no axes may come as a NumPy scalar."""

Arrays: TypeAlias = tuple[Array, ...]

Numeric: TypeAlias = Array | float
"""An array, or a Python number that broadcasts against one."""

_Class = TypeVar("_Class", bound=type)
_Tree = TypeVar("_Tree")
_Inputs = ParamSpec("_Inputs")


@functools.lru_cache(1024)
def _any_tracer(kinds: frozenset[type]) -> bool:
    return any(issubclass(kind, jax.core.Tracer) for kind in kinds)


def is_traced(*trees: object) -> bool:
    """Whether any leaf belongs to a JAX transformation."""
    return _any_tracer(frozenset(map(type, jax.tree_util.tree_leaves(trees))))


def namespace(*trees: object) -> ModuleType:
    """``jax.numpy`` if any leaf is traced, otherwise ``numpy``."""
    return jnp if is_traced(*trees) else np


def concrete(value: Numeric) -> np.ndarray | None:
    """The numbers behind a value: known in a plain call and under grad, not under jit or vmap."""
    known = value.to_concrete_value() if isinstance(value, jax.core.Tracer) else value
    return None if known is None else np.asarray(known)


def frozen(tree: _Tree) -> _Tree:
    """The same values, with no derivative."""
    if not is_traced(tree):
        return tree
    return jax.tree.map(lambda x: jax.lax.stop_gradient(x) if is_traced(x) else x, tree)


def detached(tree: _Tree) -> _Tree:
    """The same values with no derivative: as NumPy arrays, unless jit or vmap hides them."""
    if not is_traced(tree) or any(concrete(leaf) is None for leaf in jax.tree.leaves(tree)):
        return frozen(tree)
    plain = jax.tree.map(concrete, tree)
    return jax.tree.map(lambda x: x.astype(float) if x.dtype.kind == "f" else x, plain)


@contextlib.contextmanager
def float64() -> Iterator[None]:
    """Run JAX eagerly in float64. No tracer of the caller's may enter this scope."""
    with jax.enable_x64(True), jax.core.eval_context():
        yield


def kernel(*static: str) -> Callable[[Callable[_Inputs, _Tree]], Callable[_Inputs, _Tree]]:
    """Run a pure function on NumPy, or as one cached XLA program if an argument is traced.

    ``static`` names its arguments that are not arrays. NumPy's floating-point warnings are
    off inside, as they are in JAX, since both branches of a ``where`` are evaluated.
    """

    def decorate(function: Callable[_Inputs, _Tree]) -> Callable[_Inputs, _Tree]:
        compiled = programs(function, static)

        @functools.wraps(function)
        def dispatch(*args: _Inputs.args, **kwargs: _Inputs.kwargs) -> _Tree:
            if is_traced(args, kwargs):
                return compiled()(*fresh(args), **fresh(kwargs))
            with np.errstate(all="ignore"):
                return function(*args, **kwargs)

        return dispatch

    return decorate


def padded_size(size: int) -> int:
    """The next of 16, 24, 32, 48, 64, ...: few array shapes mean few compilations."""
    power = 2 ** max(4, math.ceil(math.log2(max(size, 1))))
    return 3 * power // 4 if 16 < 3 * power // 4 >= size else power


def static_field(*, default: object = dataclasses.MISSING) -> Any:
    """A field of a ``record`` that is not an array. It must be hashable."""
    return dataclasses.field(metadata={"static": True}, default=default)


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static_field,))
def record(cls: _Class) -> _Class:
    """Make a class an immutable dataclass and a JAX pytree."""
    plain = cls.__repr__ is object.__repr__
    dataclasses.dataclass(frozen=True, eq=False, repr=plain)(cls)
    return jax.tree_util.register_dataclass(cls)
