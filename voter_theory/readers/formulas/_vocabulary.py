"""The functions that a formula may call, and how large a formula may be."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from voter_theory.errors import InputError
from voter_theory.model import SPECIAL, UNARY, Call, Tree, evaluate, names

MAX_LENGTH = 4000  # characters of text, and nodes of a tree
MAX_NESTING = 50
MAX_EXPONENT = 1000  # keeps exact arithmetic on the literals cheap

ZERO, ONE = Fraction(0), Fraction(1)
TOO_DEEP = f"the formula is nested more than {MAX_NESTING} levels deep; write it as a function"
TOO_LARGE = f"the formula has more than {MAX_LENGTH:,} terms; write it as a function or a table"


def call(name: str, *arguments: Tree) -> Tree:
    """A node of a tree. A negated number is a number, so that s^-2 has a whole exponent."""
    if name == "neg" and isinstance(arguments[0], Fraction):
        return -arguments[0]
    return Call(name, arguments)


def _log(x: Tree, base: Tree | None = None) -> Tree:
    return call("log", x) if base is None else call("div", call("log", x), call("log", base))


def _logistic(x: Tree) -> Tree:
    return call("div", ONE, call("add", ONE, call("exp", call("neg", x))))


def _plain(name: str) -> Callable[..., Tree]:
    return lambda *arguments: call(name, *arguments)


def _reciprocal(name: str) -> Callable[..., Tree]:
    return lambda x: call("div", ONE, call(name, x))


# name: (fewest arguments, most arguments, the tree)
FUNCTIONS: dict[str, tuple[int, int, Callable[..., Tree]]] = {
    **{name: (1, 1, _plain(name)) for name in (*UNARY, *SPECIAL, "not")},
    **{name: (2, 2, _plain(name)) for name in ("pow", "mod", "eq", "ne")},
    **{name: (2, MAX_LENGTH, _plain(name)) for name in ("min", "max", "and", "or")},
    "cot": (1, 1, _reciprocal("tan")),
    "sec": (1, 1, _reciprocal("cos")),
    "csc": (1, 1, _reciprocal("sin")),
    "coth": (1, 1, _reciprocal("tanh")),
    "sech": (1, 1, _reciprocal("cosh")),
    "csch": (1, 1, _reciprocal("sinh")),
    "log": (1, 2, _log),
    "log2": (1, 1, lambda x: _log(x, Fraction(2))),
    "log10": (1, 1, lambda x: _log(x, Fraction(10))),
    "sigmoid": (1, 1, _logistic),
    "frac": (1, 1, lambda x: call("mod", x, ONE)),
    "clip": (3, 3, lambda x, low, high: call("min", call("max", x, low), high)),
    "heaviside": (1, 2, lambda x, at_zero=ONE / 2: call("heaviside", x, at_zero)),
    "where": (3, 3, lambda test, yes, no: call("piecewise", yes, test, no, ONE)),
    "piecewise": (2, MAX_LENGTH, _plain("piecewise")),
}
_SYNONYMS = {
    **{"arc" + name[1:]: name for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    **{"ln": "log", "ceiling": "ceil", "fabs": "abs", "power": "pow", "if": "where"},
    **{"minimum": "min", "maximum": "max", "expit": "sigmoid", "logistic": "sigmoid"},
    "ite": "where",
}


def function_name(name: str) -> str:
    """The name under which a function is listed: capitals and synonyms make no difference."""
    known = _SYNONYMS.get(name.lower(), name.lower())
    if known not in FUNCTIONS:
        raise InputError(
            f"{name!r:.40} is not a function that a formula may use (write * for a product)",
            f"those are {', '.join(sorted(FUNCTIONS))}",
        )
    return known


def apply(name: str, arguments: Sequence[Tree]) -> Tree:
    """The tree for a call of a listed function."""
    fewest, most, build = FUNCTIONS[function_name(name)]
    if not fewest <= len(arguments) <= most:
        count = {fewest: f"{fewest}", MAX_LENGTH: f"{fewest} or more"}.get(most, "1 or 2")
        raise InputError(f"{name} takes {count} argument{'s' * (most > 1)}, not {len(arguments)}")
    return build(*arguments)


def check_limits(tree: Tree) -> None:
    """Refuse a tree that is too large or deep, or whose constants or exponents are too great."""
    level, size = [tree], 1
    for _ in range(MAX_NESTING + 1):
        level = [child for node in level if isinstance(node, Call) for child in node.arguments]
        size += len(level)
        if size > MAX_LENGTH:
            raise InputError(TOO_LARGE)
    if level:
        raise InputError(TOO_DEEP)
    _degree(tree)


def _degree(tree: Tree) -> float:
    """The greatest product of constant exponents along a branch."""
    if not isinstance(tree, Call):
        return 1.0
    degree = max(map(_degree, tree.arguments), default=1.0)
    if tree.name == "pow" and not any(names(tree.arguments[1])):
        degree *= max(1.0, abs(float(evaluate(tree.arguments[1], {}))))
        if degree > MAX_EXPONENT:
            raise InputError(
                f"the formula has an exponent of {degree:.6g} (nested powers multiply)",
                f"the limit is {MAX_EXPONENT:,}, so use exp and log",
            )
    if not any(names(tree)) and not np.isfinite(evaluate(tree, {})):
        raise InputError(f"a constant part of the formula ({tree.name}) is not a finite number")
    return degree
