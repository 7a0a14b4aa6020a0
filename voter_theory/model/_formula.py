"""Rates with named parameters, and a formula's syntax tree with its value on NumPy or JAX."""

import dataclasses
import functools
import importlib
import operator
from collections.abc import Iterator, Mapping
from fractions import Fraction
from types import ModuleType
from typing import TypeAlias

import numpy as np

from voter_theory import numerics
from voter_theory.model._rate import Rate
from voter_theory.numerics import Array, Numeric, frozen, namespace, record, static_field


@dataclasses.dataclass(frozen=True)
class Call:
    """An operation on subtrees.

    ========================  ==========================================================
    ``pi``, ``e``             no arguments
    ``add``, ``mul``          one or more arguments; so have ``min``, ``max``
    ``neg``, ``div``, ``pow`` −x, x/y, x^y
    ``mod``                   x − y floor(x/y)
    ``COMPARISONS``           two arguments; the value is 1 or 0
    ``and``, ``or``, ``not``  any argument but 0 is true; the value is 1 or 0
    ``piecewise``             value, condition, value, condition, ...: the first that holds,
                              or NaN if none does
    ``heaviside``             x, and the value at x = 0
    ``UNARY``, ``SPECIAL``    one argument; named as in NumPy and ``scipy.special``
    ========================  ==========================================================
    """

    name: str
    arguments: tuple["Tree", ...] = ()


Tree: TypeAlias = Call | Fraction | str
"""An operation, an exact number, or a name: the phase ``s`` or a parameter."""

COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
SPECIAL = ("erf", "erfc", "gamma")
UNARY = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh"),
    *("atanh", "exp", "expm1", "log", "log1p", "sqrt", "abs", "sign", "floor", "ceil"),
)
_FOLDED = {"add": "add", "mul": "multiply", "min": "minimum", "max": "maximum"}
_ALWAYS_FINITE = {*_FOLDED, *COMPARISONS, "neg", "abs", "sign", "floor", "ceil", "heaviside"}


def names(tree: Tree) -> Iterator[str]:
    """Every name in a tree, from left to right, with repeats."""
    if isinstance(tree, Call):
        for argument in tree.arguments:
            yield from names(argument)
    elif isinstance(tree, str):
        yield tree


def evaluate(tree: Tree, values: Mapping[str, Array]) -> Numeric:
    """The value of a tree, given the value of each name."""
    xp = namespace(values)
    if xp is np:
        values = {name: np.asarray(value, float) for name, value in values.items()}
    with np.errstate(all="ignore"):
        return _Evaluator(xp, values)(tree)


