"""Formulas: their values, their derivatives, and what is refused."""

import contextlib
import math
import pickle
import subprocess
import sys
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import voter_theory as vt
from voter_theory.model._formula import SPECIAL, UNARY, Call
from voter_theory.readers.formulas._read import parse_function
from voter_theory.readers.formulas._vocabulary import FUNCTIONS, MAX_LENGTH, MAX_NESTING

PHASES = np.array([0.03, 0.25, 0.41, 0.5, 0.77, 0.98])
s, a = sp.symbols("s a")


def on_both(function):
    with jax.enable_x64(True):
        return function(PHASES), np.asarray(jax.jit(lambda x: function(x))(PHASES))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*s^2 - s/4/2", lambda s: 1 + 2 * s**2 - s / 8),
        ("-s^2 + 2^-s * 3", lambda s: -(s**2) + 3 * 2**-s),
        ("2^s**2 + s^-2", lambda s: 2 ** (s**2) + s**-2),
        ("1 - s - (1 - s - 2)", lambda s: 2),
        ("-7*s % 2 + 7*s // 2 + frac(3*s)", lambda s: -7 * s % 2 + 7 * s // 2 + 3 * s % 1),
        (
            "(0.25 <= s < 0.5) + (s > .4) - (s == 0.5)",
            lambda s: (0.25 <= s < 0.5) + (s > 0.4) - (s == 0.5),
        ),
        ("s < .1 | s > .3 & s != .5", lambda s: s < 0.1 or (s > 0.3 and s != 0.5)),
        ("not s < .3 and s < .9", lambda s: 0.3 <= s < 0.9),
        ("3 if s < .2 else 2 if s < .6 else s", lambda s: 3 if s < 0.2 else 2 if s < 0.6 else s),
        (
            "Piecewise((3, s < .2), (2, s < .6), (s, True))",
            lambda s: 3 if s < 0.2 else 2 if s < 0.6 else s,
        ),
        ("np.where(s > .3, sqrt(s - .3), 0)", lambda s: max(s - 0.3, 0) ** 0.5),
        (
            "Heaviside(s - .5) + heaviside(s - .25, 1)",
            lambda s: np.heaviside(s - 0.5, 0.5) + (s >= 0.25),
        ),
        (
            "Max(s, .3, 1 - 2*s) + clip(s, .2, .6)",
            lambda s: max(s, 0.3, 1 - 2 * s) + min(max(s, 0.2), 0.6),
        ),
        (
            "ln(s) + log(s, 3) + log10(s) + log2(s)",
            lambda s: math.log(s) + math.log(s, 3) + math.log10(s) + math.log2(s),
        ),
        (
            "cot(s) + sec(s)/csc(s) + sech(s)",
            lambda s: 1 / math.tan(s) + math.tan(s) + 1 / math.cosh(s),
        ),
        ("sigmoid(40*s - 30) * e^s", lambda s: math.exp(s) / (1 + math.exp(30 - 40 * s))),
        ("r(s) = 2 − s²·cos(2×π*s) + 1e-1", lambda s: 2.1 - s * s * math.cos(2 * math.pi * s)),
    ],
)
def test_values(text, expected):
    for values in on_both(parse_function(text)):
        np.testing.assert_allclose(values, [float(expected(x)) for x in PHASES.tolist()], 1e-13)


@pytest.mark.parametrize("name", [*UNARY, *SPECIAL])
def test_each_function_against_math(name):
    reference = {"abs": abs, "sign": np.sign}.get(name) or getattr(math, name)
    shift = name == "acosh"
    for values in on_both(parse_function(f"{name}(s + {shift:d})")):
        np.testing.assert_allclose(values, [reference(x + shift) for x in PHASES], 1e-13)


@pytest.mark.parametrize(
    "expression",
    [
        1 + a * sp.cos(2 * sp.pi * s) / (1 + s) - sp.Rational(1, 3) * sp.sqrt(s) + sp.E,
        sp.Piecewise((2, (s > 0.1) & (s < a)), (s**a, (s > 0.9) | sp.Eq(s, 0.5)), (a, True)),
        sp.Heaviside(s - a) + sp.Abs(s - a) + sp.Mod(3 * s, 1) + sp.ceiling(5 * s) + sp.Min(s, a),
        sp.exp(-((s - a) ** 2)) * sp.erf(s) * sp.GoldenRatio / s**3,
    ],
)
def test_sympy_expressions_and_their_printed_form(expression):
    expected = [float(expression.subs({a: 0.3, s: x})) for x in PHASES.tolist()]
    np.testing.assert_allclose(parse_function(expression, a=0.3)(PHASES), expected, 1e-13)
    text = str(expression).replace("GoldenRatio", "(1 + sqrt(5))/2")
    np.testing.assert_allclose(parse_function(text, a=0.3)(PHASES), expected, 1e-13)


