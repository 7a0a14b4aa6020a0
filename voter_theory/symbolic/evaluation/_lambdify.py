"""Expressions become NumPy functions that stay accurate where the formula itself does not."""

import math
from collections.abc import Callable, Iterable

import mpmath as mp
import numpy as np
import sympy as sp
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike
from scipy import special
from sympy.core.function import AppliedUndef

from voter_theory.arguments import Values
from voter_theory.errors import InputError
from voter_theory.numerics import is_traced, real
from voter_theory.symbolic._symbols import Number, exact
from voter_theory.symbolic.evaluation._arithmetic import Bounded, Float64, evaluate
from voter_theory.symbolic.evaluation._equivalent import Equivalent
from voter_theory.symbolic.evaluation._polylog import HarmonicPolylog
from voter_theory.symbolic.evaluation._precise import NEGLIGIBLE, Point, refined

TOLERANCE = 1e-12
_DEGREE = 32  # of the interpolants that stand in for mpmath on long arrays
_WIDEST = 8.0  # of their spans, which would not converge beyond it
_NUDGES = (96, 192)  # a limit is approached to within 2^−96, and then to the square of that


def lambdify(
    expr: Number, args: sp.Symbol | str | Iterable[sp.Symbol | str]
) -> Callable[..., Values]:
    """A vectorised function of ``args`` with a relative error of about 1e-12.

    It works in float64 while bounding the rounding error. Where the formula cancels or
    overflows it repeats the work in mpmath, and where it is 0/0 (as at ξ0 = 0, S = 0, S = ∞ or
    σ = 0) it takes the limit. Outside the formula's real domain it gives NaN.

    Args:
        expr: A sympy expression.
        args: A symbol or a list of them; their names serve too.

    Examples:
        >>> from voter_theory import symbolic as sym
        >>> T1 = lambdify(sym.moment(1, given=1), [sym.xi0, sym.N, sym.tau0])
        >>> T1([0, 1e-20, 0.5, 1], 100, 1).round(6).tolist()
        [100.0, 100.0, 69.314718, 0.0]
    """
    expr = _computable(exact(expr))
    given = list(args) if isinstance(args, Iterable) and not isinstance(args, str) else [args]
    by_name = {str(symbol): symbol for symbol in expr.free_symbols}
    symbols = [
        arg if arg in expr.free_symbols else by_name.get(str(arg), sp.Dummy()) for arg in given
    ]
    missing = (expr.free_symbols - set(symbols)) | expr.atoms(AppliedUndef)
    if missing:
        names = ", ".join(sorted(map(str, missing)))
        raise InputError(
            f"the expression also depends on {names}", "add to args or substitute", argument="args"
        )
    # Kept apart, an integral stays in float64 when a factor beside it needs mpmath.
    factors = sp.Mul.make_args(expr)
    costly = sp.Mul(*(factor for factor in factors if factor.has(sp.Integral)))
    plain = sp.Mul(*(factor for factor in factors if not factor.has(sp.Integral)))

    def function(*values: ArrayLike) -> Values:
        if len(values) != len(symbols):
            raise InputError(f"expected values of {len(symbols)} arguments, not {len(values)}")
        if is_traced(values):
            raise InputError("this function runs on NumPy", "under JAX use voter_theory.predict")
        arrays = np.broadcast_arrays(
            0.0, *(real(v, str(a)) for v, a in zip(values, given, strict=True))
        )
        points = np.stack([array.ravel() for array in arrays], axis=-1)[:, 1:]
        with np.errstate(all="ignore"):
            result = _values(plain, symbols, points) * _values(costly, symbols, points)
        undecided = np.isnan(result)  # such as 0 · ∞, or 0/0 across the two
        if plain != 1 and costly != 1:
            result[undecided] = _values(expr, symbols, points[undecided])
        return result.reshape(arrays[0].shape)[()]

    return function


