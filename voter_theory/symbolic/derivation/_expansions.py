"""τ0 for fast and for slow variation, from τ′ = S (r τ − 1) order by order."""

from __future__ import annotations

import sympy as sp

from voter_theory.errors import InputError
from voter_theory.numerics import whole
from voter_theory.symbolic._symbols import S, r, r0, s
from voter_theory.symbolic.derivation import _rates
from voter_theory.symbolic.derivation._pieces import Piece, antiderivative, integral, pieces
from voter_theory.symbolic.derivation._waiting import inverse_moment

MAX_ORDER = 8

_v = sp.Symbol("v", real=True)


def small_S(rate: _rates.SymbolicRate = None, order: int = 2) -> sp.Expr:
    """τ0 up to and including S^order. Only even powers occur.

    For any rate, τ0 = (1 + S² Var[R(s) − r0 s] + O(S⁴))/r0, with R′ = r. Orders from 4 to 8 need
    a rate made of polynomials, sines and cosines, as the families, steps and tables are. With no
    rate, the result is in the undefined ``r(s)`` and its mean ``r0``.

    Examples:
        >>> small_S("sine")
        S**2*r_d**2/(8*pi**2*r0) + 1/r0
    """
    order, formula = whole(order, "order", 0, MAX_ORDER), _rates.rate(rate)
    parts = pieces(formula)
    mean = r0 if formula == r(s) else sp.expand(_mean([part.formula for part in parts], parts))
    if all(antiderivative(part.formula) is not None for part in parts):
        return _fast_series(parts, mean, order)
    if order > 3:
        raise InputError(
            "beyond order 3 the rate must be made of polynomials, sines and cosines",
            argument="order",
        )
    excess = _running([part.formula - mean for part in parts], parts)
    variance = _mean([each**2 for each in excess], parts) - _mean(excess, parts) ** 2
    return (1 + S**2 * variance * int(order > 1)) / mean


def _fast_series(parts: list[Piece], mean: sp.Expr, order: int) -> sp.Expr:
    """τ = Σ Sᵏ t_k with t_0 = 1/r0 and t_(k+1)′ = r t_k − δ_k0, which needs ⟨r t_k⟩ = δ_k0."""
    rates = [part.formula for part in parts]
    # Dividing by the mean last keeps the algebra polynomial: these are r0^(k+1) t_k.
    slopes, total = [rate - mean for rate in rates], 1 / mean
    for k in range(1, order - order % 2 + 1):
        rising = _running(slopes, parts)
        offset = _mean([rate * t for rate, t in zip(rates, rising, strict=True)], parts)
        terms = [sp.expand(mean * t - offset) for t in rising]
        slopes = [rate * t for rate, t in zip(rates, terms, strict=True)]
        total += S**k * sp.factor(_mean(terms, parts) / mean ** (k + 1))
    return total


def _mean(formulas: list[sp.Expr], parts: list[Piece]) -> sp.Expr:
    return sp.Add(*map(integral, formulas, parts))


def _running(formulas: list[sp.Expr], parts: list[Piece]) -> list[sp.Expr]:
    """∫₀ˢ of a function given piece by piece."""
    total, result = sp.S.Zero, []
    for formula, part in zip(formulas, parts, strict=True):
        primitive = antiderivative(formula)
        if primitive is None:
            result.append(total + sp.Integral(formula.subs(s, _v), (_v, part.start, s)))
        else:
            result.append(total + primitive - primitive.subs(s, part.start))
        total = result[-1].subs(s, part.end)
    return result


def large_S(rate: _rates.SymbolicRate = None, order: int = 2, *, jump: bool = False) -> sp.Expr:
    """τ0 up to and including S^−order, for a rate that is positive everywhere.

    For a smooth rate it is μ₋₁ − ⟨r′²/r⁵⟩/S² + ..., and each jump adds −(1/r₋ − 1/r₊)²/2S + ....

    Args:
        rate: _rates.SymbolicRate rate; None leaves the undefined ``r(s)``.
        order: From 0 to 8.
        jump: Let an undefined ``r(s)`` jump at s = 1. The jumps of other rates are found.

    Examples:
        >>> large_S(order=1, jump=True)
        Integral(1/r(s), (s, 0, 1)) - (1/r(1) - 1/r(0))**2/(2*S)
    """
    order, formula = whole(order, "order", 0, MAX_ORDER), _rates.rate(rate)
    total, parts = inverse_moment(formula), pieces(formula)
    if total == sp.oo:
        raise InputError("the rate reaches zero, so τ0 grows without bound and has no such series")
    slow = [_slow_terms(part.formula, order) for part in parts]
    for k in range(1, order + 1):
        coefficient = sp.S.Zero
        for i, part in enumerate(parts):
            if k % 2 == 0:  # what integration by parts leaves of ∫ t_k ds
                coefficient += (-1) ** (k // 2) * integral(
                    part.formula * slow[i][k // 2] ** 2, part
                )
            if jump or formula != r(s):
                following = (i + 1) % len(parts)
                before = [t.subs(s, part.end) for t in slow[i]]
                after = [t.subs(s, parts[following].start) for t in slow[following]]
                coefficient += _edge(k, before, after)
        total += coefficient / S**k
    return total


def _slow_terms(rate: sp.Expr, order: int) -> list[sp.Expr]:
    """Away from jumps τ = Σ t_k/Sᵏ, with t_0 = 1/r and t_(k+1) = t_k′/r."""
    terms = [1 / rate]
    while len(terms) < max(order, 2):
        terms.append(terms[-1].diff(s) / rate)
    return terms


def _edge(k: int, before: list[sp.Expr], after: list[sp.Expr]) -> sp.Expr:
    """What an edge adds at order k, given the t_j on both sides.

    Its layer has height Σ Δt_j/Sʲ and width Σ (−1)ʲ t_j/S^(j+1). With the end terms of ∫ t_k ds
    that makes a sum over i + j = k − 1, in which a smooth join adds nothing.
    """
    layer = sum((-1) ** j * before[j] * (after[k - 1 - j] - before[k - 1 - j]) for j in range(k))

    def ends(t: list[sp.Expr]) -> sp.Expr:
        middle = (-1) ** (k // 2) * t[k // 2] ** 2 / 2 if k % 2 else 0
        return middle + sum((-1) ** j * t[j] * t[k - 1 - j] for j in range(k // 2))

    if k == 1:
        return -((before[0] - after[0]) ** 2) / 2  # the same sum, as a square
    total = layer + ends(before) - ends(after)
    return sp.expand_mul(total) if total.has(r) else sp.factor(total)
