"""τ, τ0 and ξ0 in plain calls, against answers found without the solver."""

import math
from bisect import bisect_right

import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special

import voter_theory as vt

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")

EVERY_S = 10.0 ** np.arange(-9, 10)
STEPS = {
    "plain": ([0, 0.3, 1], [2.0, 0.5]),
    "contrast": ([0, 0.123, 0.77, 1], [1e4, 1.0, 30.0]),
    "zero": ([0, 0.25, 1], [4.0, 0.0]),
    "near 0": ([0, 1e-11, 1], [1e4, 1.0]),
    "near 1": ([0, 1 - 1e-11, 1], [1.0, 0.0]),
    "narrow": ([0, 0.6181, 0.6184, 1], [0.1, 1e3, 0.1]),
    "only a peak": ([0, 0.4, 0.401, 1], [0.0, 1e3, 0.0]),
}


@pytest.mark.parametrize("family", ["sine", "linear", "quadratic"])
def test_the_reference_table(reference, family):
    table = reference[family]
    for k, (r_d, S) in enumerate(zip(table["r_d"], table["S"], strict=True)):
        p = vt.predict(getattr(vt, family)(r_d), S, x0=lambda s: s >= 0.5)
        assert p.tau0 == pytest.approx(table["tau0"][k], rel=2e-12)
        assert p.xi0 == pytest.approx(table["xi0_second_half_holds_1"][k], rel=1e-11)
        assert p.tau(0.25) == pytest.approx(table["tau_at_quarter"][k], rel=1e-10)


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("case", STEPS)
def test_steps_are_exact_and_the_error_is_honest(exact_steps, case, declared):
    edges, values = STEPS[case]

    def undeclared(s):
        return values[bisect_right(edges, s) - 1]

    rate = vt.steps(edges, values) if declared else vt.rate(undeclared)
    for S in EVERY_S:
        p = vt.predict(rate, S, x0=vt.steps([*edges[:2], 1], [1, 0]))
        parts = exact_steps(edges, values, S)
        assert abs(p.tau0 / sum(parts) - 1) <= p.error <= 1e-10
        assert p.xi0 == pytest.approx(float(parts[0] / sum(parts)), rel=1e-10, abs=0)


@pytest.mark.parametrize("r_d", [0.3, 0.9, 1.0])
@pytest.mark.parametrize("S", [1e-9, 1e-3, 7.0, 300.0])
def test_the_sine_against_its_bessel_series(r_d, S):
    with mp.workdps(80):
        a = S * mp.mpf(r_d) / (2 * mp.pi)
        terms = [mp.besseli(n, a) ** 2 / (1 + (2 * mp.pi * n / S) ** 2) for n in range(160)]
        exact = 2 * sum((-1) ** n * term for n, term in enumerate(terms)) - terms[0]
        p = vt.predict(vt.sine(r_d), S)
        assert abs(p.tau0 / exact - 1) <= p.error <= 1e-10


@pytest.mark.parametrize("S", [10.0, 1e4, 1e9])
def test_tau_inside_the_layer_before_a_jump(S):
    """For r = a + b s, τ = S ∫ exp(−S (r u + b u²/2)) du up to the jump, which is erfcx."""
    a, b = 0.1, 1.8

    def to_jump(s):
        r, root = a + b * s, math.sqrt(S / (2 * b))
        survival = np.exp(-S * (1 - s) * (r + a + b) / 2)
        wait = special.erfcx(root * r) - survival * special.erfcx(root * (a + b))
        return math.sqrt(math.pi) * root * wait, survival

    wait, survival = to_jump(0.0)
    at_zero = wait / (1 - survival)
    s = np.append(np.linspace(0, 0.99, 37), 1 - np.geomspace(1e-3, 9, 40) / S)
    wait, survival = to_jump(s)
    assert_allclose(vt.predict(vt.linear(0.9), S).tau(s), wait + survival * at_zero, rtol=1e-10)


