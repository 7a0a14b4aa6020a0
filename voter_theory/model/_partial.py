"""A user's Python function of phase and of named parameters."""

import dataclasses
import functools
from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun

from voter_theory.errors import InputError
from voter_theory.model._formula import Named
from voter_theory.model._function import UserFunction, from_callable, in_words, program_of
from voter_theory.model._rate import Rate
from voter_theory.numerics import Array, Survey, is_traced, record, static_field, with_defaults


@dataclasses.dataclass(frozen=True, eq=False)
class _Original:
    """The function when it was given: at its own values, and as a program for any others.

    There is a program for each of JAX's precisions, unless JAX cannot trace the function.
    """

    values: tuple[Array, ...]
    bound: Rate
    programs: Mapping[np.dtype, ClosedJaxpr | None]


@record
class Partial(Named):
    """A Python function of s and of keyword parameters."""

    function: UserFunction = static_field()
    original: _Original = static_field()

    @functools.cached_property
    def _bound(self) -> Rate:
        if self.values == self.original.values:
            return self.original.bound
        if all(self.original.programs.values()):
            return from_callable(self._run, "the function")
        numbers = {name: np.float64(value) for name, value in self.parameters.items()}
        return from_callable(functools.partial(self.function, **numbers), "the function")

    @functools.cached_property
    def _survey(self) -> Survey:
        return self._bound._survey

    @property
    def _eps(self) -> float:
        return super()._eps if is_traced(self) else self._bound._eps

    def _at(self, s: Array) -> Array:
        if not is_traced(self):
            return self._bound._at(s)
        values = jax.vmap(self._run)(jnp.ravel(s))
        return jnp.reshape(values, np.shape(s)) + sum(0 * x for x in self.values)

    def _run(self, s: Array) -> Array:
        program = self.original.programs[jnp.result_type(float)]
        if program is None:
            raise InputError(
                f"to differentiate by {', '.join(self.names)}, give the function as a formula, "
                "or write it with jax.numpy throughout (jnp.where in place of if)"
            )
        return jaxpr_as_fun(program)(*(jnp.asarray(x, float) for x in (s, *self.values)))[0]

    def _describe(self) -> str:
        return self._with_values(in_words(self.function))


@with_defaults
def with_parameters(function: UserFunction, values: Mapping[str, Array]) -> Rate:
    """A function of s that takes these values as keywords."""
    bound = from_callable(functools.partial(function, **values), "the function")
    if is_traced(bound):
        return bound
    programs = {}
    for x64 in False, True:
        with jax.enable_x64(x64):
            programs[jnp.result_type(float)] = program_of(function, *values)
    numbers = tuple(values.values())
    return Partial(numbers, tuple(values), function, _Original(numbers, bound, programs))
