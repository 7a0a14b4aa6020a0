"""Evaluate an expression on arrays together with a bound on its rounding error.

One walk over the tree serves two arithmetics: float64, and mpmath numbers in object arrays.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import mpmath as mp
import numpy as np
import sympy as sp
from scipy import special
from sympy.codegen.cfunctions import expm1

from voter_theory.symbolic.evaluation import _polylog
from voter_theory.symbolic.evaluation._bessel import Damped
from voter_theory.symbolic.evaluation._polylog import HarmonicPolylog

_Numbers: TypeAlias = np.ndarray | mp.mpf
"""An array of floats or of mpmath numbers, or one number that stands for a whole array."""

_PROBE = 16  # a function's slope is measured over this many error bounds, to rise above rounding


def _erfc(x: mp.mpf) -> mp.mpf:
    """mpmath's own overflows beyond 1e150, where the asymptotic series serves."""
    if mp.im(x) or abs(x) < 1e100:
        return mp.erfc(x)
    tail = mp.exp(-mp.fmul(x, x, exact=True)) * mp.hyp2f0(1, 0.5, -1 / x**2) / (x * mp.sqrt(mp.pi))
    return tail if x > 0 else 2 + tail


_FUNCTIONS: dict[type, tuple[Callable, Callable]] = {
    sp.Pow: (np.power, mp.power),
    sp.Abs: (np.abs, abs),
    sp.Min: (lambda *x: functools.reduce(np.minimum, x), min),
    sp.Max: (lambda *x: functools.reduce(np.maximum, x), max),
    sp.ceiling: (np.ceil, mp.ceil),
    sp.Ei: (special.expi, mp.ei),
    sp.besseli: (special.iv, mp.besseli),
    expm1: (np.expm1, mp.expm1),
    Damped: (Damped.floating, Damped.precise),
    **{
        getattr(sp, name): (getattr(np, name), getattr(mp, name))
        for name in "exp log sin cos tan sinh cosh tanh asin acos atan atanh sign floor".split()  # noqa: SIM905
    },
    **{getattr(sp, f): (getattr(special, f), getattr(mp, f)) for f in ("erf", "erfi")},
    sp.erfc: (special.erfc, _erfc),
}
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RELATIONS |= {"==": operator.eq, "!=": operator.ne}


class Bounded(NamedTuple):
    """Values, and bounds on their absolute errors."""

    value: _Numbers
    error: _Numbers


class Float64:
    """NumPy's arithmetic."""

    bits = 53
    eps: float | mp.mpf = 2.0**-53
    tiny: float = 5e-324  # what an underflow may lose
    finest = 2.0**-12  # this step resolves a layer of width 1e-100 at an integral's lower limit
    reach = 1000  # an integral is sampled down to 2^−reach from its lower limit

    def array(self, values: Iterable[float | mp.mpf]) -> np.ndarray:
        return np.array([float(value) for value in values])

    def function(self, head: type) -> Callable[..., _Numbers]:
        return _FUNCTIONS[head][0]

    def polylog(self, word: _polylog.Word, x: np.ndarray) -> Bounded:
        value, size = _polylog.floating(word, x)
        return Bounded(value, 4 * self.eps * size)

    def unknown(self, node: sp.Expr, values: dict[sp.Expr, Bounded]) -> np.ndarray:
        return np.array([np.nan])


class Multiple(Float64):
    """mpmath's arithmetic, at the working precision in force when it is made."""

    def __init__(self) -> None:
        self.bits, self.eps, self.tiny = mp.mp.prec, mp.eps / 2, 0
        self.reach, self.finest = 2 * self.bits, min(2.0**-9, 1 / self.bits)

    def array(self, values: Iterable[float | mp.mpf]) -> np.ndarray:
        return np.array([mp.mpf(value) for value in values], object)

    def function(self, head: type) -> Callable[..., _Numbers]:
        return functools.partial(_elementwise, _FUNCTIONS[head][1])

    def polylog(self, word: _polylog.Word, x: np.ndarray) -> Bounded:
        return Bounded(_elementwise(functools.partial(_polylog.precise, word), x), 0)

    def unknown(self, node: sp.Expr, values: dict[sp.Expr, Bounded]) -> np.ndarray:
        symbols = list(node.free_symbols)

        def by_sympy(*point: mp.mpf) -> mp.mpf:
            numbers = (sp.Float(x, precision=self.bits) for x in point)
            return node.subs(list(zip(symbols, numbers, strict=True)))._to_mpmath(self.bits)

        return _elementwise(by_sympy, *(values[symbol].value for symbol in symbols))


def _elementwise(function: Callable[..., _Numbers], *arrays: np.ndarray) -> np.ndarray:
    def guarded(*point: mp.mpf) -> mp.mpf:
        try:
            return function(*point) if all(map(mp.isfinite, point)) else mp.nan
        except (ArithmeticError, TypeError, ValueError):
            return mp.nan

    return np.frompyfunc(guarded, len(arrays), 1)(*arrays)


def evaluate(node: sp.Expr, known: dict[sp.Expr, Bounded], arithmetic: Float64) -> Bounded:
    """The node's value. ``known`` holds every symbol's, and gains every subexpression's."""
    if node not in known:
        known[node] = _compute(node, known, arithmetic)
    return known[node]


