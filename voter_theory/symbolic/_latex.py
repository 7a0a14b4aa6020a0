"""LaTeX in the paper's notation."""

import functools
import itertools
import re
import unicodedata
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set

from voter_theory.symbolic._series import Equivalent
from voter_theory.symbolic._symbols import S, exact, q1, q2, r, s, tau0, xi0

LINE = 56  # characters, by the measure of ``width``, that fit the text of a one-column article
_GREEK = {name for name in greek_letters_set if name != "omicron"}
_LETTERS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", ["alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"], strict=True))  # fmt: skip
# Each is set in math mode, where both LaTeX and MathJax know it.
_SPECIAL = {c: "\\" + c for c in "#$%&_{}"} | {"\\": r"\backslash", "^": r"\wedge", "~": r"\sim"}
_SPECIAL |= {"<": r"\langle", ">": r"\rangle", "|": r"\vert"}
_SPECIAL |= {letter: "\\" + name for letter, name in _LETTERS.items()}


def latex(expr: Any) -> str:
    r"""An expression in the paper's notation, for math mode. A long one is broken into lines.

    >>> from voter_theory import symbolic as sym
    >>> print(latex(sym.moment(1, given=0)))
    -\frac{N \tau_{0} \xi_{0} \ln \xi_{0}}{1 - \xi_{0}}
    """
    rows = lines(exact(expr))
    if len(rows) == 1:
        return rows[0]
    return "\\begin{aligned}\n& " + " \\\\\n& \\quad ".join(rows) + "\n\\end{aligned}"


def lines(expr: sp.Expr) -> list[str]:
    """An expression in lines that fit the page."""
    shown = expr.replace(lambda e: isinstance(e, Equivalent), lambda e: e.shown)
    return fill(_segments(shown, _Printer()), " ")


def _segments(expr: sp.Expr, printer: "_Printer") -> list[str]:
    """An expression, cut between terms or before a series if it is too long for a line."""
    whole, factors = printer.doprint(expr), sp.Mul.make_args(expr)
    if width(whole) <= LINE:
        return [whole]
    if expr.is_Add:
        first, *rest = (_segments(term, printer) for term in _ordered(expr))
        return first + [part for head, *tail in rest for part in (_signed(head), *tail)]
    # A series or an integral must come last, or it would seem to take in what follows.
    series = [factor for factor in factors if isinstance(factor, sp.Sum | sp.Integral)]
    last = max(series or [f for f in factors if f.is_Add], key=sp.count_ops, default=expr)
    if last == expr:
        return [whole]
    scale = sp.Mul(*(factor for factor in factors if factor != last))
    opening = "-" if scale == -1 else printer.doprint(scale)
    opening = rf"\left[{opening}\right]" if scale.is_Add else opening
    inner = _segments(last, printer)
    if last.is_Add:
        inner[0] = rf"\Bigl[{inner[0]}"
        inner[-1] += r"\Bigr]"
    if width(opening + inner[0]) > LINE and scale != -1:
        return [opening, rf"\times {inner[0]}", *inner[1:]]
    return [f"{opening} {inner[0]}", *inner[1:]]


def _ordered(expr: sp.Add) -> list[sp.Expr]:
    terms = sorted(expr.args, key=lambda term: (_rank(term), sp.count_ops(term), str(term)))
    if len(terms) == 2:
        terms.sort(key=lambda term: term.could_extract_minus_sign())
    return terms


def _signed(term: str) -> str:
    return f"- {term[1:].lstrip()}" if term[0] == "-" else f"+ {term}"


def fill(items: list[str], separator: str) -> list[str]:
    """Join items into lines that fit the page."""
    rows = items[:1]
    for item in items[1:]:
        if width(rows[-1] + separator + item) <= LINE:
            rows[-1] += separator + item
        else:
            rows[-1] += separator.split()[0] if separator.strip() else ""
            rows.append("{}" + item if item.startswith(("+", "-", r"\times")) else item)
    return rows


def width(source: str) -> int:
    """Roughly how many characters wide some LaTeX is set."""
    source = re.sub(r"\\(left|right|frac|operatorname|mathrm|text|[bB]ig[lr]|limits)\b", "", source)
    source = re.sub(r"\\(ln|sinh?|cosh?|exp)", r"\1", source).replace(r"\quad", "xx")
    source = re.sub(r"[-+=]", "xx", re.sub(r"\\[a-zA-Z]+", "x", source))
    return len(re.sub(r"[\s{}_^\\]", "", source))