@dataclasses.dataclass(frozen=True)
class _Evaluator:
    """Evaluates subtrees whose value is used only where ``live`` is true."""

    xp: ModuleType
    values: Mapping[str, Array]
    live: Array | bool = True

    def __call__(self, tree: Tree) -> Numeric:
        xp = self.xp
        match tree:
            case Fraction():
                return float(tree)
            case str():
                return self.values[tree]
            case Call("pi" | "e" as name):
                return getattr(np, name)
            case Call("piecewise", arguments):
                return self._piecewise(arguments)
            case Call("and" | "or" as name, arguments):
                undecided = True
                for argument in arguments:
                    true = self._only(undecided)(argument) != 0
                    undecided = xp.logical_and(undecided, true == (name == "and"))
                return xp.where(undecided == (name == "and"), 1.0, 0.0)
            case Call("pow", (base, Fraction(denominator=1) as power)):
                return xp.asarray(self._guarded(base)) ** int(power)
            case Call("pow", (base, power)) if xp is not np and "s" in names(base):
                return self._power(self._guarded(base), self._guarded(power))
            case Call("sqrt", (base,)) if xp is not np and "s" in names(base):
                return self._power(self._guarded(base), 0.5)
            case Call("div", (top, Call("add", terms))) if xp is not np:
                return self._quotient(top, terms)
        inner = self if tree.name in _ALWAYS_FINITE else self._guarded
        return self._apply(tree.name, *map(inner, tree.arguments))

    def _apply(self, name: str, *x: Numeric) -> Numeric:
        xp = self.xp
        if name in _FOLDED:
            return functools.reduce(getattr(xp, _FOLDED[name]), x)
        if name in COMPARISONS:
            return xp.where(getattr(operator, name)(*x), 1.0, 0.0)
        if name == "not":
            return xp.where(x[0] == 0, 1.0, 0.0)
        if name == "heaviside":
            step = xp.where(x[0] > 0, 1.0, xp.where(x[0] == 0, x[1], 0.0))
            return xp.where(xp.isnan(x[0]), np.nan, step)
        if name in SPECIAL:
            special = importlib.import_module("scipy.special" if xp is np else "jax.scipy.special")
            return getattr(special, name)(*x)
        return getattr(xp, {"neg": "negative", "div": "divide"}.get(name, name))(*x)

    def _only(self, condition: Array | bool) -> "_Evaluator":
        if self.xp is np or condition is True:
            return self
        return dataclasses.replace(self, live=self.xp.logical_and(self.live, condition))

    def _guarded(self, tree: Tree) -> Numeric:
        """A harmless constant where the value is unused, or else 0 × NaN enters the gradient."""
        return self(tree) if self.live is True else self.xp.where(self.live, self(tree), 0.5)

    def _piecewise(self, arguments: tuple[Tree, ...]) -> Numeric:
        xp, result, undecided = self.xp, np.nan, True
        for value, condition in zip(arguments[::2], arguments[1::2], strict=True):
            taken = xp.logical_and(undecided, self._only(undecided)(condition) != 0)
            result = xp.where(taken, self._only(taken)(value), result)
            undecided = xp.logical_and(undecided, ~taken)
        return result

    def _power(self, x: Numeric, y: Numeric) -> Numeric:
        """x^y, whose infinite slopes at x = 0 count as 0, as in sqrt(max(s − a, 0))."""
        xp = self.xp
        at_zero = xp.where(y == 1, x, xp.where(y == 2, x * x, xp.power(0.0, frozen(y))))
        return xp.where(x == 0, at_zero, xp.power(xp.where(x == 0, 1.0, x), y))

    def _quotient(self, top: Tree, terms: tuple[Tree, ...]) -> Numeric:
        """a/(b + exp x), scaled so that a steep logistic curve does not overflow its gradient."""
        xp = self.xp
        for k, term in enumerate(terms):
            if isinstance(term, Call) and term.name == "exp":
                x = self._guarded(term.arguments[0])
                # About max(x, 0), but with no branch that would pass for a kink.
                shift = frozen(x * (1 + xp.tanh(x)) / 2)
                rest = sum(map(self._guarded, terms[:k] + terms[k + 1 :])) * xp.exp(-shift)
                return self._guarded(top) * xp.exp(-shift) / (rest + xp.exp(x - shift))
        return xp.divide(self._guarded(top), self._guarded(Call("add", terms)))


@record
class Named(Rate):
    """A function of phase whose leaves are the parameters that its author named."""

    values: tuple[Array, ...]
    names: tuple[str, ...] = static_field()

    @property
    def parameters(self) -> dict[str, Array]:
        return dict(zip(self.names, self.values, strict=True))

    def _replace(self, parameters: Mapping[str, Array]) -> Rate:
        return dataclasses.replace(self, values=tuple(parameters[name] for name in self.names))

    def _with_values(self, text: str) -> str:
        listed = ", ".join(
            f"{name}={numerics.brief(value)}" for name, value in self.parameters.items()
        )
        return f"{text} with {listed}" if listed else text


@record
class Formula(Named):
    """A syntax tree in s and the parameters. ``text`` is how its author wrote it."""

    tree: Tree = static_field()
    text: str = static_field()

    def _at(self, s: Array) -> Array:
        # The zero gives the shape of s, and passes on a NaN that a comparison would swallow.
        zero = sum((0 * x for x in self.values), 0 * s)
        return evaluate(self.tree, {**self.parameters, "s": s}) + zero

    def _describe(self) -> str:
        return self._with_values(self.text)
