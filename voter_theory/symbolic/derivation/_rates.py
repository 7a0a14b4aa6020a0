"""Rates as sympy expressions in the phase s."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from voter_theory.arguments import Rates, build_model
from voter_theory.errors import InputError
from voter_theory.model import (
    COMPARISONS,
    Call,
    Constant,
    Formula,
    Linear,
    PerAgent,
    Quadratic,
    Rate,
    Sine,
    Steps,
    Table,
    Tree,
    names,
)
from voter_theory.readers import check_limits, parse
from voter_theory.symbolic._symbols import exact, r, r0, r_d, s

SymbolicRate: TypeAlias = Rates | sp.Basic | None
"""Whatever ``rate`` reads."""

FAMILIES: dict[type, sp.Expr] = {
    Sine: r0 + r_d * sp.sin(2 * sp.pi * s),
    Linear: r0 - r_d + 2 * r_d * s,
    Quadratic: r0 - r_d + 3 * r_d * (1 - s) ** 2,
    Constant: r0,
}
_NAMED = {kind.__name__.lower(): formula for kind, formula in FAMILIES.items()}
_OURS = {str(symbol): symbol for symbol in (s, r0, r_d)}
_LARGEST_EXACT_POWER = 1000  # beyond it, a fraction's digits would grow without bound

_OPERATIONS: dict[str, Callable[..., sp.Expr]] = {
    "pi": lambda: sp.pi,
    "e": lambda: sp.E,
    "neg": lambda x: -x,
    "div": lambda x, y: x / y,
    "pow": lambda x, y: (
        x ** (y.evalf(1000) if y.is_number and abs(y) > _LARGEST_EXACT_POWER else y)
    ),
    "mod": lambda x, y: x - y * sp.floor(x / y),
    "expm1": lambda x: sp.exp(x) - 1,
    "log1p": lambda x: sp.log(1 + x),
    "heaviside": sp.Heaviside,
    "ceil": sp.ceiling,
    **{name: getattr(sp, name.title()) for name in ("add", "mul", "min", "max", "abs")},
}


def rate(rate: SymbolicRate) -> sp.Expr:
    """A rate as a sympy expression in ``s``, valid for 0 ≤ s < 1.

    Every function here that takes a rate reads it in this way.

    Args:
        rate: ``"sine"``, ``"linear"``, ``"quadratic"`` or ``"constant"``, in the symbols ``r_d``
            and ``r0``; a formula or a sympy expression, whose parameters stay symbols; or any
            rate that ``predict`` takes, with its numbers as exact decimals. A Python function
            stays the undefined ``r(s)``, as does None.

    Examples:
        >>> import voter_theory as vt
        >>> rate("linear"), rate(vt.linear(0.9))
        (r0 + 2*r_d*s - r_d, 9*s/5 + 1/10)
    """
    if rate is None:
        return r(s)
    if isinstance(rate, sp.Lambda):
        rate = rate(s)
    if isinstance(rate, sp.Expr):
        decimals = {x: sp.Rational(str(x)) for x in rate.atoms(sp.Float)}
        return rate.xreplace({x: s for x in rate.free_symbols if str(x) == "s"} | decimals)
    if isinstance(rate, str):
        if rate in _NAMED:
            return _NAMED[rate]
        tree = parse(rate, {})
        check_limits(tree)
        return from_tree(tree, {name: _OURS.get(name, sp.Symbol(name)) for name in names(tree)})
    return _from_model(as_model(rate))


def as_model(rate: Rates) -> Rate:
    """One validated rate, from any form that ``predict`` takes."""
    model = build_model(rate, float("inf"))
    if model.grouped:
        raise InputError("give one rate, not groups", argument="rate")
    return model.cohorts[0].rate


def _from_model(rate: Rate) -> sp.Expr:
    if type(rate) in FAMILIES:
        return FAMILIES[type(rate)].xreplace(
            {_OURS[k]: exact(v) for k, v in rate.parameters.items()}
        )
    if isinstance(rate, Formula):
        return from_tree(rate.tree, {"s": s} | {k: exact(v) for k, v in rate.parameters.items()})
    if isinstance(rate, PerAgent):
        count = len(rate.rates)
        return join([(sp.Rational(k + 1, count), exact(v)) for k, v in enumerate(rate.rates)])
    if isinstance(rate, Steps):
        return join(
            [(exact(b), exact(v)) for b, v in zip(rate._breaks[1:], rate.values, strict=True)]
        )
    if isinstance(rate, Table):
        rows = itertools.pairwise(
            zip(map(exact, rate.phases), map(exact, rate.values), strict=True)
        )
        return join([(b, u + (v - u) / (b - a) * (s - a)) for (a, u), (b, v) in rows if b > a])
    return r(s)


def join(pieces: list[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    """One expression from pairs of an upper edge and the formula that holds below it."""
    *rest, (_, last) = pieces
    cases = [(formula, sp.Lt(s, edge, evaluate=False)) for edge, formula in rest]
    return sp.Piecewise(*cases, (last, True), evaluate=False) if cases else last


def from_tree(tree: Tree, values: Mapping[str, sp.Expr]) -> sp.Expr:
    """A formula's syntax tree, given what each name stands for."""
    if isinstance(tree, Fraction):
        return exact(tree)
    if isinstance(tree, str):
        return values[tree]
    if tree.name in (*COMPARISONS, "and", "or", "not"):
        return sp.Piecewise((1, _condition(tree, values)), (0, True))
    if tree.name == "piecewise":
        cases = zip(tree.arguments[::2], tree.arguments[1::2], strict=True)
        return sp.Piecewise(*((from_tree(x, values), _condition(c, values)) for x, c in cases))
    operation = _OPERATIONS.get(tree.name) or getattr(sp, tree.name)
    return operation(*(from_tree(argument, values) for argument in tree.arguments))


def _condition(tree: Tree, values: Mapping[str, sp.Expr]) -> Boolean:
    if not (isinstance(tree, Call) and tree.name in (*COMPARISONS, "and", "or", "not")):
        return sp.Ne(from_tree(tree, values), 0)
    convert = from_tree if tree.name in COMPARISONS else _condition
    return getattr(sp, tree.name.title())(*(convert(x, values) for x in tree.arguments))