def text(words: str) -> str:
    """A user's words, set as they were typed and never read as LaTeX.

    Accents are dropped, and other letters that pdflatex lacks become their code points.
    """

    def plain(c: str) -> str:
        if c in _SPECIAL or " " <= c <= "~":
            return c
        return "" if unicodedata.combining(c) else " " if c.isspace() else f"U+{ord(c):04X}"

    words = "".join(map(plain, unicodedata.normalize("NFKD", words)))
    runs = (
        (special, "".join(run)) for special, run in itertools.groupby(words, _SPECIAL.__contains__)
    )
    return "".join(
        "".join(f"{{{_SPECIAL[c]}}}" for c in run) if special else rf"\text{{{run}}}"
        for special, run in runs
    )


def name(identifier: str) -> str:
    """A letter, Greek or Latin, with a short subscript is mathematics; any other name is text."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_([A-Za-z0-9]+)|([0-9]+))?", identifier)
    head = _LETTERS.get(match[1], match[1]) if match else ""
    if not match or not (
        head in _GREEK or head in _LETTERS.values() or re.fullmatch("[A-Za-z]", head)
    ):
        return text(identifier)
    index = match[2] or match[3] or ""
    index = index if len(index) < 2 or index.isdigit() else text(index)
    return (head if len(head) == 1 else "\\" + head) + (f"_{{{index}}}" if index else "")


def number(value: Any, digits: int = 6) -> str:
    r"""A number to so many significant digits.

    >>> print(number(612.34567), number(2.5e-9), number(float("inf")))
    612.346 2.5 \times 10^{-9} \infty
    """
    mantissa, _, power = f"{float(value) + 0.0:.{digits}g}".partition("e")
    if power:
        return (
            f"10^{{{int(power)}}}" if mantissa == "1" else rf"{mantissa} \times 10^{{{int(power)}}}"
        )
    return mantissa.replace("inf", r"\infty").replace("nan", r"\text{undefined}")


class _Printer(LatexPrinter):
    """sympy's printer, with ln, the scale N τ0 in front, and no minus sign at a sum's start."""

    def __init__(self) -> None:
        super().__init__({"order": "none", "inv_trig_style": "full", "fold_short_frac": False})

    def _print_Add(self, expr: sp.Add, order: Any = None) -> str:
        first, *rest = map(self._print, _ordered(expr))
        return " ".join([first, *map(_signed, rest)])

    def _print_Mul(self, expr: sp.Mul) -> str:
        coefficient, factors = expr.as_coeff_mul()
        if coefficient.is_negative:
            return "-" + self._product(-coefficient, factors)
        return self._product(coefficient, factors)

    def _product(self, coefficient: sp.Expr, factors: tuple[sp.Expr, ...]) -> str:
        parts = (coefficient, 1) if _decimal(coefficient) else coefficient.as_numer_denom()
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
        return (
            f"{head} {printed}"
            if bare and argument.is_Atom and "frac" not in printed
            else head + self._brackets(printed)
        )

    def _print_log(self, expr: sp.Expr, exp: str | None = None) -> str:
        return self._applied(r"\ln", expr.args[0], exp, bare=True)

    def _print_polylog(self, expr: sp.Expr, exp: str | None = None) -> str:
        return self._applied(rf"\operatorname{{Li}}_{{{expr.args[0]}}}", expr.args[1], exp)

    def _print_zeta(self, expr: sp.Expr, exp: str | None = None) -> str:
        return self._applied(r"\zeta", expr.args[0], exp)

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        power = self._print(expr.args[0])
        return (
            self._applied(r"\exp", expr.args[0], exp)
            if exp or "frac" in power
            else f"e^{{{power}}}"
        )

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        if expr.expr.args != (s,):
            return str(super()._print_Derivative(expr))
        return expr.expr.func.__name__ + "'" * expr.derivative_count + "(s)"

    def _print_Subs(self, expr: sp.Subs) -> str:
        inner = self._print(expr.expr.xreplace({expr.variables[0]: s}))
        return (
            inner.replace("(s)", f"({self._print(expr.point[0])})")
            if expr.expr.is_Derivative
            else str(super()._print_Subs(expr))
        )

    def _print_Pow(self, expr: sp.Pow) -> str:
        if isinstance(expr.base, sp.Derivative | sp.Subs) and expr.exp.is_positive:
            return f"{self._print(expr.base)}^{{{self._print(expr.exp)}}}"
        return str(super()._print_Pow(expr))

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if expr.func == r:
            return self._applied("r", expr.args[0], None) + (f"^{{{exp}}}" if exp else "")
        return str(super()._print_Function(expr, exp))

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


def _rank(term: sp.Expr) -> int:
    """Constants first, then by the weight of the functions, or by the power of S."""
    if term.is_number:
        return 0
    weights = (
        len(f.args) - 1
        if f.func.__name__ == "HarmonicPolylog"
        else f.args[0]
        if f.func is sp.polylog
        else 1
        for f in term.atoms(sp.Function)
    )
    power = term.as_coeff_exponent(S)[1]
    return (
        1
        + term.has(s)
        + int(max(weights, default=0))
        + 100 * int(abs(power) if power.is_Integer else 0)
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
