"""``lambdify`` where formulas cancel, overflow or are 0/0."""

import jax
import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from voter_theory import symbolic as sym
from voter_theory.diffusion import Neutral

x = sp.Symbol("x")
MOMENT = [sym.xi0, sym.N, sym.tau0]


@pytest.mark.parametrize("n", [1, 2, 4, 6])
def test_limits_at_both_ends_and_nan_beyond(n):
    points = [0, 1, 1.5, -0.5, np.nan]
    rare = Neutral(np.array([1.0, 0.0])).moment(n, 1)
    for winner, ends in (None, [0, 0]), (0, [0, rare]), (1, [rare, 0]):
        values = sym.lambdify(sym.moment(n, winner), MOMENT)(points, 1, 1)
        np.testing.assert_allclose(values[:2], ends, rtol=1e-12)
        assert np.isnan(values[2 if winner != 0 else 3]) and np.isnan(values[4])


def test_a_logarithmic_divergence_is_infinite():
    slope = sym.lambdify(sym.moment(1).diff(sym.xi0), MOMENT)
    assert slope([0, 0.5, 1], 1, 1).tolist() == [np.inf, 0, -np.inf]


def test_long_arrays_keep_their_digits():
    shares = np.linspace(0, 1, 20_001)[1:-1]
    expected = Neutral(np.stack([1 - shares, shares], -1)).moment(6, 1)
    np.testing.assert_allclose(
        sym.lambdify(sym.moment(6, 1), MOMENT)(shares, 1, 1), expected, 2e-12
    )


@pytest.mark.parametrize("n", [-1, 0, 1, 2, 3, 4, 7])
def test_polylogarithms_on_the_real_line(n):
    points = [-1e9, -3.0, -1.0, -0.6, -1e-9, 1e-9, 0.4, 0.9, 1 - 1e-9]
    with mp.workdps(40):
        expected = [float(mp.re(mp.polylog(n, point))) for point in points]
    np.testing.assert_allclose(sym.lambdify(sp.polylog(n, x), x)(points), expected, rtol=1e-12)


def test_cancellation_overflow_and_unknown_functions():
    assert sym.lambdify((sp.exp(x) - 1 - x) / x**2, x)([0, 1e-30]).tolist() == [0.5, 0.5]
    scaled = sym.lambdify(sp.exp(x**2) * sp.erfc(x) * x, x)([1e9, np.inf])
    np.testing.assert_allclose(scaled, np.pi**-0.5, rtol=1e-12)
    assert sym.lambdify(sp.gamma(x) + sp.LambertW(x - 5), x)(5.0) == 24


def test_shapes_and_names():
    f = sym.lambdify(sym.moment(1), ["xi0", sp.Symbol("N"), sym.tau0])
    assert f([[0.5], [0.2]], [1, 2, 3], 1).shape == (2, 3)
    assert f([], 1, 1).shape == (0,)
    assert isinstance(f(0.5, 1, 1), np.float64)
    assert sym.lambdify(sym.moment(0), MOMENT)([0.1, 0.2], 1, 1).tolist() == [1, 1]
    assert sym.lambdify(sp.pi, [])() == np.pi


def test_misuse_is_named():
    with pytest.raises(ValueError, match="depends on N, tau0"):
        sym.lambdify(sym.moment(1), sym.xi0)
    with pytest.raises(ValueError, match=r"depends on r\(s\)"):
        sym.lambdify(sym.inverse_moment(), [])
    with pytest.raises(ValueError, match="sympy expression"):
        sym.lambdify("x + 1", x)
    with pytest.raises(ValueError, match="under JAX"):
        jax.grad(sym.lambdify(x**2, x))(1.0)
