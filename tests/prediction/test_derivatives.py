"""Derivatives, through JAX's transformations and through ``Prediction.gradient``."""

import logging

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import voter_theory as vt

pytestmark = [
    pytest.mark.usefixtures("x64"),
    pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning"),
]


def central(f, x, h=1e-3):
    """A five-point difference, with an error of order h⁴."""
    return (8 * (f(x + h) - f(x - h)) - (f(x + 2 * h) - f(x - 2 * h))) / (12 * h)


@pytest.mark.parametrize("family", ["sine", "linear", "quadratic"])
def test_the_reference_under_jit_and_vmap(reference, family):
    def tau0(r_d, S):
        p = vt.predict(getattr(vt, family)(r_d), S)
        return p.tau0, p.error

    table = reference[family]
    f = jax.jit(jax.vmap(jax.value_and_grad(tau0, (0, 1), has_aux=True)))
    # The table, then r_d = 0, extreme periods, and three kinds of invalid input.
    r_d = np.append(table["r_d"], [0, 0, 0.9, 0.9, 0.9, 0.9, 1.5, 0.5, np.nan])
    S = np.append(table["S"], [32, 1e9, 0, 1e-9, 1e9, np.inf, 32, -1, 32])
    (value, error), (by_r_d, by_S) = jax.tree.map(np.asarray, f(r_d, S))
    assert_allclose(value[:18], table["tau0"], rtol=2e-12)
    assert_allclose(by_r_d[:18], table["dtau0_dr_d"], rtol=1e-10)
    assert error[:24].max() <= 1e-10
    assert_allclose([by_r_d[18:22], by_S[18:22]], 0, atol=1e-9)
    assert by_r_d[22] == pytest.approx(by_r_d[23], rel=1e-6)
    assert_allclose(by_S[22:24], 0, atol=1e-15)
    assert np.isnan([value[24:], by_r_d[24:]]).all()


@pytest.mark.parametrize("family", ["sine", "linear", "quadratic"])
def test_the_reference_through_gradient(reference, family):
    table = reference[family]
    p = vt.predict(getattr(vt, family)(0.9), table["S"][6:12])
    g = p.gradient("tau0")
    assert list(g) == ["r_d", "r0", "S"]
    assert_allclose(g["r_d"], table["dtau0_dr_d"][6:12], rtol=1e-10)
    # Doubling the rates and halving S halves every time.
    assert_allclose(0.9 * g["r_d"] + g["r0"] - p.S * g["S"], -p.tau0, rtol=1e-10)


def test_every_result_has_the_right_derivative():
    def results(p):
        values = [p.T, p.T0, p.T1, p.std, p.exit_probability, p.T_het, p.decay_rate, p.tau(0.9)]
        values += [p.moment(3, 1), p.pdf(300), p.cdf(300, 0), p.sf(300), p.quantile(0.3)]
        return jnp.stack(values)

    at = {"r_d": 0.7, "r0": 1.1, "S": 20.0, "x0": 0.3}

    def predict(r_d, r0, S, x0):
        return vt.predict(vt.linear(r_d, r0), S, x0=x0)

    p = predict(**at)
    found = p.gradient(results)
    for name, x in at.items():
        expected = central(lambda x, name=name: results(predict(**at | {name: x})), x)
        assert_allclose((found[name] - expected) / results(p), 0, atol=1e-8)