def test_a_sympy_lambda_names_its_own_phase():
    assert vt.rate(sp.Lambda(a, 1 + a))(0.25) == 1.25


def test_literals_are_exact_and_trees_hashable():
    tree = Call("add", (Fraction(1, 10), "s"))
    assert {vt.rate("0.1 + s").tree, vt.rate(0.1 + s).tree, vt.rate("1e-1+s").tree} == {tree}


def test_parameters_are_leaves_and_may_shadow_other_names():
    r = vt.rate("gamma + e*s + lambda + µ", gamma=1, e=2, **{"lambda": 3, "μ": 4})
    assert jax.tree.leaves(r) == list(r.parameters.values()) == [1, 2, 3, 4]
    assert r(0.5) == pickle.loads(pickle.dumps(r))(0.5) == 9
    assert vt.rate("2")(PHASES).shape == PHASES.shape


@pytest.mark.parametrize(
    ("text", "phase", "first", "second"),
    [
        ("where(s > a, sqrt(s - a), 0)", 0.1, 0, 0),
        ("where(s > a, sqrt(s - a), 0)", 0.5, -1, -2),
        ("a if s <= a else (log(s - a) if s > 0.5 else 1/(s - a))", 0.25, 1, 0),
        ("a + (s > a and sqrt(s - a) > 0.1)", 0.1, 1, 0),
        ("where(s < a, exp(4000*a*s), a)", 0.9, 1, 0),
        ("sqrt(max(s - a, 0)) + max(s - a, 0)^1.5", 0.1, 0, 0),
        ("a*s^2 + s^a", 0.0, 0, 0),
        ("(s - a)^2", 0.25, 0, 2),
        ("(s - a)^(3 - 1)", 0.25, 0, 2),
        ("(s - a)^3", 0.0, -3 / 16, -1.5),
        ("a + 1/(1 + exp(5000*(s - a)))", 0.9, 1, 0),
        ("1/(1 + exp(4*(s - a)))", 0.25, 1, 0),
    ],
)
def test_derivatives_are_right_where_a_plain_one_is_nan(text, phase, first, second):
    def value(x):
        return parse_function(text, a=x)(phase)

    def derivatives(x):
        slope = jax.grad(value)
        return slope(x), jax.jacfwd(value)(x), jax.jacfwd(slope)(x), jax.grad(slope)(x)

    np.testing.assert_allclose(
        jax.jit(derivatives)(0.25), [first, first, second, second], atol=1e-5
    )


def test_a_nan_parameter_is_not_swallowed_by_a_comparison():
    assert np.isnan(jax.jit(lambda x: vt.rate("where(s < a, 2, 1)", a=x)(0.5))(np.nan))


@pytest.mark.parametrize(
    "formula",
    [
        "where(s > a, 1 + sqrt(s - a), 3)",
        pytest.param("1 + Heaviside(s - a) + mod(s, a)", marks=pytest.mark.slow),
        pytest.param(lambda s, a: jnp.where(s < a, 2.0, 1.0), marks=pytest.mark.slow),
    ],
)
def test_the_gradient_of_a_prediction_follows_moving_jumps(formula):
    def predicted(x):
        return vt.predict(vt.rate(formula, a=x), 3.0)

    difference = (predicted(0.3 + 1e-5).T - predicted(0.3 - 1e-5).T) / 2e-5
    assert predicted(0.3).gradient("T")["a"] == pytest.approx(difference, rel=1e-5)


def test_functions_with_and_without_parameters():
    assert vt.rate(lambda s: 2 if s < 0.5 else 1)(0.1) == 2
    r = vt.rate(lambda s, k: math.exp(k * s), k=2)
    assert (r(0.5), r.parameters) == (pytest.approx(math.e), {"k": 2})
    with pytest.raises(ValueError, match=r"jax\.numpy"):
        jax.grad(lambda r: r(0.5))(r)
    with pytest.raises(ValueError, match="must take s, then k"):
        vt.rate(lambda s: 1, k=2)
    assert jax.grad(lambda x: vt.rate(lambda s, k: 1 + k * s, k=x)(0.25))(1.0) == 0.25


