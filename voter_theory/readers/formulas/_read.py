"""Text, sympy expressions and functions with named parameters become rates."""

import difflib
import inspect
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias, Union

from jax.typing import ArrayLike

from voter_theory.errors import InputError, Mention
from voter_theory.model import (
    FAMILIES,
    Formula,
    Rate,
    Tree,
    from_callable,
    names,
    with_parameters,
    within,
)
from voter_theory.numerics import Array, scalar
from voter_theory.readers.formulas._parser import parse
from voter_theory.readers.formulas._vocabulary import check_limits

if TYPE_CHECKING:
    import sympy

FormulaLike: TypeAlias = Union[str, "sympy.Basic", Callable[..., object]]

_RESERVED = ("s", "S", "N", "x0", "selection")


def rate(formula: FormulaLike, /, **parameters: ArrayLike) -> Rate:
    """A rate r(s) from a formula in the phase s, which runs from 0 to 1.

    Args:
        formula: Text such as ``"1 + a*cos(2*pi*s)"``, which is parsed and never run as Python;
            a sympy expression; or a function of s that takes the parameters as keywords.
        **parameters: A number for every other name in the formula. ``Prediction.gradient``
            reports on each. None may be called s, S, N, x0 or selection.

    Raises:
        ValueError: If the formula cannot be read, a parameter is missing or unused, or the
            rate is anywhere negative or not finite, or is zero everywhere.

    Examples:
        >>> r = rate("1 + a*s^2", a=0.5)
        >>> r, float(r(0.5))
        (1 + a*s^2 with a=0.5, 1.125)
    """
    return within(parse_function(formula, **parameters), "the rate")


def parse_function(formula: FormulaLike, /, **parameters: ArrayLike) -> Rate:
    """A function of phase from what ``rate`` takes, with no check of its values."""
    for name in _RESERVED:
        if name in parameters:
            raise InputError(
                f"a parameter cannot be called {name}, since {', '.join(_RESERVED)} already have "
                "a meaning in the model",
                "rename it",
            )
    values = {name: scalar(value, f"the parameter {name}") for name, value in parameters.items()}
    loaded = sys.modules.get("sympy")
    if isinstance(formula, str):
        if not values:
            _check_is_formula(formula.strip())
        tree = parse(formula, values)
    elif loaded and isinstance(formula, loaded.Basic):
        from voter_theory.readers.formulas._sympy import from_sympy

        tree = from_sympy(formula)
    elif callable(formula):
        return _from_function(formula, values)
    else:
        raise InputError(
            f"a formula must be text, a sympy expression or a function, not {formula!r:.60}"
        )
    check_limits(tree)
    _check_names(tree, values)
    return Formula(tuple(values.values()), tuple(values), tree, " ".join(str(formula).split()))


def _check_is_formula(text: str) -> None:
    """Recognise other things that users give as text, which the parser would only call faulty."""
    if re.fullmatch(r"[0-9.]{1,20} ?%", text):
        raise InputError(f"{text!r} is a percentage", "write a fraction, such as 0.3 for 30%")
    if text.lower().removesuffix(".gz").endswith((".csv", ".tsv", ".txt", ".xlsx")):
        raise InputError(
            f"{text!r:.60} is a file's name, not a formula",
            "a table needs {}",
            Mention("read_rate"),
        )
    if text.isalpha() and len(text) < 20:
        for name in difflib.get_close_matches(text.lower(), [*FAMILIES, "constant"], 1, 0.7):
            family = Mention("rate", name, python=f"voter_theory.{name}(...)")
            raise InputError(f"{text!r} is not a formula", "did you mean {}?", family)


def _check_names(tree: Tree, values: dict[str, Array]) -> None:
    used = dict.fromkeys(names(tree))
    missing = [name for name in used if name != "s" and name not in values]
    if missing:
        name = missing[0]
        raise InputError(
            f"the formula uses {', '.join(missing):.80} with no value",
            f"the phase is s, and if {name} is a parameter, "
            + ("rename it" if name in _RESERVED else "give it one: {}"),
            Mention("param", f"{name}=...", python=f"rate(formula, {name}=...)"),
        )
    if unused := [name for name in values if name not in used]:
        raise InputError(f"the formula does not use {', '.join(unused)}", "check the spelling")


def _from_function(function: Callable[..., object], values: dict[str, Array]) -> Rate:
    if not values:
        return from_callable(function, "the function")
    try:
        inspect.signature(function).bind(0.5, **values)
    except (TypeError, ValueError) as error:
        raise InputError(f"the function must take s, then {', '.join(values)}: {error}") from None
    return with_parameters(function, values)
