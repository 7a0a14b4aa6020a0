"""One expression on one line, in the paper's notation."""

import functools
import re

import sympy as sp
from sympy.printing.latex import LatexPrinter

from voter_theory.symbolic._symbols import S, q1, q2, r, s, tau0, xi0
from voter_theory.symbolic.evaluation import HarmonicPolylog
from voter_theory.symbolic.typesetting._text import name, number


class Printer(LatexPrinter):
    """sympy's printer, with ln, the scale N τ0 in front, and no minus sign at a sum's start."""

    def __init__(self) -> None:
        super().__init__({"order": "none", "inv_trig_style": "full", "fold_short_frac": False})

    def _print_Add(self, expr: sp.Add, order: str | None = None) -> str:
        first, *rest = map(self._print, ordered(expr))
        return " ".join([first, *map(signed, rest)])

    def _print_Mul(self, expr: sp.Mul) -> str:
        coefficient, factors = expr.as_coeff_mul()
        if coefficient.is_negative:
            return "-" + self._product(-coefficient, factors)
        return self._product(coefficient, factors)

    def _product(self, coefficient: sp.Expr, factors: tuple[sp.Expr, ...]) -> str:
        typed = _decimal(coefficient) and all(f.as_base_exp()[0] != sp.pi for f in factors)
        parts = (coefficient, sp.S.One) if typed else coefficient.as_numer_denom()
        above, below = ([part] * (part != 1) for part in parts)
        roots = [f for f in factors if f.is_Pow and f.exp == sp.S.Half]
        if roots[1:]:  # one radical for all
            root = sp.sqrt(sp.Mul(*(f.base for f in roots)), evaluate=False)
            factors = (*(f for f in factors if f not in roots), root)
        for factor in sorted(factors, key=_place):
            if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
                below.append(1 / factor)
            else:
                above.append(factor)
        # Sums, integrals and long brackets stand beside a fraction, not on top of it.
        beside = [
            f for f in above if below and (f.has(sp.Sum, sp.Integral) or sp.count_ops(f) > 14)
        ]
        top = [factor for factor in above if factor not in beside]
        if not below:
            return self._row(top, alone=False)
        fraction = rf"\frac{{{self._row(top, alone=True)}}}{{{self._row(below, alone=True)}}}"
        return f"{fraction} {self._row(beside, alone=False)}" if beside else fraction

    def _row(self, factors: list[sp.Expr], alone: bool) -> str:
        if alone and len(factors) == 1:
            return str(self._print(factors[0]))
        parts = []
        for k, factor in enumerate(factors):
            printed = self._print(factor)
            if factor.is_Add or (factor.func in (sp.Sum, sp.Integral) and k < len(factors) - 1):
                nested = "(" in printed
                printed = rf"\left[{printed}\right]" if nested else self._brackets(printed)
            parts.append(rf"\cdot {printed}" if k and printed[0].isdigit() else printed)
        return " ".join(parts) or "1"

    @staticmethod
    def _brackets(inside: str) -> str:
        tall = re.search(r"\\(frac|sum|int|sqrt|begin|left)", inside)
        return rf"\left({inside}\right)" if tall else f"({inside})"

    def _applied(self, head: str, argument: sp.Expr, exp: str | None, bare: bool = False) -> str:
        head += f"^{{{exp}}}" if exp else ""
        printed = self._print(argument)
        if bare and argument.is_Atom and "frac" not in printed:
            return f"{head} {printed}"
        return head + self._brackets(printed)

    def _print_log(self, expr: sp.Expr, exp: str | None = None) -> str:
        return self._applied(r"\ln", expr.args[0], exp, bare=True)

    def _print_polylog(self, expr: sp.Expr, exp: str | None = None) -> str:
        return self._applied(rf"\operatorname{{Li}}_{{{expr.args[0]}}}", expr.args[1], exp)

    def _print_zeta(self, expr: sp.Expr, exp: str | None = None) -> str:
        return self._applied(r"\zeta", expr.args[0], exp)

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        power = self._print(expr.args[0])
        if exp or "frac" in power:
            return self._applied(r"\exp", expr.args[0], exp)
        return f"e^{{{power}}}"

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        if expr.expr.args != (s,):
            return str(super()._print_Derivative(expr))
        return expr.expr.func.__name__ + "'" * expr.derivative_count + "(s)"

    def _print_Subs(self, expr: sp.Subs) -> str:
        if not expr.expr.is_Derivative:
            return str(super()._print_Subs(expr))
        inner = self._print(expr.expr.xreplace({expr.variables[0]: s}))
        return inner.replace("(s)", f"({self._print(expr.point[0])})")

    def _print_Pow(self, expr: sp.Pow) -> str:
        if isinstance(expr.base, sp.Derivative | sp.Subs) and expr.exp.is_positive:
            return f"{self._print(expr.base)}^{{{self._print(expr.exp)}}}"
        return str(super()._print_Pow(expr))

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if expr.func == r:
            return self._applied("r", expr.args[0], None) + (f"^{{{exp}}}" if exp else "")
        return str(super()._print_Function(expr, exp))

    def _print_EulerGamma(self, expr: sp.Expr) -> str:
        return r"\gamma_{\text{E}}"

    def _print_Integral(self, expr: sp.Integral) -> str:
        return str(super()._print_Integral(expr)).replace(r"\limits", "")

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return {q1: r"\langle q \rangle", q2: r"\langle q^{2} \rangle"}.get(expr) or name(expr.name)

    def _print_Rational(self, expr: sp.Rational) -> str:
        """A fraction that was typed as a decimal is printed as one."""
        return number(expr, 12) if _decimal(expr) else str(super()._print_Rational(expr))

    def _print_Float(self, expr: sp.Float) -> str:
        return number(expr, 12)