def _values(expr: sp.Expr, symbols: list[sp.Symbol], points: np.ndarray) -> np.ndarray:
    """The values at rows of points: in float64, and again in mpmath where that fell short."""
    used = [k for k, symbol in enumerate(symbols) if symbol in expr.free_symbols]
    symbols, points = [symbols[k] for k in used], points[:, used]
    # An integral multiplies the memory by its hundreds of nodes.
    chunk = 64 if expr.has(sp.Integral) else 2**14
    result = np.empty(len(points))
    for k in range(0, len(points), chunk):
        result[k : k + chunk] = _in_float64(expr, symbols, points[k : k + chunk])
    failed = np.isnan(result) & ~np.isnan(points).any(axis=1)
    if failed.any():
        distinct, index = np.unique(points[failed], axis=0, return_inverse=True)
        result[failed] = _repair(expr, symbols, distinct)[index.ravel()]
    return result


def _computable(expr: sp.Expr) -> sp.Expr:
    expr = expr.replace(lambda e: isinstance(e, Equivalent), lambda e: e.stable)
    expr = expr.replace(
        lambda e: isinstance(e, sp.Derivative | sp.Subs), lambda e: e.doit(deep=False)
    )
    return expr.replace(lambda e: isinstance(e, sp.polylog) and e.args[0].is_Integer, _polylog)


def _polylog(function: sp.polylog) -> sp.Expr:
    """Li_n(z) for z ≤ 1 from H_0…01 on [0, 1], by duplication and inversion."""
    n, z = function.args
    if n < 2:
        return sp.expand_func(function)

    def positive(x: sp.Expr) -> sp.Expr:
        return HarmonicPolylog(*[0] * (n - 1), 1, x)

    def negative(x: sp.Expr) -> sp.Expr:
        return positive(x**2) / 2 ** (n - 1) - positive(-x)

    logarithms = sum(
        2 * sp.dirichlet_eta(k) * sp.log(-z) ** (n - k) / sp.factorial(n - k)
        for k in range(0, n + 1, 2)
    )
    inverted = -((-1) ** n) * negative(1 / z) - logarithms
    return sp.Piecewise(
        (positive(z), z >= 0), (negative(z), z >= -1), (inverted, True), evaluate=False
    )


def _in_float64(expr: sp.Expr, symbols: list[sp.Symbol], points: np.ndarray) -> np.ndarray:
    """The values at rows of points; NaN where they may miss the tolerance."""
    known = {
        symbol: Bounded(x[:1] if np.all(x == x[0]) else x, np.zeros(1))
        for symbol, x in zip(symbols, points.T, strict=True)
    }
    with np.errstate(all="ignore"):
        value, error = evaluate(expr, known, Float64())
        good = np.isfinite(value) & (error <= TOLERANCE * abs(value) + NEGLIGIBLE)
    return np.where(good, value, np.nan)


def _at(expr: sp.Expr, point: Point) -> float:
    """The value at a point, or failing that the limit as an argument approaches from inside."""
    if all(map(math.isfinite, point.values())):
        value = refined(expr, point, 53)
        if not mp.isnan(value):
            return float(value)
    # Zeros and infinities move first; 1 is the other end of a share's or a parameter's range.
    edges = {symbol for symbol, x in point.items() if x == 0 or math.isinf(x)}
    infinite = {symbol for symbol in edges if point[symbol]}
    trials = [infinite | {symbol} for symbol in point if symbol in edges] + [edges]
    trials += [edges | {symbol} for symbol in point if symbol not in edges]
    for moving in dict.fromkeys(frozenset(trial) for trial in trials if trial):
        value = _approach(expr, [_nudged(point, moving, bits) for bits in _NUDGES])
        if not math.isnan(value):
            return value
    return math.nan