@pytest.mark.parametrize(
    ("formula", "parameters", "message"),
    [
        ("s - 0.5", {}, "negative"),
        ("sqrt(s - 0.5)", {}, "NaN"),
        ("Piecewise((1, s < 0.5))", {}, "NaN at s = 0.5"),
        ("0*s", {}, "zero everywhere"),
        ("1 + a*x", {"a": 1}, "uses x with no value; the phase is s"),
        ("1 + s", {"a": 1}, "does not use a"),
        ("1 + S", {}, "rename"),
        *[
            (f"1 + {name}", {name: 1}, "cannot be called")
            for name in ("s", "S", "N", "x0", "selection")
        ],
        ("a", {"a": np.nan}, "parameter a must be finite"),
        ("a", {"a": "1"}, "real number"),
        ("2s", {}, r"write 2\*s"),
        ("0,5 + s", {}, "decimal mark"),
        ("", {}, "at its end"),
        ("(1 + s", {}, r"expected '\)'"),
        ("1 if s", {}, "expected 'else'"),
        ("sin(s, 2)", {}, "takes 1 argument,"),
        ("Piecewise(1, 2)", {}, "pairs"),
        ("__import__('os').getcwd()", {}, "not a function"),
        ("s.__class__", {}, "cannot read"),
        ("[s for s in (1,)]", {}, "cannot read"),
        ("s + 1/0", {}, "not a finite number"),
        ("9^9^9^9", {}, "exponent"),
        ("s^1001", {}, "exponent of 1001"),
        ("((0.9^100)^100)^100", {}, "nested powers"),
        ("1e999999999", {}, "outside the range"),
        ("1e-999999999", {}, "outside the range"),
        ("s" + " " * MAX_LENGTH, {}, "characters"),
        ("(" * 1500 + "s" + ")" * 1500, {}, "nested"),
        ("-" * 3000 + "s", {}, "nested"),
        ("s" + "/2" * 1500, {}, "nested"),
        ("0<(" * 15 + "s" + ")<2" * 15, {}, "terms"),
        (sp.I * s, {}, "not a finite real"),
        (s + sp.oo, {}, "not a finite real"),
        (sp.Function("sin")(s), {}, "undefined function"),
        (sp.besselj(0, s), {}, "not a function"),
        (s**5000, {}, "exponent"),
        (None, {}, "must be text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(formula, parameters, message):
    with pytest.raises(ValueError, match=message):
        vt.rate(formula, **parameters)


def test_formulas_at_the_limits_are_read():
    assert parse_function("abs(" * MAX_NESTING + "s" + ")" * MAX_NESTING)(0.5) == 0.5
    assert parse_function("+".join("s" * (MAX_LENGTH // 2)))(0.5) == MAX_LENGTH / 4
    assert parse_function("s^1000 + 0e999999999")(0.5) == 2.0**-1000


def test_text_needs_no_sympy():
    code = "import sys, voter_theory as vt; vt.rate('1 + s'); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


WORDS = [*FUNCTIONS, *"s()(),+-*/^%<>&|~.e²π", "if", "else", "**", "==", "0", "2", "1e9", ".5", " "]


@settings(derandomize=True, deadline=None, max_examples=600)
@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS), max_size=20).map("".join))
def test_any_text_is_a_function_or_a_value_error(text):
    with contextlib.suppress(ValueError):
        assert parse_function(text)(PHASES).shape == PHASES.shape


def grown(parts):
    signs = st.sampled_from(["+", "-", "*", "/", "<", ">=", "^2*", "*-"])
    return st.tuples(parts, signs, parts).map("".join) | parts.map("({})".format)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.recursive(st.sampled_from(["s", "2", "0.7", "cos(s)", "(1+s)"]), grown, max_leaves=8))
def test_precedence_is_pythons(text):
    names = {"s": 0.375, "cos": math.cos}
    with contextlib.suppress(ZeroDivisionError):
        expected = eval(text.replace("^", "**"), names)
        assert parse_function(text)(0.375) == pytest.approx(float(expected), rel=1e-12, abs=1e-14)
