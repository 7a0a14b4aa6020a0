"""A rate's smooth pieces, and integrals over them."""

import itertools
from typing import NamedTuple

import mpmath as mp
import numpy as np
import sympy as sp
from sympy.simplify.fu import TR8

from voter_theory.errors import InputError
from voter_theory.symbolic._symbols import s
from voter_theory.symbolic.evaluation import lambdify, refined

SWITCHES = (sp.Piecewise, sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max, sp.floor, sp.ceiling)
_SAMPLES = 2**15  # a curved switch that flips twice between neighbouring samples goes unseen
_MOST_FLIPS = 10_000


class Piece(NamedTuple):
    """A formula that is smooth from ``start`` to ``end``."""

    start: sp.Expr
    end: sp.Expr
    formula: sp.Expr

    def change(self, expression: sp.Expr) -> sp.Expr:
        """An expression's value at the end, less that at the start."""
        return expression.subs(s, self.end) - expression.subs(s, self.start)


def pieces(rate: sp.Expr, digits: int = 30) -> list[Piece]:
    """Cut a rate at its jumps and kinks. Those at irrational phases are found to ``digits``."""
    return _split(Piece(sp.S.Zero, sp.S.One, rate), digits)


def _split(piece: Piece, digits: int) -> list[Piece]:
    start, end, formula = piece
    if inner := _listed(formula):
        if (start, end) != (0, 1):
            inner = [sp.Min(end, sp.Max(start, edge)) for edge in inner]
        edges = [start, *inner, end]
        parts = map(Piece, edges, edges[1:], (case.expr for case in formula.args))
        return [each for part in parts if part.start != part.end for each in _split(part, digits)]
    switch = _first_switch(formula)
    if switch is None:
        return [piece]
    level = switch.lhs - switch.rhs if isinstance(switch, sp.Rel) else switch.args[0]
    if isinstance(switch, sp.Min | sp.Max):
        level = switch.args[0] - switch.args[1]
    if level.free_symbols - {s} or not (start.is_number and end.is_number):
        raise InputError("the rate's jumps and kinks depend on its parameters", "give their values")
    stairs = isinstance(switch, sp.floor | sp.ceiling)
    cuts = [start, *_crossings(level, stairs, start, end, digits), end]
    return [
        each
        for a, b in itertools.pairwise(cuts)
        for each in _split(Piece(a, b, formula.xreplace({switch: _branch(switch, a, b)})), digits)
    ]


def _listed(formula: sp.Expr) -> list[sp.Expr]:
    """The edges of a Piecewise of the form s < a, s < b, ..., True, in order within (0, 1)."""
    if not isinstance(formula, sp.Piecewise) or formula.args[-1].cond is not sp.true:
        return []
    conditions = [case.cond for case in formula.args[:-1]]
    if not all(
        isinstance(c, sp.Lt | sp.Le) and c.lhs == s and not c.rhs.has(s) for c in conditions
    ):
        return []
    edges = [condition.rhs for condition in conditions]
    disordered = any(
        (b - a).is_negative for a, b in itertools.pairwise([sp.S.Zero, *edges, sp.S.One])
    )
    return [] if disordered else edges


def _first_switch(node: sp.Basic) -> sp.Basic | None:
    """A comparison or non-smooth function of s with none inside it, in order of evaluation."""
    if not node.has(s):
        return None
    parts = node.args
    if node.is_Piecewise:
        parts = [c.cond for c in parts] + [c.expr for c in parts]
    inner = next(filter(lambda found: found is not None, map(_first_switch, parts)), None)
    return node if inner is None and isinstance(node, (sp.Rel, *SWITCHES[1:])) else inner


def _branch(switch: sp.Basic, start: sp.Expr, end: sp.Expr) -> sp.Basic:
    """What a switch equals between two of its flips."""
    # Off centre, since a level may touch zero at the centre without crossing.
    inside = {s: start + (end - start) * sp.Rational(4142, 10007)}
    x = switch.args[0]
    if isinstance(switch, sp.Abs):
        return x * sp.sign(x.subs(inside))
    if isinstance(switch, sp.Min | sp.Max):
        y, *rest = switch.args[1:]
        first = bool((x - y).subs(inside) > 0) == isinstance(switch, sp.Max)
        return switch.func(x if first else y, *rest)
    return switch.subs(inside)


def _crossings(level: sp.Expr, stairs: bool, a: sp.Expr, b: sp.Expr, digits: int) -> list[sp.Expr]:
    """Where a smooth level crosses zero, or for ``stairs`` any whole number, between a and b."""
    slope = level.diff(s)
    if slope.is_number:
        low, high = sorted(level.subs(s, end) for end in (a, b))
        heights = range(sp.floor(low), sp.ceiling(high) + 1) if stairs else range(1)
        _check_count(len(heights))
        return sorted((k - level.subs(s, 0)) / slope for k in heights if low < k < high)
    level = sp.sin(sp.pi * level) if stairs else level
    grid = float(a) + float(b - a) * np.sin(np.linspace(1e-7, np.pi / 2 - 1e-7, _SAMPLES)) ** 2
    above = np.asarray(lambdify(level, s)(grid)) > 0
    flips = np.flatnonzero(above[1:] != above[:-1])
    _check_count(len(flips))
    with mp.workdps(digits + 10):
        value = lambda x: refined(level, {s: x}, mp.mp.prec)  # noqa: E731
        brackets = ((mp.mpf(grid[k]), mp.mpf(grid[k + 1])) for k in flips)
        roots = [mp.findroot(value, ends, solver="anderson", verify=False) for ends in brackets]
        return [_tidy(sp.Float(root, digits + 5), digits) for root in roots]


def _check_count(flips: int) -> None:
    if flips > _MOST_FLIPS:
        raise InputError(f"the rate has more than {_MOST_FLIPS:,} jumps or kinks")


def _tidy(root: sp.Float, digits: int) -> sp.Expr:
    fraction = sp.Rational(root).limit_denominator(10**6)
    return fraction if abs(fraction - root) < sp.Rational(1, 10 ** (digits + 2)) else root


def antiderivative(formula: sp.Expr) -> sp.Expr | None:
    """∫ ds of a polynomial in s, sines and cosines; None for the rest, where sympy may not end."""
    waves = [f for f in formula.atoms(sp.sin, sp.cos) if f.args[0].diff(s).is_number and f.has(s)]
    hidden = {wave: sp.Dummy() for wave in waves}
    if not formula.xreplace(hidden).is_polynomial(s, *hidden.values()):
        return None
    if not waves:
        return sp.Poly(formula, s).integrate().as_expr()
    formula = sp.expand(formula)
    while (simpler := sp.expand(TR8(formula))) != formula:  # products of waves become sums
        formula = simpler
    return sp.Add(*(sp.integrate(term, s) for term in sp.Add.make_args(formula)))


def integral(formula: sp.Expr, piece: Piece) -> sp.Expr:
    """∫ formula ds over a piece: done if that is elementary, or else left as an Integral."""
    primitive = antiderivative(formula)
    if primitive is not None:
        return piece.change(primitive)
    # A function of a linear r alone: integrate by r, which is positive.
    slope, rate = piece.formula.diff(s), sp.Dummy(positive=True)
    if slope != 0 and not slope.has(s):
        power = sp.cancel(formula.subs(s, (rate - piece.formula.subs(s, 0)) / slope))
        if power.is_rational_function(rate):
            return piece.change(sp.integrate(power / slope, rate).subs(rate, piece.formula))
    constant, rest = formula.as_independent(s, as_Add=False)
    return constant * sp.Integral(rest, (s, piece.start, piece.end))
