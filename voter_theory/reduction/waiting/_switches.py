"""The operations in a function's JAX program that switch between branches.

A switch is a pair of arrays: the branch that it takes, and an argument that is smooth nearby and
keeps its value wherever the branch changes. Switches are listed in the order in which they run.
"""

import functools
from collections.abc import Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, Var

from voter_theory.model import Rate
from voter_theory.numerics import Array, Arrays, frozen

_Switch: TypeAlias = tuple[Array, Array]

_CALLS = {
    "jit",
    "pjit",
    "closed_call",
    "custom_jvp_call",
    "custom_vjp_call",
    "checkpoint",
    "remat2",
}


def switches(function: Rate, s: Array) -> _Switch:
    """The branch that each switch takes at s, and the argument that decides it."""
    return _run(jax.make_jaxpr(lambda x: function._at(x))(s), [s])[1]


def has_unread_loop(function: Rate) -> bool:
    """Whether a function holds a loop of unknown length, whose switches cannot be listed."""

    def within(program: object) -> bool:
        return any(
            (step.primitive.name in ("while", "scan") and not _is_scan(step))
            or any(map(within, jax.tree.leaves(step.params)))
            for step in getattr(program, "eqns", ())
        )

    return within(jax.make_jaxpr(lambda x: function._at(x))(0.5))


def _run(program: ClosedJaxpr | Jaxpr, inputs: Sequence[Array]) -> tuple[list[Array], _Switch]:
    """Evaluate a JAX program, and join its switches into one."""
    program, constants = getattr(program, "jaxpr", program), getattr(program, "consts", ())
    known = dict(zip([*program.constvars, *program.invars], [*constants, *inputs], strict=True))
    found: list[_Switch] = [(jnp.zeros(0), jnp.zeros(0))]

    def read(variable: Var | Literal) -> Array:
        return variable.val if isinstance(variable, Literal) else known[variable]

    for step in program.eqns:
        out, own = _step(step, [read(variable) for variable in step.invars])
        found += own
        known.update(zip(step.outvars, out, strict=True))
    branches, arguments = (
        jnp.concatenate([jnp.ravel(x) for x in column]) for column in zip(*found, strict=True)
    )
    return [read(variable) for variable in program.outvars], (frozen(branches), arguments)


def _step(step: JaxprEqn, x: list[Array]) -> tuple[list[Array], list[_Switch]]:
    """The results and the switches of one operation."""
    name, options = step.primitive.name, step.params
    if name in _CALLS:
        out, inner = _run(options.get("jaxpr") or options["call_jaxpr"], x)
        if not str(options.get("name")).endswith("searchsorted"):
            return out, [inner]
        # Each entry counts once, however many comparisons the search makes.
        gaps = jnp.ravel(x[1])[:, None] - x[0]
        return out, [(gaps >= 0, gaps)] if _is_float(gaps) else []
    if _is_scan(step):
        return _scan(step, x)
    out = step.primitive.bind(*x, **options)
    out = out if step.primitive.multiple_results else [out]
    if name == "cond":
        return out, [_if(x[0] == k, each, x[1:]) for k, each in enumerate(options["branches"])]
    return out, _of_primitive(step, x, out) if x and _is_float(x[0]) else []


def _is_scan(step: JaxprEqn) -> bool:
    return step.primitive.name == "scan" and not step.params.keys().isdisjoint(
        {"num_carry", "ft_in"}
    )


def _scan(step: JaxprEqn, x: list[Array]) -> tuple[list[Array], list[_Switch]]:
    """A loop of fixed length has its body's switches once for each turn."""
    if "ft_in" in step.params:  # as JAX 0.12 has it
        fixed, carried, _ = map(len, step.params["ft_in"].unpack())
    else:
        fixed, carried = step.params["num_consts"], step.params["num_carry"]

    def turn(carry: Arrays, row: Arrays) -> tuple[Arrays, Arrays]:
        out, inner = _run(step.params["jaxpr"], [*x[:fixed], *carry, *row])
        return tuple(out[:carried]), (*inner, *out[carried:])

    start, rows = tuple(x[fixed : fixed + carried]), tuple(x[fixed + carried :])
    last, out = jax.lax.scan(turn, start, rows, step.params["length"], step.params["reverse"])
    order = slice(None, None, -1 if step.params["reverse"] else 1)
    return [*last, *out[2:]], [(out[0][order], out[1][order])]


def _if(taken: Array, branch: ClosedJaxpr, x: list[Array]) -> _Switch:
    """A branch's switches, which rest while it is not taken."""
    inner = functools.partial(_run, branch, x)
    resting = jax.tree.map(jnp.zeros_like, jax.eval_shape(inner)[1])
    return jax.lax.cond(taken, lambda: inner()[1], lambda: resting)


def _of_primitive(step: JaxprEqn, x: list[Array], out: list[Array]) -> list[_Switch]:
    match step.primitive.name:
        case "lt" | "le" | "gt" | "ge" | "lt_to" | "le_to":
            return [(out[0], x[0] - x[1])]
        case "max" | "min":
            return [(x[0] >= x[1], x[0] - x[1])]
        case "abs" | "sign" | "atan2" | "bitcast_convert_type":  # the last reads the sign bit
            return [(x[0] >= 0, x[0])]
        case "clamp":
            return [(x[1] >= end, x[1] - end) for end in (x[0], x[2])]
        case "rem":
            return [(jnp.floor(x[0] / x[1]), x[0] / x[1])]
        case "floor" | "ceil" | "round":
            return [(out[0], x[0])]
        case "convert_element_type" if jnp.issubdtype(out[0].dtype, jnp.integer):
            return [(out[0], x[0])]
        case "argmin" | "argmax" | "reduce_min" | "reduce_max" as name if step.params["axes"]:
            axes = step.params["axes"]
            keys = jnp.moveaxis(x[0], axes, range(len(axes)))
            keys = keys.reshape(-1, *keys.shape[len(axes) :])
            return [_ranks(keys if name.endswith("min") else -keys, 1)]
        case "sort":
            return [_ranks(jnp.moveaxis(x[0], step.params["dimension"], 0), None)]
        case "top_k":
            return [_ranks(-jnp.moveaxis(x[0], step.params.get("axis", -1), 0), step.params["k"])]
    return []


def _ranks(keys: Array, places: int | None) -> _Switch:
    """Which key along the first axis holds each of the first places, and its lead on the next."""
    order = jnp.argsort(keys, axis=0, stable=True)
    return order[:-1][:places], jnp.diff(jnp.take_along_axis(keys, order, 0), axis=0)[:places]


def _is_float(x: Array) -> bool:
    return jnp.issubdtype(jnp.result_type(x), jnp.floating)
