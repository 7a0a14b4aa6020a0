"""Closed forms, expansions and precise values of τ and τ0."""

import math

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import voter_theory as vt
from voter_theory import symbolic as sym
from voter_theory.model._families import Table
from voter_theory.symbolic import S, r0, r_d, s

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")

PERIODS = np.array([0, 1e-9, 0.5, 32, 2048, 1e9, np.inf])
STEPS = vt.steps([0, 0.2, 0.5, 1], [3, 0.25, 0.5])
TABLE = Table(np.array([0, 0.25, 0.25, 0.6, 1]), np.array([1, 2, 0.5, 0.7, 1.5]))
CLOSED = [
    *(vt.sine(0.9), vt.sine(-0.5, 2), vt.linear(0.9), vt.linear(-0.9), vt.linear(0), STEPS),
    *(vt.rate("2 - 1.8*s"), vt.rate("1 + a*cos(2*pi*s)", a=0.5), vt.rate("1 + (s > 0.3)")),
    vt.rate("2 + sin(2*pi*s) - cos(2*pi*s)"),
]


@pytest.mark.parametrize(
    "rate",
    [
        *(vt.sine(0.9), vt.linear(0.3, 2), vt.quadratic(0.9), vt.constant(2), STEPS, TABLE),
        *(np.array([1.0, 2, 4]), vt.rate("1 + a*abs(s - b)^1.5", a=2, b=0.3)),
        *("max(0.2, min(s, 0.7), 1 - 3*s)", "1 + floor(3*s) + (s > 0.2 and not s > 0.6)"),
        *("1 + mod(3*s, 1) + log1p(s) + expm1(s)", "2 + erf(s) + gamma(1 + s) + sign(s - 0.4)"),
    ],
    ids=str,
)
def test_every_rate_converts_and_has_its_inverse_moment(rate):
    phases = np.array([0.013, 0.21, 0.45, 0.77, 0.99])
    p = vt.predict(rate, np.inf)
    values = sym.lambdify(sym.rate(rate), s)(phases)
    np.testing.assert_allclose(
        values, p.effective_rate(phases) if np.ndim(rate) == 0 else [1, 1, 2, 4, 4], 1e-12
    )
    assert sym.lambdify(sym.inverse_moment(rate), [])() == pytest.approx(p.tau0, rel=1e-10)


def test_a_python_function_stays_undefined_and_text_is_never_run():
    assert sym.rate(lambda s: 1 + s) == sym.r(s)
    assert sym.rate("1 + a*s") == 1 + sp.Symbol("a") * s
    with pytest.raises(ValueError):
        sym.rate("__import__('os').getcwd()")


@pytest.mark.parametrize("family", ["sine", "linear", "quadratic"])
def test_inverse_moments_of_the_families(family):
    form, amplitudes = sym.inverse_moment(family), [-0.4, 0, 1e-9, 1.9, 2]
    expected = [vt.predict(getattr(vt, family)(a, 2), np.inf).tau0 for a in amplitudes]
    assert not form.has(sp.Integral, sp.I)
    np.testing.assert_allclose(sym.lambdify(form, [r_d, r0])(amplitudes, 2), expected, 1e-10)
    assert sym.inverse_moment(getattr(vt, family)(1)) == sp.oo


@pytest.mark.parametrize("rate", CLOSED, ids=str)
def test_closed_forms_match_the_numeric_core(rate):
    p, phases = vt.predict(rate, PERIODS), np.array([[0.0], [0.35], [0.999]])
    np.testing.assert_allclose(sym.lambdify(sym.mean_waiting_time(rate), S)(PERIODS), p.tau0, 1e-10)
    np.testing.assert_allclose(
        sym.lambdify(sym.waiting_time(rate), [s, S])(phases, PERIODS), p.tau(phases), 1e-9
    )