def _compute(node: sp.Expr, known: dict[sp.Expr, Bounded], arithmetic: Float64) -> Bounded:
    eps = arithmetic.eps
    if _is_constant(node):
        value = arithmetic.array([_constant(node, arithmetic.bits)])
        whole = node.is_Rational and node.q in (1, 2) and abs(node.p) < 2**53
        return Bounded(value, abs(value) * (0 if whole else eps))
    if isinstance(node, sp.Integral) and all(len(limit) == 3 for limit in node.limits):
        return _integral(node, known, arithmetic)
    if isinstance(node, sp.Piecewise):
        return _piecewise(node, known, arithmetic)
    if isinstance(node, HarmonicPolylog):
        x = evaluate(node.args[-1], known, arithmetic)
        value, error = arithmetic.polylog(node.word, x.value)
        spread = _spread(lambda x: arithmetic.polylog(node.word, x).value, [x], value)
        return Bounded(value, abs(value) * eps + error + spread)
    if not (node.is_Add or node.is_Mul or node.func in _FUNCTIONS):
        value = arithmetic.unknown(node, known)
        return Bounded(value, abs(value) * eps)
    args = [evaluate(arg, known, arithmetic) for arg in node.args]
    if node.func in _FUNCTIONS:
        function = arithmetic.function(node.func)
        value = function(*(arg.value for arg in args))
        return Bounded(
            value, abs(value) * (4 * eps) + _spread(function, args, value) + arithmetic.tiny
        )
    value, error = args[0]
    for other, its_error in args[1:]:
        if node.is_Add:
            value, error = value + other, error + its_error
        else:
            error = error * abs(other) + its_error * (abs(value) + error) + arithmetic.tiny
            value = value * other
        error = error + abs(value) * eps
    return Bounded(value, error)


@functools.lru_cache(maxsize=2**16)
def _is_constant(node: sp.Expr) -> bool:
    return not node.free_symbols and not node.has(sp.Integral, Damped)


@functools.lru_cache(maxsize=4096)
def _constant(node: sp.Expr, bits: int) -> mp.mpf:
    value = node.evalf(math.ceil(bits / 3) + 3, maxn=bits + 100)
    return value._to_mpmath(bits) if value.is_Number and value is not sp.nan else mp.nan


def _spread(function: Callable[..., _Numbers], args: list[Bounded], value: _Numbers) -> _Numbers:
    """How far the errors of its arguments move a function."""
    spread: _Numbers = 0
    for k, (x, error) in enumerate(args):
        if np.any(error != 0):
            moved = [arg.value for arg in args]
            moved[k] = x - np.where(_real(x) > 0, error, -error) * _PROBE
            spread = spread + abs(function(*moved) - value) / _PROBE
    return spread


def _real(x: np.ndarray) -> np.ndarray:
    return np.frompyfunc(mp.re, 1, 1)(x) if x.dtype == object else x


def _piecewise(node: sp.Piecewise, known: dict[sp.Expr, Bounded], arithmetic: Float64) -> Bounded:
    def holds(condition: sp.Basic) -> np.ndarray:
        if isinstance(condition, sp.Rel):
            sides = (_real(evaluate(side, known, arithmetic).value) for side in condition.args)
            return _RELATIONS[condition.rel_op](*sides)
        if not condition.args:
            return np.array(bool(condition))
        combine = np.logical_and if isinstance(condition, sp.And) else np.logical_or
        return functools.reduce(combine, map(holds, condition.to_nnf().args))

    value = error = arithmetic.array([mp.nan])
    remaining = np.array(True)
    for branch, condition in node.args:
        chosen = remaining & holds(condition)
        if chosen.any():
            its = evaluate(branch, known, arithmetic)
            value, error = np.where(chosen, its.value, value), np.where(chosen, its.error, error)
        remaining = remaining & ~chosen
    return Bounded(value, error)


def _integral(node: sp.Integral, known: dict[sp.Expr, Bounded], arithmetic: Float64) -> Bounded:
    """Tanh-sinh quadrature along a new first axis, halving the step until it settles."""
    *inner, (variable, lower, upper) = node.limits
    integrand = sp.Integral(node.function, *inner) if inner else node.function
    outer = {symbol: known[symbol] for symbol in node.free_symbols}
    start, width = (evaluate(end, known, arithmetic).value for end in (lower, upper - lower))
    shape = (-1,) + (1,) * max([1, *(each.value.ndim for each in outer.values())])
    first, last = (
        math.asinh(bits * math.log(2) / math.pi) for bits in (arithmetic.reach, arithmetic.bits)
    )
    exp, sinh, cosh = map(arithmetic.function, (sp.exp, sp.sinh, sp.cosh))
    pi = evaluate(sp.pi, {}, arithmetic).value
    step, total, rounding, change = 0.25, 0, 0, 0
    while True:
        index = np.arange(-int(first / step), math.ceil(last / step) + 1)
        new = index if step == 0.25 else index[index % 2 == 1]
        t = arithmetic.array(step * new).reshape(shape)
        odds = exp(sinh(t) * pi)
        x = start + width * odds / (1 + odds)
        weight = width * odds / (1 + odds) ** 2 * cosh(t) * pi * step
        sample = Bounded(x, abs(x) * arithmetic.eps)
        f, error = evaluate(integrand, {**outer, variable: sample}, arithmetic)
        # A node that rounds onto the upper limit may meet a 0/0 there, and weighs nothing.
        lost = (odds * arithmetic.eps > 1 / 64) & (f * 0 + error * 0 != 0)
        f, error = np.where(lost, 0, f), np.where(lost, 0, error)
        previous, total = total, total / 2 + (weight * f).sum(axis=0)
        rounding = rounding / 2 + (abs(weight) * (error + abs(f) * arithmetic.eps)).sum(axis=0)
        before, change = change, abs(total - previous)
        # Each halving squares the error, so once under way the next change is smaller by more.
        fast = (step < 0.1) & (change * 1e4 < before)
        remainder = change * np.where(fast, change, 1) / np.where(fast, before, 1)
        if step <= arithmetic.finest or (step < 0.1 and not np.any(remainder > 8 * rounding)):
            return Bounded(total, remainder + rounding)
        step /= 2
