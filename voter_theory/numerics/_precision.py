"""Keep NumPy constants exact in a program that uses JAX in both precisions.

JAX (0.9 and 0.10 at least) remembers its conversion of a NumPy array by the array's identity,
and not by the precision in force. A table first met in float32 then stays rounded in float64,
silently, and the other order fails to compile. A new view of the same data is a new identity.

So no module holds a bare array: a constant is a tuple, ``tabulated``, or part of a ``GaussRule``.
"""

import functools
from collections.abc import Callable
from typing import TypeVar, cast

import jax
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., object])
_Tree = TypeVar("_Tree")


def fresh(tree: _Tree) -> _Tree:
    """The same arrays, as views that JAX has not seen."""
    return jax.tree.map(lambda x: x.view() if isinstance(x, np.ndarray) else x, tree)


def tabulated(function: _Function) -> _Function:
    """``functools.cache`` for a function whose arrays may meet JAX."""
    cached = functools.cache(function)
    return cast(_Function, functools.wraps(function)(lambda *args: fresh(cached(*args))))
