"""Expressions as LaTeX, in lines that fit a page."""

import re

import sympy as sp

from voter_theory.symbolic._symbols import Number, exact
from voter_theory.symbolic.evaluation import Equivalent
from voter_theory.symbolic.typesetting._printer import Printer, ordered, signed

LINE = 56  # characters, by the measure of ``width``, that fit the text of a one-column article


def latex(expr: Number) -> str:
    r"""An expression in the paper's notation, for math mode. A long one is broken into lines.

    Examples:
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
    return fill(_segments(shown, Printer()), " ")


def _segments(expr: sp.Expr, printer: Printer) -> list[str]:
    """An expression, cut between terms or before a series if it is too long for a line."""
    whole, factors = printer.doprint(expr), sp.Mul.make_args(expr)
    if width(whole) <= LINE:
        return [whole]
    if expr.is_Add:
        first, *rest = (_segments(term, printer) for term in ordered(expr))
        return first + [part for head, *tail in rest for part in (signed(head), *tail)]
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