def _nudged(point: Point, moving: frozenset[sp.Symbol], bits: int) -> Point:
    """The point moved inwards. An infinity moves to beyond the range of float64."""
    with mp.workprec(bits + 64):
        step, moved = mp.ldexp(1, -bits), dict(point)
        for symbol in moving:
            x = point[symbol]
            moved[symbol] = (
                step if x == 0 else mp.sign(x) / step**11 if math.isinf(x) else x * (1 - step)
            )
    return moved


def _approach(expr: sp.Expr, points: list[Point]) -> float:
    """The limit along two points, in float64 if that decides it."""
    if all(x == float(x) for x in points[1].values()):
        rows = np.array([list(point.values()) for point in points], float)
        values = np.broadcast_to(_in_float64(expr, list(points[0]), rows), 2)
        if not np.isnan(values).any():
            return _limit(*values)
    first = refined(expr, points[0], 53)
    return math.nan if mp.isnan(first) else _limit(first, refined(expr, points[1], 53))


def _limit(far: float | mp.mpf, near: float | mp.mpf) -> float:
    """From the values at distances h and h²: settled, falling as a power, or diverging."""
    if abs(near - far) <= 8 * TOLERANCE * abs(near):
        return float(near)
    if abs(near) < 1e-6 * abs(far):
        return 0.0
    return math.copysign(math.inf, near) if abs(near) > 1.2 * abs(far) else math.nan


def _repair(expr: sp.Expr, symbols: list[sp.Symbol], points: np.ndarray) -> np.ndarray:
    """The values at distinct rows of points, taken along lines in the most varied argument."""
    if not symbols:
        return np.array([_at(expr, {})])
    axis = int(np.argmax([len(np.unique(x)) for x in points.T]))
    line = np.unique(np.delete(points, axis, axis=1), axis=0, return_inverse=True)[1].ravel()
    result = np.empty(len(points))
    order = np.lexsort((points[:, axis], line))
    for rows in np.split(order, np.flatnonzero(np.diff(line[order])) + 1):
        fixed = dict(zip(symbols, points[rows[0]].tolist(), strict=True))

        def along(x: np.ndarray, fixed: Point = fixed) -> np.ndarray:
            return np.array([_at(expr, {**fixed, symbols[axis]: each}) for each in x.tolist()])

        result[rows] = _interpolated(along, points[rows, axis])
    return result


def _interpolated(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """A costly function at increasing x: by a Chebyshev interpolant wherever one converges."""
    if len(x) <= 2 * _DEGREE:
        return function(x)
    if x[0] == 0 or x[-1] == 1 or np.isinf(x[[0, -1]]).any():
        ends = function(x[[0, -1]])
        return np.concatenate([ends[:1], _interpolated(function, x[1:-1]), ends[1:]])
    # Our formulas are singular at 0 and 1, or at 0 and ∞; these maps send both far away.
    there, back = (np.log, np.exp) if x[0] > 0 else (np.arcsinh, np.sinh)
    there, back = (special.logit, special.expit) if x[0] > 0 and x[-1] < 1 else (there, back)
    t = there(x)
    nodes = np.unique(
        back(t[0] + (t[-1] - t[0]) * np.sin(np.linspace(0, np.pi / 2, _DEGREE + 1)) ** 2)
    )
    if len(nodes) > _DEGREE and t[-1] - t[0] < _WIDEST:
        values = function(nodes)
        if np.all(values == values[0]) or np.isnan(values).all():
            return np.full(len(x), values[0])
        if np.all(np.isfinite(values) & (np.sign(values) == np.sign(values[0]))):
            fit = Chebyshev.fit(there(nodes), np.log(values / values[_DEGREE // 2]), _DEGREE)
            if np.abs(fit.coef[-3:]).max() <= TOLERANCE / 8:
                return values[_DEGREE // 2] * np.exp(fit(t))
    middle = np.clip(np.searchsorted(t, (t[0] + t[-1]) / 2), 1, len(x) - 1)
    return np.concatenate([_interpolated(function, half) for half in np.split(x, [middle])])
