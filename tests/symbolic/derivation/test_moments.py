"""The derived solutions of the backward equation, and the harmonic polylogarithms in them."""

import itertools

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import voter_theory as vt
from voter_theory import symbolic as sym
from voter_theory.diffusion import Neutral
from voter_theory.symbolic import HarmonicPolylog as H

x = sym.xi0
UNIT = {sym.N: 1, sym.tau0: 1}
CHANCE = {None: 1, 0: 1 - x, 1: x}
words = st.lists(st.integers(0, 1), min_size=1, max_size=5)


def weighted(n, winner):
    return CHANCE[winner] * sym.moment(n, winner).subs(UNIT)


@pytest.mark.parametrize("winner", [None, 0, 1])
@pytest.mark.parametrize("n", range(1, 9))
def test_moment_solves_its_equation_and_vanishes_at_both_ends(n, winner):
    f = weighted(n, winner)
    source = x * (1 - x) * f.diff(x, 2)
    point = {x: sp.Rational(2, 7)}
    ratio = source.subs(point).evalf(40) / weighted(n - 1, winner).subs(point).evalf(40)
    assert abs(ratio + n) < 1e-35
    assert np.all(abs(sym.lambdify(f, x)([1e-30, 1 - 2.0**-53])) < 1e-10)


@pytest.mark.parametrize("n", [6, 8])
def test_equation_holds_identically_in_the_polylogarithms(n):
    residual = x * (1 - x) * weighted(n, 1).diff(x, 2) + n * weighted(n - 1, 1)
    names = {f: sp.Dummy() for f in residual.atoms(H, sp.log)}
    assert sp.cancel(sp.together(residual.xreplace(names))) == 0


@pytest.mark.parametrize("winner", [None, 0, 1])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8, 12])
def test_moment_matches_the_numeric_core(n, winner):
    shares = np.array([1e-100, 1e-12, 0.01, 0.5, 0.7, 1 - 1e-12])
    expected = Neutral(np.stack([1 - shares, shares], -1)).moment(n, winner) * 6.0**n
    f = sym.lambdify(sym.moment(n, winner), [x, sym.N, sym.tau0])
    np.testing.assert_allclose(f(shares, 4, 1.5), expected, rtol=2e-12)


def test_reference_values_and_the_papers_forms():
    assert sym.moment(6).subs(UNIT | {x: 0.5}).evalf() == pytest.approx(16.87478968026, rel=1e-12)
    assert sym.moment(3, 1).subs(UNIT | {x: 0.2}).evalf() == pytest.approx(1.73737364286, rel=1e-11)
    entropy = -x * sp.log(x) - (1 - x) * sp.log(1 - x)
    second = sp.pi**2 / 6 - entropy - x * sp.polylog(2, x) - (1 - x) * sp.polylog(2, 1 - x)
    assert sp.expand(weighted(1, None) - entropy) == sp.expand(weighted(2, None) - 2 * second) == 0


def test_classical_polylogarithms_suffice_up_to_the_fourth_moment():
    assert not any(sym.moment(n, k).has(H, sp.I, sp.exp_polar) for n in range(5) for k in CHANCE)
    assert sym.moment(5).has(H)


def test_many_opinions():
    shares = [0.5, 0.3, 0.2]
    p = vt.predict(1.0, N=1000, shares=shares)
    for n, winner in itertools.product([1, 2, 5], [None, 2]):
        value = sym.moment(n, winner, shares=shares).subs({sym.N: 1000, sym.tau0: 1}).evalf()
        assert float(value) == pytest.approx(p.moment(n, winner), rel=1e-12)


@pytest.mark.parametrize(
    "arguments",
    [{"n": -1}, {"n": 1.5}, {"n": 101}, {"n": 1, "given": 2}, {"n": 1, "shares": [0.5, 0.6]}],
)
def test_bad_moments_are_refused(arguments):
    with pytest.raises(ValueError, match="must be"):
        sym.moment(**arguments)


