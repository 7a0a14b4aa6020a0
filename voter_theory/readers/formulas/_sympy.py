"""A sympy expression becomes a syntax tree, node by node."""

import itertools
from fractions import Fraction

import sympy

from voter_theory.errors import InputError
from voter_theory.model import Tree
from voter_theory.readers.formulas._vocabulary import (
    MAX_LENGTH,
    MAX_NESTING,
    ONE,
    TOO_DEEP,
    TOO_LARGE,
    apply,
    call,
)

_OPERATORS = {
    **{sympy.Add: "add", sympy.Lt: "lt", sympy.Le: "le", sympy.Gt: "gt", sympy.Ge: "ge"},
    **{sympy.Eq: "eq", sympy.Ne: "ne", type(sympy.pi): "pi", type(sympy.E): "e"},
}


def from_sympy(expression: sympy.Basic) -> Tree:
    """The tree of an expression in a symbol named s, or of a ``Lambda`` of one variable."""
    phase, visited = None, itertools.count()
    if isinstance(expression, sympy.Lambda) and len(expression.variables) == 1:
        phase, expression = expression.variables[0], expression.expr

    def walk(node: sympy.Basic, depth: int) -> Tree:
        if depth > MAX_NESTING:
            raise InputError(TOO_DEEP)
        if next(visited) > MAX_LENGTH:
            raise InputError(TOO_LARGE)
        if isinstance(node, sympy.Symbol):
            return "s" if node == phase else node.name
        if node.is_Atom and type(node) not in _OPERATORS:
            return _number(node)
        if isinstance(node, sympy.core.function.AppliedUndef):
            raise InputError(f"the formula holds the undefined function {node.func}")
        parts = itertools.chain(*node.args) if isinstance(node, sympy.Piecewise) else node.args
        return _operation(node, [walk(part, depth + 1) for part in parts])

    return walk(expression, 0)


def _operation(node: sympy.Basic, arguments: list[Tree]) -> Tree:
    if type(node) in _OPERATORS:
        return call(_OPERATORS[type(node)], *arguments)
    if node.is_Mul:
        return call("mul", *arguments)
    if node.is_Pow and node.exp == -1:
        return call("div", ONE, arguments[0])
    if node.is_Pow and node.exp == sympy.S.Half:
        return call("sqrt", arguments[0])
    return apply(type(node).__name__, arguments)


def _number(node: sympy.Basic) -> Fraction:
    if node is sympy.true or node is sympy.false:
        return Fraction(bool(node))
    if node.is_Rational or node.is_Float or node.is_NumberSymbol:
        if not node.is_zero and not 1e-300 <= abs(float(node)) <= 1e300:
            raise InputError("the formula holds a number outside the range from 1e-300 to 1e300")
        # The shortest decimal that gives the float back is the one that was typed.
        return Fraction(node.p, node.q) if node.is_Rational else Fraction(repr(float(node)))
    raise InputError(f"the formula holds {node}, which is not a finite real number")
