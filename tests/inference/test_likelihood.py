"""The log-likelihood against independent computations, and under JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, special, stats

import voter_theory as vt

# Fisher and Ford (1947): copies of the medionigra allele in the scarlet tiger moth.
MOTHS = (
    np.arange(1939, 1947),
    np.array([41, 26, 63, 22, 30, 45, 48, 84]),
    np.array([446, 234, 922, 410, 538, 992, 744, 1972]),
)


def bernstein(t, k, n, time_scale):
    """Exact without selection: on polynomials of degree m the generator is a Moran chain."""
    c = np.ones(1)
    for wait, count, total in zip(np.diff(t, prepend=t[0])[::-1], k[::-1], n[::-1], strict=True):
        m = len(c) - 1 + total
        own, j = np.arange(len(c)) + count, np.arange(m + 1.0)
        grown = np.zeros(m + 1)
        grown[own] = c * stats.hypergeom.pmf(count, m, own, total)
        rates = np.diag(j * (m - j))
        moran = np.roll(rates, 1, 1) + np.roll(rates, -1, 1) - 2 * rates
        c = linalg.expm(moran * wait / time_scale) @ grown
    return np.log(c.mean())


def moran(t, k, n, time_scale, growth, size):
    """A birth and death chain with the diffusion's first two moments. Its error is O(1/size²)."""
    x = np.linspace(0, 1, size + 1)
    up, down = (x * (1 - x) * size * (size / time_scale + s * growth / 2) for s in (1, -1))
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    f = stats.binom.pmf(k[-1], n[-1], x)
    for wait, count, total in zip(np.diff(t)[::-1], k[-2::-1], n[-2::-1], strict=True):
        f = stats.binom.pmf(count, total, x) * (linalg.expm(generator * wait) @ f)
    return np.log(integrate.simpson(f, x=x))


@pytest.mark.parametrize(
    ("time_scale", "growth", "expected"),
    [(2000, 0, -34.3297), (2000, -0.1, -32.0129), (200, 0, -34.6706)],
)
def test_the_moths_match_the_reference_values(time_scale, growth, expected):
    found = vt.log_likelihood(*MOTHS, time_scale=time_scale, growth=growth)
    assert found == pytest.approx(expected, abs=1e-4)


@st.composite
def small_series(draw):
    n = np.array(draw(st.lists(st.integers(1, 20), min_size=1, max_size=5)))
    k = np.array([draw(st.integers(0, total)) for total in n])
    return np.cumsum([draw(st.floats(0.1, 3)) for _ in n]), k, n


@settings(max_examples=25, derandomize=True, deadline=None)
@given(small_series(), st.floats(0, 7))
def test_drift_alone_matches_the_exact_chain(series, power):
    found = vt.log_likelihood(*series, time_scale=10**power)
    assert found == pytest.approx(bernstein(*series, 10**power), abs=2e-4)


@pytest.mark.parametrize(("time_scale", "growth"), [(10, 0.8), (40, -0.3)])
def test_selection_matches_a_chain_extrapolated_to_infinite_size(time_scale, growth):
    data = [0, 1, 3.3, 4], [0, 3, 7, 9], [6, 10, 9, 9]
    coarse, fine = (moran(*data, time_scale, growth, size) for size in (100, 200))
    found = vt.log_likelihood(*data, time_scale=time_scale, growth=growth)
    assert found == pytest.approx((4 * fine - coarse) / 3, abs=1e-4)


@pytest.mark.parametrize("time_scale", [1, 1e2, 1e4, 1e7])
@pytest.mark.parametrize("k", [3, 30_000])
def test_a_large_sample_and_a_pair_match_the_decay_of_heterozygosity(time_scale, k):
    n = 100_000
    exact = 2 * (k + 1) * (n - k + 1) / ((n + 1) * (n + 2) * (n + 3)) * np.exp(-2 / time_scale)
    found = vt.log_likelihood([0, 1], [k, 1], [n, 2], time_scale=time_scale)
    assert found == pytest.approx(np.log(exact), abs=1e-4)


@pytest.mark.parametrize("time_scale", [1e4, 1e5, 1e7])
def test_large_samples_match_the_normal_limit(time_scale):
    """Near one half, with a step of one deviation, the corrections are below 1e-3."""
    n, variance = 100_000, 0.5 / time_scale + 0.5e-5
    step = round(n * variance**0.5 / 2)
    expected = stats.norm.logpdf(2 * step / n, scale=variance**0.5) - 2 * np.log(n)
    found = vt.log_likelihood([0, 1], [n / 2 - step, n / 2 + step], n, time_scale=time_scale)
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_large_mesh_follows_selection_under_slight_drift():
    """Its propagator is banded. In the logit, the normal limit has a variance in closed form."""
    n, time_scale, growth, z = 100_000, 1e6, 0.4, np.array([-0.2, 0.2])
    k = np.round(n * special.expit(z))
    room = k[0] / n * (1 - k[0] / n)
    variance = 2 / (n * room) + 2 / time_scale * (2 + 4 * np.sinh(0.2) / growth)
    expected = stats.norm.logpdf(np.diff(special.logit(k / n))[0], growth, variance**0.5)
    found = vt.log_likelihood([0, 1], k, n, time_scale=time_scale, growth=growth)
    assert found == pytest.approx(expected - np.log(n * n * room), abs=1e-3)


