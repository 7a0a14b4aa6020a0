"""Derivatives by parameter name, for users who do not want to know about JAX."""

import contextlib
import math
from collections.abc import Callable, Iterable

import jax
import numpy as np

from voter_theory.errors import InputError
from voter_theory.model import PUSHES, Model, parameters, varied
from voter_theory.numerics import Array, float64, fresh, is_traced, namespace, require_device


def gradient(
    measure: Callable[[Model], Array], model: Model, names: Iterable[str]
) -> dict[str, Array]:
    """The derivatives of ``measure(model)``, each with the measure's axes, then the parameter's."""
    require_device()
    model = fresh(model)
    known = parameters(model)
    chosen = {}
    for name in names:
        if name not in known:
            raise InputError(
                f"wrt={name!r} is not a parameter", f"this model has {list(known)}", argument="wrt"
            )
        chosen[name] = known[name]
    outputs = math.prod(np.shape(measure(model)))
    inputs = sum(np.size(value) for value in chosen.values())
    # A forward pass per input or a backward pass per output; forward compiles faster.
    jacobian = jax.jacfwd if inputs <= 16 * outputs else jax.jacrev
    plain = not is_traced(model)
    with float64() if plain else contextlib.nullcontext():
        found = jacobian(lambda values: measure(varied(model, values)))(chosen) if chosen else {}
        return {name: np.array(found[name])[()] if plain else found[name] for name in chosen}


def where_defined(found: dict[str, Array], model: Model, pushes: bool) -> dict[str, Array]:
    """NaN by a zealot's rate and, if asked, by a push of zero: any change is another model."""
    still = [f"groups[{g}].r0" for g, cohort in enumerate(model.cohorts) if cohort.never_updates]
    edges, known = {"rates", *still, *(PUSHES if pushes else ())}, parameters(model)
    return {
        name: x * namespace(known).where(known[name] == 0, np.nan, 1.0) if name in edges else x
        for name, x in found.items()
    }
