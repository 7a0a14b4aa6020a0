"""Keep NumPy constants exact in a program that uses JAX in both precisions.

JAX (0.9 and 0.10 at least) remembers its conversion of a NumPy array by the array's identity,
and not by the precision in force. A table first met in float32 then stays rounded in float64,
silently, and the other order fails to compile. A new view of the same data is a new identity.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
_last_precision: list[bool] = []


def fresh(tree: Any) -> Any:
    """The same arrays, as views that JAX has not seen."""
    return jax.tree.map(lambda x: x.view() if isinstance(x, np.ndarray) else x, tree)


def tabulated(function: _Function) -> _Function:
    """``functools.cache`` for a function whose arrays may meet JAX."""
    cached = functools.cache(function)
    return cast(_Function, functools.wraps(function)(lambda *args: fresh(cached(*args))))


def follow_precision() -> None:
    """If JAX's precision has changed, renew every array that this project's modules hold."""
    precision = [bool(jax.enable_x64.value)]
    if _last_precision and _last_precision != precision:
        for name, module in list(sys.modules.items()):
            if name.startswith(("voter_theory.", "validation.")):
                held = vars(module)
                held.update({k: x.view() for k, x in held.items() if isinstance(x, np.ndarray)})
    _last_precision[:] = precision
