"""The paper's symbols."""

from typing import SupportsFloat, TypeAlias

import sympy as sp

from voter_theory.errors import InputError

Number: TypeAlias = SupportsFloat | sp.Expr
"""A number of Python, NumPy or mpmath, or any sympy expression."""

xi, xi0, N, tau0, S, r0, gamma = sp.symbols("xi xi0 N tau0 S r0 gamma", positive=True)
s, r_d, sigma = sp.symbols("s r_d sigma", real=True)
t = sp.Symbol("t", nonnegative=True)
q1, q2 = sp.symbols("q1 q2", positive=True)
r = sp.Function("r", positive=True)


def exact(value: Number) -> sp.Expr:
    """A number as the shortest decimal that rounds to it, so 0.9 is 9/10. Never parses text."""
    if isinstance(value, sp.Expr):
        return value
    if hasattr(value, "_mpf_"):
        return sp.Rational(sp.Float(value, precision=max(53, value._mpf_[3])))
    try:
        if isinstance(value, str | bytes):
            raise TypeError
        if hasattr(value, "numerator") and hasattr(value, "denominator"):
            return sp.Rational(int(value.numerator), int(value.denominator))
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"expected a number or a sympy expression, not {value!r:.40}") from None
    return sp.Rational(repr(number)) if abs(number) < float("inf") else sp.Float(number)
