"""The caller's JAX settings, where they would break code that is right by JAX's defaults."""

import functools
import inspect
import operator
import os
import sys
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

from voter_theory.errors import InputError

_Class = TypeVar("_Class", bound=type)
_Result = TypeVar("_Result")
_Inputs = ParamSpec("_Inputs")
_forked = threading.Event()

_SETTINGS = operator.attrgetter(
    "jax_numpy_rank_promotion",
    "jax_numpy_dtype_promotion",
    "jax_debug_nans",
    "jax_debug_infs",
    "jax_disable_jit",
)


def with_defaults(function: Callable[_Inputs, _Result]) -> Callable[_Inputs, _Result]:
    """Run a function with JAX's strict and debugging modes off, and restore them after it.

    The formulas broadcast as NumPy does, and compute infinities and NaNs in the branches that a
    ``where`` discards. The caller's precision is left alone.
    """

    @functools.wraps(function)
    def wrapper(*args: _Inputs.args, **kwargs: _Inputs.kwargs) -> _Result:
        if _SETTINGS(jax.config) == ("allow", "standard", False, False, False):
            return function(*args, **kwargs)
        with (
            jax.numpy_rank_promotion("allow"),
            jax.numpy_dtype_promotion("standard"),
            jax.debug_nans(False),
            jax.debug_infs(False),
            jax.disable_jit(False),
        ):
            return function(*args, **kwargs)

    return wrapper


def methods_with_defaults(cls: _Class) -> _Class:
    """Apply ``with_defaults`` to every public method and property of a class."""
    for name, member in [item for item in vars(cls).items() if not item[0].startswith("_")]:
        if isinstance(member, property) and member.fget:
            setattr(cls, name, property(with_defaults(member.fget)))
        elif inspect.isfunction(member):
            setattr(cls, name, with_defaults(member))
    return cls


def require_device() -> None:
    """Say so if JAX has nothing to compute on. It may itself raise a bare ``AssertionError``."""
    try:
        jax.devices()
    except (AssertionError, RuntimeError) as error:
        raise InputError(
            f"JAX finds no device, with JAX_PLATFORMS={os.environ.get('JAX_PLATFORMS', '')}",
            "add cpu to that variable, or unset it",
        ) from error


def forked() -> bool:
    """Whether this process was forked from one that had used JAX, so that JAX would hang in it."""
    return _forked.is_set()


def _started() -> bool:
    """Whether JAX has started its threads. It has no public way to tell without starting them."""
    return bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _forked.set() if _started() else None)
    if _started():
        import psutil

        # A fork before this import shows in that it kept none of JAX's threads.
        if psutil.Process().num_threads() == 1:
            _forked.set()
