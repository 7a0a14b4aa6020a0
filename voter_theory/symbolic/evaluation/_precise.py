"""An expression at one point, in mpmath, to as many bits as are asked for."""

from typing import TypeAlias

import mpmath as mp
import numpy as np
import sympy as sp

from voter_theory.errors import AccuracyWarning, warn
from voter_theory.symbolic.evaluation._arithmetic import Bounded, Multiple, evaluate

NEGLIGIBLE = 1e-320  # an absolute error that float64 can hardly hold
_DOUBLINGS = 5  # of the precision: enough to tell an exact zero from 1e-320

Point: TypeAlias = dict[sp.Symbol, float | mp.mpf]


def refined(expr: sp.Expr, point: Point, bits: int) -> mp.mpf:
    """The value to so many bits, raising the precision as needed; NaN if singular or complex."""
    # With these extra bits 1 − x is exact, however small x is.
    extra = max([0, *(max(abs(mp.mag(x)), getattr(x, "bc", 0)) for x in point.values() if x)])
    working = bits + 48 + extra
    working += -working % 32  # few precisions mean few tables of constants
    for attempt in range(3 if expr.has(sp.Integral) else _DOUBLINGS + 1):
        with mp.workprec(working << attempt), np.errstate(all="ignore"):
            arithmetic = Multiple()
            known = {
                k: Bounded(arithmetic.array([x]), arithmetic.array([0])) for k, x in point.items()
            }
            value, error = (part.item() for part in evaluate(expr, known, arithmetic))
            allowed = mp.ldexp(abs(value), -bits) + mp.mpf(NEGLIGIBLE) / 2**20
            if not mp.isfinite(value) and attempt:
                return mp.nan
            if mp.isfinite(value) and error <= allowed:
                return value.real if abs(value.imag) <= allowed else mp.nan
    warn(
        AccuracyWarning("the expression could not be evaluated to its tolerance, so NaN stands in")
    )
    return mp.nan