def _decimal(x: sp.Expr) -> bool:
    return bool(x.is_Rational and x.q % 5 == 0 and 10**24 % x.q == 0)


def ordered(expr: sp.Add) -> list[sp.Expr]:
    terms = sorted(expr.args, key=lambda term: (_rank(term), sp.count_ops(term), str(term)))
    if len(terms) == 2:
        terms.sort(key=lambda term: term.could_extract_minus_sign())
    return terms


def signed(term: str) -> str:
    return f"- {term[1:].lstrip()}" if term[0] == "-" else f"+ {term}"


def _rank(term: sp.Expr) -> tuple[bool, int, int]:
    """Constants first, by the power of π; the rest by the power of S and the functions' weight."""
    power = term.as_coeff_exponent(sp.pi if term.is_number else S)[1]
    weight = max(map(_weight, term.atoms(sp.Function)), default=0)
    return not term.is_number, abs(power) if power.is_Integer else 0, weight + term.has(s)


def _weight(function: sp.Function) -> int:
    if isinstance(function, HarmonicPolylog):
        return len(function.word)
    return (
        int(function.args[0]) if function.func is sp.polylog and function.args[0].is_Integer else 1
    )


@functools.lru_cache(maxsize=1024)
def _place(factor: sp.Expr) -> tuple[int, int, str]:
    """The order of factors: numbers, N, τ0, parameters, variables, brackets, functions."""
    base = factor.as_base_exp()[0] if factor.is_Pow else factor
    tests = (
        base.is_Number and factor.is_number,
        base == -1,
        factor.is_number and not base.is_Add,
        factor.is_number,
        base.is_Symbol and base.name.startswith("N"),
        base == tau0,
        base.is_Symbol and base not in (s, xi0),
        base.is_Symbol,
        base.is_Add and not base.has(sp.Function) and base == factor,
        base.is_Function and base.func is not sp.polylog,
        not base.has(sp.Sum, sp.Integral) and not base.is_Add,
        True,
    )
    return [bool(test) for test in tests].index(True), sp.count_ops(factor), str(factor)