@pytest.mark.parametrize("selection", [False, True])
def test_exit_probability_solves_its_equation(selection):
    f, drift = sym.exit_probability(selection=selection), sym.N * sym.sigma * int(selection)
    assert sp.simplify(f.diff(x, 2) + drift * f.diff(x)) == 0
    assert (f.subs(x, 0), f.subs(x, 1)) == (0, 1)


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
@pytest.mark.parametrize("sigma", [0, 1e-12, 2e-5, -1e-3, 0.05, -1.0])
def test_selection_matches_the_numeric_core(sigma):
    p = vt.predict(1.0, N=100_000, x0=0.3, selection=sigma)
    forms = [sym.mean_time("1", k, selection=True) for k in CHANCE]
    for form, value in zip(
        [*forms, sym.exit_probability(selection=True)],
        [p.T, p.T0, p.T1, p.exit_probability],
        strict=True,
    ):
        f = sym.lambdify(form, [x, sym.N, sym.sigma])
        assert f(0.3, p.N, sigma) == pytest.approx(value, rel=1e-8, abs=1e-300)


@pytest.mark.parametrize("winner", [None, 0, 1])
def test_selected_time_solves_its_equation(winner):
    wins, values = sym.exit_probability(selection=True), UNIT | {sym.sigma: -3}
    chance = sp.S({None: 1, 0: 1 - wins, 1: wins}[winner]).subs(values)
    f = chance * sym.mean_time(given=winner, selection=True).subs(values)
    ratio = x * (1 - x) * (f.diff(x, 2) - 3 * f.diff(x)) / chance
    np.testing.assert_allclose(sym.lambdify(ratio, x)([0.1, 0.8]), -1, rtol=1e-11)
    assert sym.lambdify(f, x)([0, 1]).tolist() == [0, 0]


def test_network_laws():
    degrees = np.array([1.0, 2, 3, 7] * 100)
    values = {sym.N: 400, sym.q1: degrees.mean(), sym.q2: (degrees**2).mean()}
    size = vt.predict(1.0, network=degrees).N_eff
    assert float(sym.degree_size().subs(values)) == pytest.approx(size)
    exponent = sym.lambdify(sym.scale_free_exponent(), sym.gamma)
    np.testing.assert_allclose(exponent([2.2, 2.5, 3, 3.5]), [1 / 3, 2 / 3, 1, 1])


@pytest.mark.parametrize("point", ["1/1000", "1/2", "9/10", "1"])
def test_harmonic_polylogarithm_to_a_hundred_digits(point):
    z = sp.Rational(point)
    with mp.workdps(110):
        expected = mp.polylog(5, mp.mpf(z.p) / z.q)
        assert abs(mp.mpf(H(0, 0, 0, 0, 1, z).evalf(100)) / expected - 1) < 1e-99


def test_values_at_one():
    assert H(0, 1, 0, 1, 1) == sp.pi**4 / 120
    assert abs(H(0, 1, 0, 1, 1 - sp.Rational(1, 10**60)).evalf(50) - sp.pi**4 / 120) < 1e-48
    assert abs(H(0, 1, 1, 1).evalf(30) - sp.zeta(3)) < 1e-28
    assert H(1, 0, 1, 1).evalf() == sp.oo
    with pytest.raises(ValueError, match="each 0 or 1"):
        H(2, x)


def shuffles(u, v):
    if not (u and v):
        return [u + v]
    return [u[:1] + w for w in shuffles(u[1:], v)] + [v[:1] + w for w in shuffles(u, v[1:])]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(words, words.map(lambda word: word[:2]), st.integers(1, 99))
def test_products_follow_the_shuffle_algebra(u, v, percent):
    def value(word):
        return H(*word, sp.Rational(percent, 100)).evalf(40)

    assert abs(sum(map(value, shuffles(u, v))) / (value(u) * value(v)) - 1) < 1e-30


@settings(derandomize=True, deadline=None, max_examples=25)
@given(words, st.integers(1, 99))
def test_derivative_and_float64_agree_with_high_precision(word, percent):
    z, h, f = sp.Rational(percent, 100), sp.Rational(1, 10**15), H(*word, x)
    slope = (f.subs(x, z + h).evalf(50) - f.subs(x, z - h).evalf(50)) / (2 * h)
    assert sym.lambdify(f.diff(x), x)(percent / 100) == pytest.approx(float(slope), rel=1e-11)
