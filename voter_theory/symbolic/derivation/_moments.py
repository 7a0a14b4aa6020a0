"""The backward equation ξ(1−ξ) f_n″ = −n f_(n−1), solved by algebra on words.

f_n(ξ) = E[uⁿ; 1 wins] vanishes at both ends for n ≥ 1. Functions are held as x·B + y·A, with
x = ξ and y = 1 − ξ, where A and B are sums of harmonic polylogarithms of x: dividing by xy and
integrating then only puts a letter in front of each word.
"""

import collections
import functools
from collections.abc import Sequence
from typing import TypeAlias

import sympy as sp
from sympy.polys.rings import PolyElement

from voter_theory.diffusion import MAX_MOMENT
from voter_theory.errors import InputError
from voter_theory.numerics import whole
from voter_theory.symbolic._symbols import N, Number, exact, sigma, tau0, xi0
from voter_theory.symbolic.evaluation import HarmonicPolylog, Word

CLASSICAL_WEIGHT = 4

_x, _y = sp.symbols("x y", positive=True, cls=sp.Dummy)
_CONSTANTS = sp.QQ[sp.pi]

Combination: TypeAlias = dict[tuple[sp.Symbol, Word], PolyElement]
"""The coefficient, a polynomial in π, of each (x or y) · H_w(x)."""


def exit_probability(*, selection: bool = False) -> sp.Expr:
    """The probability that opinion 1 wins: f″ + Nσ f′ = 0 with f(0) = 0 and f(1) = 1.

    Examples:
        >>> exit_probability()
        xi0
        >>> exit_probability(selection=True)
        (1 - exp(-N*sigma*xi0))/(1 - exp(-N*sigma))
    """
    drift = sp.Dummy(positive=True)
    scale = sp.integrate(drift * sp.exp(-drift * _x if selection else 0), (_x, 0, xi0))
    return (scale / scale.subs(xi0, 1)).subs(drift, N * sigma)


def moment(n: int, given: int | None = None, *, shares: Sequence[Number] | None = None) -> sp.Expr:
    """The n-th moment of the consensus time, in ``N``, ``tau0`` and ``xi0``.

    Up to n = 4 it holds logarithms and classical polylogarithms, and from there
    ``HarmonicPolylog``.

    Args:
        n: The order, from 0 to 100.
        given: The winning opinion, or None for the moment over all runs.
        shares: Symbols or numbers for the weighted shares of many opinions, in place of ``xi0``.

    Examples:
        >>> moment(1, given=1)
        -N*tau0*(1 - xi0)*log(1 - xi0)/xi0
    """
    n = whole(n, "n, the order of the moment,", 0)
    if n > MAX_MOMENT:
        raise InputError(
            f"n, the order of the moment, must be at most {MAX_MOMENT}, not {n}", argument="n"
        )
    parts = [1 - xi0, xi0] if shares is None else _partition(shares)
    if given is not None and given not in range(len(parts)):
        raise InputError(
            f"given must be None or an opinion from 0 to {len(parts) - 1}, not {given!r}",
            argument="given",
        )
    if n == 0:
        return sp.S.One
    if given is None and shares is None:
        return _at(_either_winner(n), xi0, (N * tau0) ** n)
    if given is None:
        return (N * tau0) ** n * sp.Add(*(_at(_one_winner(n), x, 1) for x in parts))
    share = parts[int(given)]
    if share == 0:
        raise InputError(f"opinion {given} has no share, so it cannot win", argument="given")
    return _at(_one_winner(n), share, (N * tau0) ** n / share)


def _partition(shares: Sequence[Number]) -> list[sp.Expr]:
    parts = [exact(share) for share in shares]
    numbers = [part for part in parts if part.is_number]
    valid = all(part.is_real and 0 <= part <= 1 for part in numbers)
    if len(parts) < 2 or not valid or (numbers == parts and abs(sum(parts) - 1) > 1e-9):
        raise InputError(
            "shares must be two or more symbols, or numbers in [0, 1] that add up to 1",
            argument="shares",
        )
    return parts


