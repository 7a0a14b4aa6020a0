"""Derivatives by parameter name, for users who do not want to know about JAX."""

import math
from collections.abc import Callable, Iterable

import jax
import numpy as np

from voter_theory.errors import InputError
from voter_theory.model import PUSHES, Model, parameters, varied
from voter_theory.numerics import (
    Array,
    float64,
    fresh,
    in_haste,
    is_traced,
    namespace,
    require_device,
)


def gradient(
    measure: Callable[[Model], Array], model: Model, names: Iterable[str]
) -> dict[str, Array]:
    """The derivatives of ``measure(model)``, each with the measure's axes, then the parameter's."""
    require_device()
    original, model = model, fresh(model)
    known = parameters(model)
    chosen = {}
    for name in names:
        if name not in known:
            raise InputError(
                f"wrt={name!r} is not a parameter", f"this model has {list(known)}", argument="wrt"
            )
        chosen[name] = known[name]
    if not chosen:
        return {}
    outputs = math.prod(np.shape(measure(original)))  # which is already solved

    def function(values: dict[str, Array]) -> Array:
        return measure(varied(model, values))

    # A forward pass per input or a backward pass per output; forward compiles faster.
    forward = sum(map(np.size, chosen.values())) <= 16 * outputs
    if is_traced(model):
        found = (jax.jacfwd if forward else jax.jacrev)(function)(chosen)
        return {name: found[name] for name in chosen}
    with float64():
        found = _forward(function, chosen) if forward else jax.jacrev(function)(chosen)
        return {name: np.array(found[name])[()] for name in chosen}


def _forward(
    function: Callable[[dict[str, Array]], Array], point: dict[str, Array]
) -> dict[str, Array]:
    """``jax.jacfwd``, with NumPy to cut up the arrays: JAX would compile each of those steps."""
    ends = np.cumsum([np.size(value) for value in point.values()])

    def by_name(columns: np.ndarray) -> dict[str, Array]:
        parts = zip(point.items(), np.split(columns, ends[:-1], axis=-1), strict=True)
        return {k: part.reshape(part.shape[:-1] + np.shape(x)) for (k, x), part in parts}

    slopes = jax.vmap(lambda move: jax.jvp(function, [point], [move])[1])
    found = in_haste(lambda: slopes(by_name(np.eye(ends[-1]))))
    return by_name(np.moveaxis(np.array(found), 0, -1))


def where_defined(found: dict[str, Array], model: Model, pushes: bool) -> dict[str, Array]:
    """NaN by a zealot's rate and, if asked, by a push of zero: any change is another model."""
    still = [f"groups[{g}].r0" for g, cohort in enumerate(model.cohorts) if cohort.never_updates]
    edges, known = {"rates", *still, *(PUSHES if pushes else ())}, parameters(model)
    return {
        name: x * namespace(known).where(known[name] == 0, np.nan, 1.0) if name in edges else x
        for name, x in found.items()
    }
