"""τ0 to any number of digits, by Chebyshev collocation in mpmath.

τ′ = S (r τ − 1) is integrated backwards, where it is stable, on panels that are halved until
they resolve r and τ. Collocation is implicit, so a panel may be far wider than 1/(S r) and the
cost grows only as ln S. Its linear system is factorised in float64 and refined in mpmath.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import mpmath as mp
import numpy as np
import sympy as sp
from scipy import linalg
from sympy.core.function import AppliedUndef

from voter_theory.errors import InputError
from voter_theory.model import Function, Partial, Rate
from voter_theory.numerics import whole
from voter_theory.symbolic._symbols import Number, exact, s
from voter_theory.symbolic.derivation import _rates
from voter_theory.symbolic.derivation._pieces import pieces

_Function: TypeAlias = Callable[[mp.mpf], mp.mpf]

MAX_DIGITS = 1000
_NOT_PRECISE = (
    "the rate cannot be evaluated beyond float64; give it as a formula, or write it with mpmath "
    "in place of math, NumPy or JAX"
)


def precise_tau0(rate: _rates.SymbolicRate, S: Number, digits: int = 30) -> mp.mpf:
    """τ0 as an mpmath number that is right to ``digits`` digits.

    Args:
        rate: A family with its values, steps, a table, a formula, or a Python function that
            keeps the precision of an mpmath argument.
        S: One period, from 0 to ``inf``.
        digits: From 1 to 1000.

    Floats count as the decimals that they print as: ``sine(0.9)`` has r_d = 9/10 exactly.

    Examples:
        >>> import voter_theory as vt
        >>> mp.nstr(precise_tau0(vt.sine(0.5), float("inf")), 28)  # 2/√3
        '1.154700538379251529018297561'
    """
    digits, period = whole(digits, "digits", 1, MAX_DIGITS), exact(S)
    if not (period.is_number and period.is_extended_nonnegative):
        raise InputError(
            f"S is a period, so it must be one number, zero or more, not {S!r:.40}", argument="S"
        )
    # The errors of the panels add up, and a layer's width 1/S must be resolved beside s.
    target = max(digits, 16) + 6
    with mp.workdps(target + 25):
        rule = _Rule(target)
        model = _rates.as_model(rate)
        parts, rough_mean = _smooth_parts(model, rule), mp.mpf(model._pieces.mean())
        spans = [span for part in parts for span in _resolved(part, rule, rough_mean)]
        mean = mp.fsum(rule.integral(span, rule.sample(span)) for span in spans)
        if period == 0:
            result = 1 / mean
        elif period == sp.oo:
            result = _inverse_moment(spans, rule, 1 / mean)
        else:
            value = _precise(period)
            # τ(0) is affine in τ(1), with slope e^(−S r0).
            start = _march(spans, rule, value, mp.mpf(0))[0] / -mp.expm1(-value * mean)
            result = _march(spans, rule, value, start)[1]
    with mp.workdps(digits + 2):
        return +result


class _Span(NamedTuple):
    start: mp.mpf
    end: mp.mpf
    rate: _Function

    def halves(self) -> list[_Span]:
        middle = (self.start + self.end) / 2
        return [self._replace(end=middle), self._replace(start=middle)]


class _Rule:
    """Chebyshev interpolation at points that run from a span's end back to its start."""

    def __init__(self, digits: int) -> None:
        self.digits, self.tolerance, self.bits = digits, mp.mpf(10) ** -digits, mp.mp.prec
        self.size = n = digits + 8
        cosines = np.array(
            [int(mp.ldexp(mp.cospi(mp.mpf(k) / (2 * n)), self.bits)) for k in range(4 * n)], object
        )
        index = np.outer(2 * np.arange(n) + 1, np.arange(n + 1)) % (4 * n)
        self._basis = cosines[index]  # T_k at each node, in units of 2^−bits
        self.nodes = np.array([mp.sinpi(mp.mpf(2 * j + 1) / (4 * n)) ** 2 for j in range(n)])
        basis = np.cos(np.pi * index / (2 * n))
        primitive = np.polynomial.chebyshev.chebint(np.linalg.inv(basis[:, :n]), lbnd=1, scl=-0.5)
        self.running_matrix = basis @ primitive

    def sample(self, span: _Span) -> np.ndarray:
        return np.array([span.rate(span.end - (span.end - span.start) * x) for x in self.nodes])

    def coefficients(self, values: np.ndarray) -> np.ndarray:
        c = self._apply(self._basis[:, :-1].T, values) * 2 / self.size
        c[0] /= 2
        return c

    def running(self, values: np.ndarray) -> np.ndarray:
        """The integral from the first end to each node, for a span of width 1."""
        c = np.polynomial.chebyshev.chebint(self.coefficients(values), lbnd=1, scl=-0.5)
        return self._apply(self._basis, np.append(c, [mp.mpf(0)] * (self.size + 1 - len(c))))

    def integral(self, span: _Span, values: np.ndarray) -> mp.mpf:
        even = enumerate(self.coefficients(values)[::2])
        return (span.end - span.start) * mp.fsum(c / (1 - 4 * k * k) for k, c in even)

    def ends(self, values: np.ndarray) -> tuple[mp.mpf, mp.mpf, mp.mpf]:
        """The interpolant at the span's start and end, and the size of its last terms."""
        c = self.coefficients(values)
        return mp.fsum(c[::2]) - mp.fsum(c[1::2]), mp.fsum(c), max(abs(c[-4:]))

    def _apply(self, matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A product in integer arithmetic, which is ten times faster than mpmath's."""
        shift = self.bits - mp.mag(max(abs(values)) or 1)
        fixed = np.array([int(mp.ldexp(value, shift)) for value in values], object)
        return np.array([mp.ldexp(x, -shift - self.bits) for x in matrix @ fixed])


def _smooth_parts(model: Rate, rule: _Rule) -> list[_Span]:
    """The rate between its known breaks, cut further where float64 found narrow features."""
    formula = _rates.rate(model)
    if formula.has(AppliedUndef):
        parts = [_Span(mp.mpf(0), mp.mpf(1), _precise_function(model, rule))]
    else:
        parts = [
            _Span(_precise(a), _precise(b), sp.lambdify(s, piece.evalf(mp.mp.dps), "mpmath"))
            for a, b, piece in pieces(formula, mp.mp.dps)
        ]
    cuts, spans = np.array([]) if model._breaks is not None else model._pieces.edges, []
    for start, end, rate in parts:
        inside = map(mp.mpf, cuts[(cuts > float(start) + 1e-9) & (cuts < float(end) - 1e-9)])
        spans += [_Span(a, b, rate) for a, b in itertools.pairwise([start, *inside, end])]
    return spans


def _precise(value: Number) -> mp.mpf:
    """A number at the working precision. A float counts as the decimal that it prints as."""
    return mp.mpf(value) if isinstance(value, mp.mpf) else exact(value)._to_mpmath(mp.mp.prec)


def _precise_function(model: Rate, rule: _Rule) -> _Function:
    if not isinstance(model, Function | Partial):
        raise InputError(_NOT_PRECISE, argument="rate")
    values = {name: _precise(v) for name, v in model.parameters.items()}
    function = functools.partial(model.function, **values)

    def rate(x: mp.mpf) -> mp.mpf:
        try:
            return _precise(function(x))
        except (TypeError, AttributeError, ValueError) as error:
            raise InputError(_NOT_PRECISE, argument="rate") from error

    # Rounding to float64 shows as noise on spans too narrow to hold any real feature.
    for x in map(mp.mpf, model._pieces.edges[:-1] + 0.4142 * np.diff(model._pieces.edges)):
        samples = rule.sample(_Span(x, x + 1e-7 * min(x, 1 - x), rate))
        if rule.ends(samples)[2] > rule.tolerance * max(samples) and len(set(samples)) > 2:
            raise InputError(_NOT_PRECISE, argument="rate")
    return rate


def _resolved(span: _Span, rule: _Rule, floor: mp.mpf) -> Iterator[_Span]:
    """Halve a span until a polynomial fits the rate up to its very ends.

    An error in its integral may be the tolerance times that integral, or times ``floor``.
    """
    stack, inset = [span], rule.tolerance / 1e12
    while stack:
        span = stack.pop()
        width, values = span.end - span.start, rule.sample(span)
        first, last, tail = rule.ends(values)
        misfit = abs(first - span.rate(span.start + inset))
        misfit += abs(last - span.rate(span.end - inset))
        allowed = rule.tolerance * (max(values) + floor / width)
        if tail + misfit / 100 > allowed and width > 1e6 * inset:
            stack += span.halves()[::-1]
        else:
            yield span


def _march(spans: list[_Span], rule: _Rule, S: mp.mpf, tau: mp.mpf) -> tuple[mp.mpf, mp.mpf]:
    """τ(0) and ∫ τ ds, from τ(1)."""
    stack, total = list(spans), mp.mpf(0)
    while stack:
        span = stack.pop()
        width = span.end - span.start
        step = S * width
        values = _collocate(rule, step * rule.sample(span), step, tau)
        first, last, tail = rule.ends(values)
        allowed = rule.tolerance * max(values)
        # A layer too thin for the nodes to see shows as a mismatch at the end.
        rough = tail + abs(last - tau) / 1000 > allowed
        if rough and step > allowed and width > rule.tolerance / 1e6:
            stack += span.halves()
        else:
            tau, total = first, total + rule.integral(span, values)
    return tau, total


def _collocate(rule: _Rule, decay: np.ndarray, source: mp.mpf, start: mp.mpf) -> np.ndarray:
    """Solve y = start + ∫ (source − decay · y) at the nodes."""
    scale = 1 + max(decay)
    coupling = rule.running_matrix * (decay / scale).astype(float)
    factors = linalg.lu_factor(np.eye(rule.size) * float(1 / scale) + coupling)
    y = np.array([start] * rule.size)
    for _ in range(rule.digits):
        residual = (rule.running(-decay * y + source) - y + start) / scale
        size = max(abs(residual))
        if not size:
            break
        change = linalg.lu_solve(factors, (residual / size).astype(float)).astype(object) * size
        y = y + change
        if max(abs(change)) < rule.tolerance * max(abs(y)):
            break
    return y


def _inverse_moment(spans: list[_Span], rule: _Rule, floor: mp.mpf) -> mp.mpf:
    """⟨1/r⟩, for a rate that is positive everywhere."""
    inverses = (_Span(a, b, functools.partial(_reciprocal, rate)) for a, b, rate in spans)
    fine = (span for inverse in inverses for span in _resolved(inverse, rule, floor))
    return mp.fsum(rule.integral(span, rule.sample(span)) for span in fine)


def _reciprocal(rate: _Function, x: mp.mpf) -> mp.mpf:
    value = rate(x)
    if value < mp.eps**0.5:
        raise InputError("at S = inf the rate must not reach zero", "use inverse_moment for that")
    return 1 / value