def test_without_drift_it_is_an_integral_over_logistic_curves_and_the_limit_of_little_drift():
    t, k, n = np.array([0, 4, 9]), np.array([0, 5, 19]), 20

    def chance(x):
        return stats.binom.pmf(k, n, special.expit(special.logit(x) + 0.7 * t)).prod()

    exact = np.log(integrate.quad(chance, 0, 1, points=[0.01, 0.1], epsabs=0)[0])
    for time_scale in np.inf, 1e9:
        found = vt.log_likelihood(t, k, n, time_scale=time_scale, growth=0.7)
        assert found == pytest.approx(exact, abs=1e-5)


def test_a_very_unlikely_jump_keeps_its_relative_accuracy():
    data = np.array([0, 1]), [2, 78], [80, 80]
    exact = bernstein(*data, 1000)
    assert exact < -70
    assert vt.log_likelihood(*data, time_scale=1000) == pytest.approx(exact, abs=1e-3)


def test_it_warns_where_no_mesh_is_fine_enough(monkeypatch):
    monkeypatch.setattr("voter_theory.inference._chain.MOST_NODES", 150)
    with pytest.warns(vt.AccuracyWarning, match="log-likelihood may be off"):
        vt.log_likelihood([0, 1], [100, 900], 1000, time_scale=1e5)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(small_series(), small_series(), st.floats(-1, 1), st.randoms(use_true_random=False))
def test_series_add_whatever_the_order_the_unit_or_the_variants_names(a, b, growth, random):
    apart = sum(vt.log_likelihood(*x, time_scale=30, growth=growth) for x in (a, b))
    empty = [-5.0], [0], [0]
    t, k, n = (np.concatenate(column) for column in zip(a, b, empty, strict=True))
    names = np.array(["a"] * len(a[0]) + ["b"] * (len(b[0]) + 1))
    order = random.sample(range(len(t)), len(t))
    rows = (x[order] for x in (10 * t + 1900, n - k, n, names))
    together = vt.log_likelihood(*rows, time_scale=300, growth=-growth / 10)
    assert together == pytest.approx(apart, abs=2e-4)


def test_rows_at_one_time_see_the_same_share():
    data = np.array([0, 0, 2, 2, 2]), [1, 4, 0, 6, 3], [5, 7, 2, 9, 3]
    assert vt.log_likelihood(*data, time_scale=20) == pytest.approx(bernstein(*data, 20), abs=1e-5)


def of(point):
    return vt.log_likelihood(*MOTHS, time_scale=jnp.exp(point[0]), growth=point[1])


@pytest.mark.parametrize("x64", [False, True])
def test_jax_gets_the_value_and_two_orders_of_derivatives(x64):
    def plain(a, b):
        return vt.log_likelihood(*MOTHS, time_scale=np.exp(6 + a), growth=b)

    h = 0.01
    slope = [(plain(h, 0) - plain(-h, 0)) / (2 * h), (plain(0, h) - plain(0, -h)) / (2 * h)]
    bend = (plain(0, h) - 2 * plain(0, 0) + plain(0, -h)) / h**2
    with jax.enable_x64(x64):
        point = jnp.array([6.0, 0.0])
        value, gradient = jax.jit(jax.value_and_grad(of))(point)
        assert value.dtype == point.dtype
        assert value == pytest.approx(plain(0, 0), abs=1e-5)
        np.testing.assert_allclose(gradient, slope, rtol=1e-3)
        np.testing.assert_allclose(jax.grad(of)(point), gradient, rtol=1e-5)
        assert jax.jit(jax.hessian(of))(point)[1, 1] == pytest.approx(bend, rel=1e-3)


def test_traced_data_and_batches_work_and_invalid_ones_give_nan():
    def f(counts, time_scale):
        return vt.log_likelihood([0, 5], counts, 10, time_scale=time_scale)

    found = jax.jit(jax.vmap(f))(jnp.array([[3, 7], [3, 11], [3, 7]]), jnp.array([50, 50, -1.0]))
    np.testing.assert_allclose(found, [f([3, 7], 50), np.nan, np.nan], rtol=1e-6)
    with pytest.raises(ValueError, match="not by the data"):
        jax.grad(lambda t: vt.log_likelihood(t, [3, 7], 10, time_scale=9))(jnp.array([0.0, 1.0]))