def test_the_two_limits():
    p = vt.predict(vt.sine(0.9, 2.0), [0, 1e-9, 1e9, np.inf])
    static = 1 / math.sqrt(4 - 0.81)
    assert_allclose(p.tau0, [0.5, 0.5, static, static], rtol=1e-13)
    assert_allclose([p.T_hom[0], p.T_het[0]], p.T[[0, 3]], rtol=1e-13)
    assert vt.predict(math.sqrt, np.inf).tau0 == pytest.approx(2, rel=1e-10)


@pytest.mark.parametrize(
    "rate",
    [
        vt.sine(1.0),
        vt.linear(1.0),
        vt.linear(-1.0),
        vt.steps([0, 0.5, 1], [1, 0]),
        lambda s: abs(s - 0.3),
        lambda s: 1 + np.sin(2 * np.pi * (s - 0.1)),
    ],
)
def test_a_rate_that_reaches_zero_is_finite_unless_static(rate):
    p = vt.predict(rate, [32, 1e9, np.inf])
    assert np.isfinite(p.T[:2]).all()
    assert p.T[2] == p.T_het[0] == np.inf
    # A sample of agents holds one who never updates only if the rate is zero on a stretch.
    assert p.cdf(1e30)[2] == pytest.approx(0 if "steps" in repr(rate) else 1)


S_ = sympy.Symbol("s")
WRITINGS = {
    "math and if": lambda s: 1 + math.sin(s) if s < 0.4 else abs(s - 0.7) + 0.1,
    "numpy": lambda s: np.where(s < 0.4, 1 + np.sin(s), abs(s - 0.7) + 0.1),
    "numpy, scalar": lambda s: 1 + np.sin(s) if s < 0.4 else np.max([s - 0.7, 0.7 - s]) + 0.1,
    "jax": lambda s: jnp.where(s < 0.4, 1 + jnp.sin(s), abs(s - 0.7) + 0.1),
    "text": "where(s < 0.4, 1 + sin(s), abs(s - 0.7) + 0.1)",
    "sympy": sympy.Piecewise((1 + sympy.sin(S_), S_ < 0.4), (abs(S_ - 0.7) + 0.1, True)),
}


def by_ode_solver(rate, S, breaks):
    """τ0 from SciPy's Radau, piece by piece, over enough periods to forget the start."""
    y = [1.0, 0.0]
    for _ in range(3):
        y[1] = 0.0
        for right, left in zip(breaks[:0:-1], breaks[-2::-1], strict=True):

            def slope(s, y, left=left, right=right):
                return [S * (rate(min(max(s, left + 1e-15), right - 1e-15)) * y[0] - 1), -y[0]]

            y = integrate.solve_ivp(slope, (right, left), y, "DOP853", rtol=1e-13, atol=1e-15).y
            y = y[:, -1]
    return y[1]


@pytest.mark.parametrize("writing", WRITINGS)
def test_every_way_of_writing_a_jump_and_a_kink(writing):
    expected = by_ode_solver(WRITINGS["math and if"], 50.0, [0, 0.4, 0.7, 1])
    assert vt.predict(WRITINGS[writing], 50).tau0 == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("width", [1e-2, 1e-4])
def test_a_narrow_peak(width):
    def rate(s):
        return 1 + 1e4 * math.exp(-(((s - 0.377) / width) ** 2))

    breaks = [0, 0.377 - 8 * width, 0.377, 0.377 + 8 * width, 1]
    assert vt.predict(rate, 20).tau0 == pytest.approx(by_ode_solver(rate, 20.0, breaks), rel=1e-10)


def test_an_undeclared_table_matches_a_declared_one(tmp_path):
    ages, rates = np.arange(61.0), np.random.default_rng(0).uniform(0.1, 3, 61)
    np.savetxt(tmp_path / "rates.csv", np.c_[ages, rates], delimiter=",")
    declared = vt.predict(vt.read_rate(tmp_path / "rates.csv"), EVERY_S)
    undeclared = vt.predict(lambda s: np.interp(60 * s, ages, rates), EVERY_S)
    assert_allclose(undeclared.tau0, declared.tau0, rtol=1e-11)


