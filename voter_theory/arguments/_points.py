"""An array of S is a list of models, each with one S, and gives arrays of results."""

import dataclasses
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from voter_theory.errors import InputError
from voter_theory.model import Model
from voter_theory.numerics import is_traced, real, whole

Values: TypeAlias = np.ndarray | np.float64
"""A number for one S, or else an array with the axes of S first."""


def points(model: Model) -> list[Model]:
    """One model for each element of S, in C order, after checking that they can be run."""
    if is_traced(model):
        raise InputError("validation needs plain numbers", "call it outside jit, grad and vmap")
    return [
        dataclasses.replace(
            model, cohorts=tuple(dataclasses.replace(c, S=c.S[index]) for c in model.cohorts)
        )
        for index in np.ndindex(model.shape)
    ]


def opinion(given: object, count: int) -> int:
    """The winner that a result is conditioned on, checked."""
    return whole(given, "given, the winning opinion,", 0, count - 1)


def against(values: ArrayLike, name: str, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """An argument broadcast against S, and the index of the S that each element goes with."""
    array = np.asarray(real(values, name))
    try:
        return np.broadcast_arrays(array, np.arange(np.prod(shape, dtype=int)).reshape(shape))
    except ValueError:
        raise InputError(
            f"{name} of shape {array.shape} does not broadcast against S of shape {shape}",
            f"pass {name}[:, None] for every {name} at every S",
        ) from None