@pytest.mark.parametrize("family", ["sine", "linear"])
def test_a_rate_that_touches_zero(family):
    rate = getattr(vt, family)(1)
    general = sym.lambdify(sym.mean_waiting_time(family), [S, r_d, r0])([1e3, np.inf], 1, 1)
    for values in general, sym.lambdify(sym.mean_waiting_time(rate), S)([1e3, np.inf]):
        np.testing.assert_allclose(values, [vt.predict(rate, 1e3).tau0, np.inf], 1e-10)


def test_steps_with_a_zero_rate():
    rate, periods = vt.steps([0, 0.3, 1], [2, 0]), PERIODS[:-1]
    f = sym.lambdify(sym.mean_waiting_time(rate), S)
    np.testing.assert_allclose(f(periods), vt.predict(rate, periods).tau0, 1e-10)
    assert f(np.inf) == np.inf


def test_linear_waiting_time_solves_its_equation_exactly():
    tau = sym.waiting_time("linear")
    assert sp.expand(tau.diff(s) - S * (sym.rate("linear") * tau - 1)) == 0
    values = {S: 3, r0: 1, r_d: sp.Rational(1, 2)}
    assert abs((tau.subs(s, 0) / tau.subs(s, 1)).subs(values).evalf(40) - 1) < 1e-38


@pytest.mark.parametrize(
    "form",
    [
        *(sym.waiting_time("sine"), sym.mean_waiting_time("sine"), sym.mean_waiting_time("linear")),
        sym.mean_waiting_time("sine").diff(r_d),
    ],
    ids=["tau", "sine", "linear", "slope"],
)
def test_the_printed_form_equals_the_computed_one(form):
    form = form.subs({S: 5, r0: 2, r_d: sp.Rational(3, 2), s: sp.Rational(1, 7)})
    printed = form.doit().replace(sp.Sum, lambda f, n: sum(f.subs(n[0], k) for k in range(-20, 21)))
    assert sym.lambdify(printed, [])() == pytest.approx(float(form.evalf(20)), rel=1e-12)


@pytest.mark.parametrize("family", ["sine", pytest.param("linear", marks=pytest.mark.slow)])
def test_symbolic_gradient_matches_autodiff(family):
    T, periods = sym.mean_time(family), np.array([0.5, 32, 2048])
    gradient = vt.predict(getattr(vt, family)(0.9), periods, x0=0.3).gradient("T")
    for name in "r_d", "r0":
        f = sym.lambdify(T.diff(getattr(sym, name)), [r_d, r0, S, sym.N, sym.xi0])
        np.testing.assert_allclose(f(0.9, 1, periods, 500, 0.3), gradient[name], 1e-8)
    slope = sym.lambdify(sym.mean_waiting_time(family).diff(r_d), [r_d, r0, S])
    assert slope(0, 1, 32) == 0
    static = sym.inverse_moment(family).diff(r_d).subs({r_d: 0.9, r0: 1})
    assert slope(0.9, 1, np.inf) == pytest.approx(float(static), rel=1e-11)
    assert sym.lambdify(T.diff(S), [r_d, r0, S, sym.N, sym.xi0])(0.9, 1, np.inf, 500, 0.3) == 0


def test_groups():
    groups = [
        vt.Group(vt.sine(0.9), share=0.3),
        vt.Group(STEPS, 8),
        vt.Group(vt.quadratic(0.5), np.inf),
    ]
    f = sym.lambdify(sym.mean_waiting_time(groups), S)
    np.testing.assert_allclose(f([1, 32]), vt.predict(groups, [1, 32]).tau0, 1e-10)


def test_a_missing_closed_form_names_the_alternatives():
    with pytest.raises(ValueError, match="precise_tau0"):
        sym.waiting_time("quadratic")
    with pytest.raises(ValueError, match="reaches zero"):
        sym.large_S(vt.steps([0, 0.5, 1], [1, 0]))


