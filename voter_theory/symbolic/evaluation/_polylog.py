"""Harmonic polylogarithms over the letters 0 and 1, on 0 ≤ x ≤ 1.

H_0w(x) = ∫ H_w dx/x and H_1w(x) = ∫ H_w dx/(1 − x), from H = 1 for the empty word, with
constants such that H_0 = ln x and every other word's series at 0 has no constant term.
Up to x = ½ a word is summed as that series; beyond, it is reflected to 1 − x.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import TypeAlias

import mpmath as mp
import numpy as np
import sympy as sp
from numpy.polynomial import polynomial
from sympy.printing.latex import LatexPrinter

from voter_theory.errors import InputError

Word: TypeAlias = tuple[int, ...]

_FLOAT_TERMS = 64  # beyond the leading power; they fall as 2⁻ᵏ


class HarmonicPolylog(sp.Function):
    """The harmonic polylogarithm H_w(x): the letters of w, each 0 or 1, and then x.

    It differentiates, prints, and evaluates to any precision for 0 ≤ x ≤ 1.

    Examples:
        >>> x = sp.Symbol("x")
        >>> HarmonicPolylog(1, 0, 1, x).diff(x)
        HarmonicPolylog(0, 1, x)/(1 - x)
        >>> HarmonicPolylog(0, 1, sp.Rational(1, 2)).evalf(25)
        0.5822405264650125059026563
    """

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        if not args or any(letter not in (0, 1) for letter in args[:-1]):
            raise InputError("HarmonicPolylog takes letters, each 0 or 1, and then its argument")
        word, x = tuple(map(int, args[:-1])), args[-1]
        if len(set(word)) < 2:
            logarithm = -sp.log(1 - x) if 1 in word else sp.log(x)
            return logarithm ** len(word) / math.factorial(len(word)) if word else sp.S.One
        if x == 0:
            return sp.S.Zero
        if x == 1 and word == (0, 1) * (len(word) // 2):
            return sp.pi ** len(word) / math.factorial(len(word) + 1)  # ζ(2, ..., 2)
        return _evalf(word, x, x._prec) if x.is_Float else None

    @property
    def word(self) -> Word:
        """The letters."""
        return tuple(map(int, self.args[:-1]))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        first, *rest, x = self.args
        return HarmonicPolylog(*rest, x) / (1 - x if first else x)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return _evalf(self.word, self.args[-1], prec)

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        letters, power = ",".join(map(str, self.word)), f"^{{{exp}}}" if exp else ""
        return rf"\mathrm{{H}}_{{{letters}}}{power}({printer._print(self.args[-1])})"


def _evalf(word: Word, x: sp.Expr, prec: int) -> sp.Expr | None:
    if not (x.is_number and x.is_real and 0 <= x <= 1):
        return None
    # Near 1 it is 1 − x that must keep its digits.
    with mp.workprec(prec + 16):
        near, far = (mp.mpf(each._to_mpmath(prec + 16)) for each in (x, 1 - x))
        return sp.Float(
            precise(word, near if near < far else mp.fsub(1, far, exact=True)), precision=prec
        )


def precise(word: Word, x: mp.mpf) -> mp.mpf:
    """H_w(x) at mpmath's working precision; NaN outside [0, 1]."""
    if isinstance(x, mp.mpc) or not 0 <= x <= 1:
        return mp.nan
    # Long words are as small as 1/|w|!, and are sums of terms of order 1.
    bits = 64 * math.ceil((mp.mp.prec + 24 + 8 * len(word)) / 64)
    with mp.workprec(bits):
        if x <= 0.5:
            return _near_zero(word, x, bits)
        terms = [(c, _near_zero(head, 1 - x, bits)) for c, head in _reflection(word, bits)]
        if x == 1:  # the highest power of ln(1 − x) decides
            return next((c * h for c, h in terms[::-1] if mp.isinf(h)), None) or mp.fdot(terms)
        return mp.fdot(terms)


def floating(word: Word, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """H_w(x) in float64, and the sum of its terms' sizes, which scales its rounding error."""
    value, size = np.full((2, *x.shape), np.nan)
    low, high = (x >= 0) & (x <= 0.5), (x > 0.5) & (x <= 1)
    bits = 64 * (2 + len(word) // 8)
    for inside, y, parts in (
        (low, x[low], [(1, word)]),
        (high, 1 - x[high], _reflection(word, bits)),
    ):
        terms = [float(c) * term for c, head in parts for term in _float_terms(head, y, bits)]
        value[inside], size[inside] = sum(terms), sum(map(abs, terms))
    return value, size


def _float_terms(word: Word, x: np.ndarray, bits: int) -> Iterator[np.ndarray]:
    for power, row in enumerate(_series(word, bits)):
        coefficients = [c / 2**bits for c in row[: sum(word) + _FLOAT_TERMS]]
        yield polynomial.polyval(x, coefficients) * np.log(x) ** power


@functools.lru_cache(maxsize=2048)
def _series(word: Word, bits: int) -> list[list[int]]:
    """The c[j][k] of H_w(x) = Σ c[j][k] xᵏ lnʲ x, in units of 2^−bits."""
    if not word:
        return [[1 << bits] + [0] * (2 * bits)]
    rows = _series(word[1:], bits)
    if word[0]:  # multiply by x/(1 − x), which leaves the integral of dx/x
        rows = [[0, *itertools.accumulate(row[:-1])] for row in rows]
    result = [[0] * len(rows[0]) for _ in range(len(rows) + 1)]
    for j in reversed(range(len(rows))):
        result[j + 1][0] = rows[j][0] // (j + 1)
        for k in range(1, len(rows[j])):
            result[j][k] = (rows[j][k] - (j + 1) * result[j + 1][k]) // k
    return result if any(result[-1]) else result[:-1]


@functools.lru_cache(maxsize=1024)
def _near_zero(word: Word, x: mp.mpf, bits: int) -> mp.mpf:
    """H_w(x) for x ≤ ½, in integer arithmetic, which is ten times faster than mpmath's."""
    leading = sum(word)
    if x == 0:
        return mp.mpf(0) if leading else mp.ninf ** len(word) if word else mp.mpf(1)
    terms = bits // max(1, -mp.mag(x)) + 2
    fixed, sums = int(mp.ldexp(x, bits)), []
    for row in _series(word, bits):
        total = 0
        for c in reversed(row[leading : leading + terms]):
            total = c + (total * fixed >> bits)
        sums.append(mp.ldexp(total, -bits))
    return x**leading * (mp.polyval(sums[::-1], mp.log(x)) if sums[1:] else sums[0])


@functools.lru_cache(maxsize=2048)
def _reflection(word: Word, bits: int) -> list[tuple[mp.mpf, Word]]:
    """H_w(x) = Σ (−1)^|u| Z_v H_ū(1 − x) over w = uv, where ū swaps the letters of u.

    Returns the pairs (±Z_v, ū). Each constant Z follows from the shorter ones at x = ½.
    """
    if not word:
        return [(mp.mpf(1), ())]
    with mp.workprec(bits):
        rest = [(-c, (1 - word[0], *head)) for c, head in _reflection(word[1:], bits)]
        half = mp.mpf(0.5)
        constant = _near_zero(word, half, bits) - mp.fdot(
            (c, _near_zero(head, half, bits)) for c, head in rest
        )
    # Z vanishes for a power of one letter, and rounding must not hide that.
    return rest if len(set(word)) == 1 else [(constant, ()), *rest]
