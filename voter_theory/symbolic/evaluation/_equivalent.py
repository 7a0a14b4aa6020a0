"""Closed forms that are printed one way and computed another."""

import sympy as sp
from sympy.printing.printer import Printer

from voter_theory.symbolic.evaluation._precise import refined


class Equivalent(sp.Expr):
    """A formula together with an equal integral in which nothing cancels or overflows.

    The first is printed and is what ``doit`` gives; the second gives the numbers. Substitution
    and differentiation act on both.
    """

    is_commutative = True
    precedence = 45  # between a sum and a product, so that it is bracketed as a factor

    @property
    def shown(self) -> sp.Expr:
        return self.args[0]

    @property
    def stable(self) -> sp.Expr:
        return self.args[1]

    def doit(self, **hints: bool) -> sp.Expr:
        return self.shown

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return Equivalent(*(form.diff(symbol) for form in self.args))

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        return sp.Float(refined(self.stable, {}, prec), precision=prec)

    def _sympystr(self, printer: Printer) -> str:
        return printer._print(self.shown)

    _pretty = _latex = _sympystr
