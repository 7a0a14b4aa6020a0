"""Formula text becomes a syntax tree. Python never sees the text."""

import re
import unicodedata
from collections.abc import Collection
from fractions import Fraction
from typing import NoReturn

from voter_theory.errors import InputError
from voter_theory.model import Call, Tree
from voter_theory.readers.formulas._vocabulary import (
    MAX_LENGTH,
    MAX_NESTING,
    ONE,
    TOO_DEEP,
    ZERO,
    apply,
    call,
    function_name,
)

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?:(?:np|jnp|numpy|math|sp|sympy)\.)?(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|//|[<>=!]=|&&|\|\||\S)"
)
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
    | {"⁄": "/"}
)
_SPELLINGS = {"**": "^", "&": "and", "&&": "and", "|": "or", "||": "or", "~": "not"}
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_CONSTANTS: dict[str, Tree] = {
    **dict.fromkeys(("pi", "Pi", "PI", "π"), Call("pi")),
    **dict.fromkeys(("e", "E"), Call("e")),
    **dict.fromkeys(("True", "true"), ONE),
    **dict.fromkeys(("False", "false"), ZERO),
}
# How tightly each operator binds. Unlike Python's, & and | bind less tightly than <.
_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN = range(8)
_BINDING = {"if": _IF, "or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "^": _SIGN}
_BINDING |= dict.fromkeys(_COMPARISONS, _COMPARE) | dict.fromkeys(("*", "/", "//", "%"), _PRODUCT)


def parse(text: str, parameters: Collection[str]) -> Tree:
    """The tree of a formula. A parameter takes precedence over a constant of the same name."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the formula has {len(text):,} characters and the limit is {MAX_LENGTH:,}",
            "write it as a function or a table",
        )
    text = re.sub("⁻?[⁰¹²³⁴-⁹]+", r"^\g<0> ", text)
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).lstrip("\ufeff")
    parser = _Parser(re.sub(r"^\s*\w+\(s\)\s*=(?!=)", "", text), parameters)
    tree = parser.expression(_IF)
    parser.expect("")
    return tree


class _Parser:
    """Precedence climbing. ``token`` is the next one to be used, or "" at the end."""

    def __init__(self, text: str, parameters: Collection[str]) -> None:
        self.text, self.depth = text, 0
        self.parameters = {unicodedata.normalize("NFKC", name): name for name in parameters}
        self.tokens = _TOKEN.finditer(text)
        self.token, self.kind, self.position = "", "", 0
        self.take()

    def take(self) -> str:
        taken, found = self.token, next(self.tokens, None)
        self.kind = (found and found.lastgroup) or ""
        self.token = _SPELLINGS.get(found[self.kind], found[self.kind]) if found else ""
        self.position = found.start() if found else len(self.text)
        return taken

    def expect(self, token: str) -> None:
        if self.token == token:
            self.take()
        elif self.kind in ("number", "name") or self.token == "(":
            self.fail("an operator (write 2*s, not 2s)")
        elif self.token == ",":
            self.fail("an operator (the decimal mark is a point)")
        else:
            self.fail(repr(token) if token else "an operator")

    def fail(self, wanted: str) -> NoReturn:
        rest = self.text[self.position :]
        place = f"at {rest[:20]!r}" if rest else "at its end"
        raise InputError(f"cannot read the formula {self.text[:60]!r} {place}: expected {wanted}")

    def expression(self, loosest: int) -> Tree:
        """The longest expression whose operators bind at least as tightly as ``loosest``."""
        self.depth += 1
        if self.depth > MAX_NESTING + 1:
            raise InputError(TOO_DEEP)
        tree = self.operand()
        while (binding := _BINDING.get(self.token, -1)) >= loosest:
            if binding == _IF:
                tree = self.conditional(tree)
            elif binding == _COMPARE:
                tree = self.comparisons(tree)
            else:
                sign = self.take()
                tree = _binary(sign, tree, self.expression(binding + (sign != "^")))
        self.depth -= 1
        return tree

    def conditional(self, first: Tree) -> Tree:
        parts = [first]
        while self.token == "if":
            self.take()
            parts.append(self.expression(_OR))
            self.expect("else")
            parts.append(self.expression(_OR))
        return call("piecewise", *parts, ONE)

    def comparisons(self, left: Tree) -> Tree:
        tests = []
        while self.token in _COMPARISONS:
            name, right = _COMPARISONS[self.take()], self.expression(_SUM)
            tests.append(call(name, left, right))
            left = right
        return call("and", *tests) if len(tests) > 1 else tests[0]

    def operand(self) -> Tree:
        if self.token in ("-", "+"):
            sign, tree = self.take(), self.expression(_SIGN)
            return call("neg", tree) if sign == "-" else tree
        if self.token == "not":
            self.take()
            return call("not", self.expression(_NOT))
        if self.token == "(":
            return self.bracketed(1)[0]
        if self.kind == "number":
            return _number(self.take())
        if self.kind != "name":
            self.fail("a number, a name or '('")
        name = self.take()
        if self.token != "(":
            return self.parameters.get(name) or _CONSTANTS.get(name, name)
        if function_name(name) != "piecewise":
            return apply(name, self.bracketed(MAX_LENGTH))
        self.take()
        pairs = self.pair()
        while self.token == ",":
            self.take()
            pairs += self.pair()
        self.expect(")")
        return apply(name, pairs)

    def pair(self) -> list[Tree]:
        if self.token != "(" or len(pair := self.bracketed(2)) < 2:
            self.fail("pairs, as in Piecewise((2, s < 0.3), (1, True))")
        return pair

    def bracketed(self, most: int) -> list[Tree]:
        self.take()
        items = [self.expression(_IF)]
        while self.token == "," and len(items) < most:
            self.take()
            items.append(self.expression(_IF))
        self.expect(")")
        return items


def _binary(sign: str, left: Tree, right: Tree) -> Tree:
    if sign == "//":
        return call("floor", call("div", left, right))
    if sign in ("/", "%", "^"):
        return call({"/": "div", "%": "mod", "^": "pow"}[sign], left, right)
    name = {"+": "add", "-": "add", "*": "mul"}.get(sign, sign)
    # A long sum or product is one node, so that its length does not count as nesting.
    earlier = left.arguments if isinstance(left, Call) and left.name == name else (left,)
    return call(name, *earlier, call("neg", right) if sign == "-" else right)


def _number(text: str) -> Fraction:
    """A literal, exactly. Its float is tried first, since 1e999999999 is costly as a fraction."""
    if not text.lower().partition("e")[0].strip("0."):
        return ZERO
    if not 1e-300 <= float(text) <= 1e300:
        raise InputError(f"the number {text:.40} is outside the range from 1e-300 to 1e300")
    return Fraction(text)