@functools.cache
def _solution(n: int) -> Combination:
    """f_n, from f_0 = x. No word ends in 0, so only x·1 and y·1 could be non-zero at x = 0."""
    if n == 0:
        return {(_x, ()): _CONSTANTS.one}
    f: Combination = collections.defaultdict(lambda: _CONSTANTS.zero)
    for (factor, word), coefficient in _solution(n - 1).items():
        # x/(xy) = 1/y is the letter 1, and y/(xy) = 1/x the letter 0.
        for term, sign in _antiderivative((int(factor == _x), *word)):
            f[term] -= n * sign * coefficient
    # Adding a multiple of x makes f(1) = 0.
    f[_x, ()] -= sum(
        c * _CONSTANTS(HarmonicPolylog(*word, 1)) for (factor, word), c in f.items() if factor == _x
    )
    return {term: c for term, c in f.items() if c}


def _antiderivative(word: Word) -> list[tuple[tuple[sp.Symbol, Word], int]]:
    """By parts: ∫H_0w = x H_0w − ∫H_w and ∫H_1w = −y H_1w + ∫H_w, from 0."""
    if not word:
        return [((_x, ()), 1)]
    factor, sign = (_y, -1) if word[0] else (_x, 1)
    return [((factor, word), sign)] + [(t, -sign * c) for t, c in _antiderivative(word[1:])]


def _classical(word: Word, x: sp.Expr, y: sp.Expr) -> sp.Expr:
    """H_w(x), for the words that arise up to weight 4, with y = 1 − x."""
    li, ln = functools.partial(sp.polylog, evaluate=False), sp.log
    z2, z3, z4 = map(sp.zeta, (2, 3, 4))
    nielsen = (  # S₂₂(x) = H_0011(x)
        li(4, x) - li(4, y) + li(4, -x / y) - ln(y) * li(3, x) + z4 + z3 * ln(y)
        + ln(y) ** 2 * (z2 / 2 - ln(x) * ln(y) / 6 + ln(y) ** 2 / 24)
    )  # fmt: skip
    return {
        (): sp.S.One,
        (1,): -ln(y),
        (0, 1): li(2, x),
        (1, 0, 1): 2 * li(3, y) - ln(y) * (li(2, y) + z2) - 2 * z3,
        (0, 1, 0, 1): li(2, x) ** 2 / 2 - 2 * nielsen,
    }[word]


def _terms(n: int, x: sp.Expr, y: sp.Expr) -> dict[tuple[sp.Expr, sp.Expr], sp.Expr]:
    """f_n(x) as the constant coefficient of each (x or y) · (product of functions)."""
    terms: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = collections.defaultdict(lambda: sp.S.Zero)
    for (factor, word), c in _solution(n).items():
        classical = n <= CLASSICAL_WEIGHT or len(word) < 2
        function = _classical(word, x, y) if classical else HarmonicPolylog(*word, x)
        for term in sp.Add.make_args(sp.expand_mul(function)):
            constant, functions = term.as_independent(x, y, as_Add=False)
            terms[x if factor == _x else y, functions] += sp.expand(
                constant * _CONSTANTS.to_sympy(c)
            )
    return terms


@functools.cache
def _one_winner(n: int) -> list[tuple[sp.Expr, ...]]:
    return [(c, *term) for term, c in _terms(n, _x, _y).items() if c]


@functools.cache
def _either_winner(n: int) -> list[tuple[sp.Expr, ...]]:
    """f_n(x) + f_n(y), using x + y = 1 wherever that shortens it."""
    terms = _terms(n, _x, _y)
    for term, c in _terms(n, _y, _x).items():
        terms[term] += c
    for functions in {functions for _, functions in terms}:
        if terms[_x, functions] == terms[_y, functions]:
            terms[sp.S.One, functions] = terms.pop((_x, functions))
            del terms[_y, functions]
    return [(c, *term) for term, c in terms.items() if c]


def _at(terms: list[tuple[sp.Expr, ...]], x: sp.Expr, scale: sp.Expr) -> sp.Expr:
    """scale · Σ terms at a share x, with the common integer outside and 1 − x kept whole."""
    if x in (0, 1):
        return sp.S.Zero
    common = sp.igcd(0, 0, *(c for c, *_ in terms if c.is_Integer))
    common *= -1 if all(c.is_negative for c, *_ in terms) else 1
    shares = {_x: x, _y: 1 - x}
    total = sp.Add(
        *(
            sp.Mul(sp.factor_terms(c / common), factor.xreplace(shares), functions.xreplace(shares))
            for c, factor, functions in terms
        )
    )
    return sp.Mul(common, scale, total)