@pytest.mark.parametrize("rate", [vt.sine(0.5), vt.quadratic(0.5), STEPS, TABLE], ids=str)
@pytest.mark.parametrize(
    ("expansion", "order", "periods", "power"),
    [
        (sym.small_S, 2, [0.2, 0.1], 4),
        (sym.small_S, 4, [0.4, 0.2], 6),
        (sym.large_S, 1, [800, 1600], 2),
        (sym.large_S, 3, [1000, 2000], 4),
    ],
)
def test_expansions_err_at_the_next_order(rate, expansion, order, periods, power):
    tau0 = vt.predict(rate, periods).tau0
    errors = abs(sym.lambdify(expansion(rate, order), S)(periods) / tau0 - 1)
    if rate is STEPS and expansion is sym.large_S:  # the rest is exponentially small
        assert errors[1] < 1e-10
    else:
        assert math.log2(errors[0] / errors[1]) == pytest.approx(power, abs=0.25)


def test_expansions_for_an_undefined_rate_take_any_rate():
    rate = sp.Lambda(s, sp.exp(s))
    for general, direct, period in [
        (sym.small_S().subs(r0, sp.E - 1), sym.small_S(rate), 0.01),
        (sym.large_S(order=3, jump=True), sym.large_S(rate, 3), 3000),
    ]:
        expected = vt.predict("exp(s)", period).tau0
        for form in general.replace(sym.r, rate), direct:
            assert sym.lambdify(form, S)(period) == pytest.approx(expected, rel=1e-11)
    r = sym.r(s)
    mean = sp.Integral(1 / r, (s, 0, 1)) - sp.Integral(r.diff(s) ** 2 / r**5, (s, 0, 1)) / S**2
    assert sym.large_S() == mean


@pytest.mark.parametrize(("period", "digits"), [(1e-9, 30), (32, 50), (2048, 20)])
def test_precise_sine_against_its_hypergeometric_form(period, digits):
    value = sym.precise_tau0(vt.sine(0.9), period, digits)
    with mp.workdps(digits + 20):
        nu = mp.mpf(str(period)) / (2 * mp.pi)
        expected = mp.hyper([0.5], [1 + 1j * nu, 1 - 1j * nu], (9 * nu / 10) ** 2)
        assert abs(value / expected - 1) < mp.mpf(10) ** -digits


@pytest.mark.parametrize(
    ("rate", "same", "period"),
    [
        (vt.steps([0, 0.3, 1], [2, 0]), None, 100),
        pytest.param(vt.steps([0, 0.3, 1], [2, 0]), None, 1e9, marks=pytest.mark.slow),
        pytest.param(lambda s: 1 + (3 * s < 1), "1 + (s < 1/3)", 32, marks=pytest.mark.slow),
        ("1 + (s^2 < 1/2)", "1 + (s < 1/sqrt(2))", 32),
        (lambda s: 1 + 2 * s, "1 + 2*s", 8),
    ],
)
def test_precise_against_closed_forms(rate, same, period):
    expected = sym.mean_waiting_time(same or rate).subs(S, int(period)).evalf(30)
    assert abs(sp.Float(sym.precise_tau0(rate, period, 25), 30) / expected - 1) < 1e-25


@pytest.mark.parametrize(
    "rate", [TABLE, "1 + 50*exp(-((s - 0.3)/0.002)^2)", "1 + abs(sin(7*s))"], ids=str
)
def test_precise_against_the_numeric_core(rate):
    for period in 0, 8, np.inf:
        value = float(sym.precise_tau0(rate, period, 16))
        assert value == pytest.approx(vt.predict(rate, period).tau0, rel=1e-10)


@pytest.mark.parametrize("rate", [lambda s: 2 + math.sin(s), lambda s: 2 + np.exp(s)])
def test_a_function_limited_to_float64_is_refused(rate):
    with pytest.raises(ValueError, match="beyond float64"):
        sym.precise_tau0(rate, 1)