@pytest.mark.parametrize("cut", [1e-13, 1e-30])
def test_a_tiny_share_keeps_its_digits_at_either_end(cut):
    p = vt.predict(vt.sine(0.9), 32, x0=lambda s: s < cut)
    q = vt.predict(vt.sine(0.9), 32, x0=lambda s: s >= cut)
    assert p.xi0 == pytest.approx(cut * p.tau(0) / p.tau0, rel=1e-10, abs=0)
    assert q.T == pytest.approx(p.T, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "rate", [lambda s: np.float32(1 + s), lambda s: 1 + np.round(s, 7), lambda s: (1 - s) ** -0.5]
)
def test_a_missed_tolerance_warns(rate):
    with pytest.warns(vt.AccuracyWarning, match="relative error"):
        assert vt.predict(rate, 1e-6).error > 1e-10


@pytest.mark.parametrize("rate", [vt.linear(0.99), vt.sine(1.0), vt.steps(*STEPS["zero"])])
def test_a_long_sweep_equals_single_calls(rate):
    S = np.append(0, np.geomspace(1e-9, 1e9, 199)).reshape(20, 10)
    swept = vt.predict(rate, S)
    assert_allclose(swept.tau0[:, 3], [vt.predict(rate, x).tau0 for x in S[:, 3]], rtol=1e-11)
    assert swept.error.max() <= 1e-10


@pytest.mark.parametrize("rate", [vt.sine(0.9), vt.linear(0.9), vt.steps(*STEPS["contrast"])])
def test_the_mesh_does_not_grow_with_S(rate):
    panels = [len(vt.predict(rate, S)._reduction.waitings[0].r.values) for S in (1e4, 1e9)]
    assert panels[1] <= panels[0] + 2


@settings(max_examples=40)
@given(
    st.lists(st.floats(0.01, 100), min_size=2, max_size=6),
    st.floats(-6, 6),
    st.integers(1, 5),
)
def test_invariants(values, log_S, shift):
    edges, S = np.linspace(0, 1, len(values) + 1), 10**log_S
    p = vt.predict(vt.steps(edges, values), S)
    assert p.T_hom * (1 - 1e-12) <= p.T <= p.T_het * (1 + 1e-12)
    for same in values[::-1], np.roll(values, shift):
        assert vt.predict(vt.steps(edges, same), S).T == pytest.approx(p.T, rel=1e-10)
    doubled = vt.predict(vt.steps(edges, 2 * np.array(values)), S / 2)
    assert doubled.T == pytest.approx(p.T / 2, rel=1e-10)
    # The three identities, on a Gauss rule of our own that is graded towards each jump.
    depths = np.append(np.geomspace(1, 1e-12, 80), 0) / len(values)
    x, w = np.polynomial.legendre.leggauss(16)
    h = -np.diff(depths)[:, None] / 2
    tau = p.tau(edges[1:, None, None] - depths[1:, None] - h * (x + 1))
    r = np.reshape(values, (-1, 1, 1))
    found = [(h * w * f).sum() for f in (r * tau, r * tau**2, 1 / tau)]
    assert_allclose(found, [1, p.tau0, np.mean(values)], rtol=1e-10)


@pytest.mark.parametrize("family", [vt.sine, vt.linear, vt.quadratic])
@pytest.mark.parametrize("r_d", [-0.5, 0.0, 1.0])
def test_a_familys_known_panels_give_what_a_full_survey_finds(family, r_d):
    rate, s = family(r_d), np.linspace(0, 1, 1000, endpoint=False)
    known, found = rate._survey, vt.rate(lambda s: rate(s))._survey
    assert_allclose(known.pieces(s), rate(s), rtol=0, atol=1e-12)
    assert_allclose((known.low, known.high), (found.low, found.high), rtol=0, atol=1e-12)


def test_a_reordering_changes_the_time():
    triangle = vt.predict(lambda s: 0.1 + 3.6 * min(s, 1 - s), 32)
    assert triangle.tau0 == pytest.approx(1.4104, abs=5e-5)