def test_the_method_form_of_gradient():
    p = vt.predict(vt.linear(0.7), 20)
    by_x0 = central(lambda x0: vt.predict(vt.linear(0.7), 20, x0=x0).cdf(300, 1), 0.5)
    assert p.gradient("cdf", 300, given=1, wrt="x0") == {"x0": pytest.approx(by_x0, rel=1e-8)}
    for call, message in [
        (lambda: p.gradient("N"), "quantity must be"),
        (lambda: p.gradient("cdf"), "needs its argument"),
        (lambda: p.gradient("T", wrt="rd"), "r_d"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_quantity_may_itself_be_a_derivative_in_reverse_mode():
    def decay(p):
        return jax.grad(p.tau)(0.4)

    def from_the_equation(r_d):
        return 20 * (vt.linear(r_d)(0.4) * vt.predict(vt.linear(r_d), 20).tau(0.4) - 1)

    found = vt.predict(vt.linear(0.7), 20).gradient(decay, wrt="r_d")["r_d"]
    assert found == pytest.approx(central(from_the_equation, 0.7), rel=1e-7)


def test_the_infinite_slope_at_consensus_is_not_passed_off_as_a_number():
    p = vt.predict(vt.linear(0.7), 20, x0=0)
    assert p.gradient("exit_probability", wrt="x0") == {"x0": pytest.approx(1)}
    with pytest.warns(vt.AccuracyWarning, match="infinite slope"):
        p.gradient("T", wrt="x0")


STEP = {
    "steps": lambda a, b: vt.steps([0, a, 1], [b, 0.5]),
    "formula": lambda a, b: vt.rate("where(s^2 < a^2, b, 0.5)", a=a, b=b),
    "closure": lambda a, b: lambda s: jnp.where(s < a, b, 0.5),
}


@pytest.fixture
def step_derivative(exact_steps):
    def derivative(*orders):
        with mp.workdps(30):
            return float(
                mp.diff(lambda a, b: sum(exact_steps([0, a, 1], [b, 0.5], 5)), (0.3, 2), orders)
            )

    return derivative


@pytest.mark.parametrize("form", STEP)
def test_a_steps_position_and_height(step_derivative, form):
    found = jax.grad(lambda a, b: vt.predict(STEP[form](a, b), 5).tau0, (0, 1))(0.3, 2.0)
    assert_allclose(found, [step_derivative(1, 0), step_derivative(0, 1)], rtol=1e-10)


def test_the_hessian_of_a_moving_jump_under_jit(step_derivative):
    def tau0(x):
        return vt.predict(STEP["formula"](*x), 5).tau0

    d = step_derivative
    found = jax.jit(jax.hessian(tau0))(np.array([0.3, 2.0]))
    assert_allclose(found, [[d(2, 0), d(1, 1)], [d(1, 1), d(0, 2)]], rtol=1e-9)


def test_gradient_names_steps_and_formula_parameters(step_derivative):
    expected = [step_derivative(1, 0), step_derivative(0, 1)]
    g = vt.predict(STEP["steps"](0.3, 2.0), 5).gradient("tau0")
    assert_allclose([g["edges"][1], g["values"][0]], expected, rtol=1e-10)
    assert g["edges"][0] == g["edges"][2] == 0
    g = vt.predict(STEP["formula"](0.3, 2.0), 5).gradient("tau0")
    assert_allclose([g["a"], g["b"]], expected, rtol=1e-10)


@pytest.mark.parametrize("shift", [0.0, 0.3])
def test_shifting_a_sawtooth_changes_nothing_even_as_its_jump_enters(shift):
    p = vt.predict(vt.rate("0.1 + mod(s + a, 1)", a=shift), 32)
    assert p.gradient("tau0", wrt="a")["a"] == pytest.approx(0, abs=1e-10)


def test_a_moving_jump_in_x0():
    p = vt.predict(vt.sine(0.9), 32)
    slope = jax.grad(lambda c: vt.predict(vt.sine(0.9), 32, x0=lambda s: s >= c).xi0)(0.4)
    assert slope == pytest.approx(-p.tau(0.4) / p.tau0, rel=1e-10)


def test_a_step_that_moves_off_a_fixed_jump_in_x0():
    def xi0(a):
        return vt.predict(vt.steps([0, a, 1], [2, 0.5]), 5, x0=lambda s: s >= 0.5).xi0

    assert jax.grad(xi0)(0.5) == pytest.approx(central(xi0, 0.5, 1e-7), rel=1e-5)


def test_a_new_python_function_compiles_nothing(caplog):
    def slope(function):
        return jax.grad(lambda S: vt.predict(function, S).T)(32.0)

    slope(lambda s: 2 - 1.8 * s)
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        found = slope(lambda s: 2 - 1.7 * s if s >= 0 else 0)
        vt.predict(lambda s: 1 + s**2, 7).quantile(0.5)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(1.0)
        assert "Compiling" in caplog.text
    expected = central(lambda S: vt.predict(lambda s: 2 - 1.7 * s, S).T, 32.0)
    assert found == pytest.approx(expected, rel=1e-8)


def test_a_negative_closure_gives_nan():
    assert np.isnan(jax.grad(lambda a: vt.predict(lambda s: a - s, 5).T)(0.5))


def test_a_closure_that_jax_cannot_follow_is_refused():
    with pytest.raises(ValueError, match=r"jax\.numpy"):
        jax.grad(lambda a: vt.predict(lambda s: a if s < 0.5 else 1.0, 5).T)(2.0)
