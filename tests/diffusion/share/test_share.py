"""The law of the share, against results that owe nothing to its series."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from voter_theory.diffusion import Selected, WrightFisher


def process(x, alpha=0.0, theta=None):
    return WrightFisher(np.array([1 - x, x]), alpha, None if theta is None else np.array(theta))


def moran(N, alpha, theta):
    """The generator of a chain on 0, ..., N that tends to the diffusion."""
    x = np.arange(N + 1) / N
    up = N * N * x * (1 - x) * (1 + alpha / (2 * N)) + N * theta[1] * (1 - x)
    down = N * N * x * (1 - x) * (1 - alpha / (2 * N)) + N * theta[0] * x
    return np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)


def extrapolated(sizes, values):
    return np.polynomial.polynomial.polyfit(1 / np.array(sizes), values, len(sizes) - 1)[0]


@pytest.mark.parametrize(("start", "u"), [(0.3, 2e-5), (0.3, 0.1), (1e-3, 4e-4), (0.99, 2.0)])
def test_kimuras_density(start, u):
    """p (1 − p) Σ 4 (2n + 1)/(n (n + 1)) P_n′(1 − 2p) P_n′(1 − 2x) e^(−n (n + 1) u)."""

    def slopes(z):
        before, now = mp.mpf(0), mp.mpf(1)
        for n in range(1, int(np.sqrt(50 / u)) + 5):
            yield n, now
            before, now = now, ((2 * n + 1) * z * now - (n + 1) * before) / n

    def density(x):
        pairs = zip(slopes(1 - 2 * mp.mpf(start)), slopes(1 - 2 * mp.mpf(x)), strict=True)
        terms = (
            4 * (2 * n + 1) * a * b / (n * (n + 1)) * mp.exp(-n * (n + 1) * mp.mpf(u))
            for (n, a), (_, b) in pairs
        )
        return float(start * (1 - start) * mp.fsum(terms))

    share = process(start).at(u)
    x = np.clip(start + np.sqrt(share.variance()) * np.array([-2, 0, 0.7, 3]), 0, 1)
    with mp.workdps(30):
        assert share.pdf(x) == pytest.approx([density(each) for each in x], rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("alpha", [0.0, 1000.0, pytest.param(-12.0, marks=pytest.mark.slow)])
@pytest.mark.parametrize("start", [1e-9, 2e-3, 0.6, 1 - 1e-5])
def test_the_point_masses_are_the_law_of_the_consensus_time(start, alpha):
    u = np.r_[0, np.geomspace(1e-11, 100, 53), np.inf]
    share, law = process(start, alpha).at(u), Selected(np.array([1 - start, start]), alpha)
    assert share.lost() == pytest.approx(law.chances()[0] * law.cdf(u, 0), abs=1e-9)
    assert share.fixed() == pytest.approx(law.chances()[1] * law.cdf(u, 1), abs=1e-9)


@pytest.mark.parametrize("theta", [(0, 0), (1e-7, 3e-7), (0, 0.4), (2.5, 0), (40, 7.3)])
@pytest.mark.parametrize("start", [0.0, 0.3])
def test_the_first_two_moments_without_selection(start, theta):
    u, total = np.geomspace(1e-6, 1e8, 15), sum(theta)
    matrix = [[0, 0, 0], [theta[1], -total, 0], [0, 2 + 2 * theta[1], -2 - 2 * total]]
    _, mean, square = (
        np.array([linalg.expm(t * np.array(matrix)) for t in u]).dot([1, start, start**2]).T
    )
    share = process(start, 0.0, theta).at(u)
    assert share.mean() == pytest.approx(mean, abs=1e-8)
    assert share.variance() == pytest.approx(square - mean**2, abs=1e-8)
    assert share.heterozygosity() == pytest.approx(2 * (mean - square), abs=1e-8)


def test_a_very_short_time_gives_a_normal_law():
    z, deviation = np.linspace(-4, 4, 9), np.sqrt(2 * 0.21 * 1e-16)
    share = process(0.3, 1000.0).at(1e-16)
    assert share.cdf(0.3 + 210e-16 + deviation * z) == pytest.approx(stats.norm.cdf(z), abs=1e-7)


@pytest.mark.parametrize("theta", [0.01, 1.0, 6.5])
def test_near_an_end_the_law_is_fellers(theta):
    """For ξ ≪ 1, 2ξ/u is a noncentral χ² with 2θ degrees of freedom."""
    u, scaled = 1e-11, np.array([1e-20, 1e-3, 0.5, 4, 20])
    law = stats.ncx2(2 * theta, 3.0)
    share = process(1.5 * u, 0.0, (0.5, theta)).at(u)
    assert share.cdf(scaled * u / 2) == pytest.approx(law.cdf(scaled), abs=1e-8)


@pytest.mark.parametrize(("alpha", "theta"), [(8.0, (0, 0)), (-6.0, (0.3, 1.4)), (4.0, (3, 0))])
def test_a_moran_chain_extrapolated(alpha, theta):
    sizes, found = [40, 60, 80, 120, 160], []
    for N in sizes:
        matrix, x = moran(N, alpha, theta), np.arange(N + 1) / N
        law = linalg.expm(0.15 * matrix)[N // 4]
        found.append([law @ x, law @ x**2, -np.sort(linalg.eigvals(matrix).real)[-2]])
    mean, square, gap = extrapolated(sizes, found)
    share = process(0.25, alpha, theta).at(0.15)
    assert (share.mean(), share.variance()) == pytest.approx((mean, square - mean**2), abs=1e-7)
    assert process(0.25, alpha, theta).relaxation_rate() == pytest.approx(gap, abs=1e-6)


def test_strong_selection_keeps_its_martingale():
    """E e^(−αξ) = α ∫ F e^(−αx) dx + e^(−α) never changes."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    x = (nodes[:, None] + 1) / 50
    cdf = process(1e-3, 1000.0).at(np.geomspace(1e-4, 0.1, 7)).cdf(x)
    assert weights / 50 @ (1000 * cdf * np.exp(-1000 * x)) == pytest.approx(np.exp(-1), abs=1e-8)


@pytest.mark.parametrize(
    ("alpha", "theta"), [(0, (0.2, 0.05)), (9, (1e-9, 1e-12)), (-1000, (0.5, 3)), (300, (120, 1))]
)
def test_the_stationary_law(alpha, theta):
    theta0, theta1 = map(mp.mpf, theta)

    def below(x):
        terms = (
            mp.mpf(alpha) ** k / mp.factorial(k) * mp.betainc(theta1 + k, theta0, 0, x)
            for k in range(int(3 * abs(alpha) * x) + 60)
        )
        return mp.fsum(terms)

    share = process(0.9, float(alpha), theta).at(np.inf)
    with mp.workdps(60):
        whole = mp.beta(theta1, theta0) * mp.hyp1f1(theta1, theta0 + theta1, alpha)
        x = mp.mpf(float(share.mean()))
        density = x ** (theta1 - 1) * (1 - x) ** (theta0 - 1) * mp.exp(alpha * x) / whole
        assert share.pdf(float(x)) == pytest.approx(float(density), rel=1e-8, abs=1e-10)
        if alpha < 100:
            assert share.cdf(float(x)) == pytest.approx(float(below(x) / whole), abs=1e-9)


def test_rare_pushes_relax_at_the_rate_of_substitution():
    expected = 1e-12 * 20 * (1 / -np.expm1(-20) + 3 / np.expm1(20))
    assert process(0.5, 20.0, (3e-12, 1e-12)).relaxation_rate() == pytest.approx(expected, rel=1e-8)
    assert process(0.5, 0.0, (0.3, 7.0)).relaxation_rate() == pytest.approx(7.3, rel=1e-12)


def test_a_batch_is_its_members():
    x, alpha, u = np.array([0.1, 0.1, 0.7]), np.array([[3.0], [-2.0]]), np.array([0.2, 0.1, 0.3])
    means = WrightFisher(np.stack([1 - x, x], -1), alpha).at(u).mean()
    each = [[process(a, b).at(t).mean() for a, t in zip(x, u, strict=True)] for b in alpha[:, 0]]
    assert means == pytest.approx(np.array(each), abs=1e-12)


@pytest.mark.parametrize(("alpha", "u"), [(1e6, 2e-5), (0.0, 1e-40)])
@pytest.mark.slow
def test_the_error_estimate_owns_up_beyond_the_range(alpha, u):
    assert process(0.3, alpha).at(u).error() > 1e-6


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


CASES = {
    "start": st.sampled_from([0.0, 1.0]) | st.floats(0.01, 0.99) | powers(-9, -1),
    "alpha": st.floats(-5, 5) | st.floats(-1000, 1000),
    "theta": st.none() | st.tuples(*[st.just(0.0) | powers(-6, 1.7)] * 2),
    "u": powers(-9, 4),
}


def check_invariants(start, alpha, theta, u):
    share = process(start, alpha, theta).at(u)
    mirror = WrightFisher(np.array([start, 1 - start]), -alpha, theta and np.array(theta[::-1]))
    mirror = mirror.at(u)
    assert share.error() < 1e-6
    assert share.mean() == pytest.approx(1 - mirror.mean(), abs=1e-8)
    assert share.lost() == pytest.approx(mirror.fixed(), abs=1e-8)
    q = np.linspace(0.01, 0.99, 9)
    x = share.quantile(q)
    assert np.all(np.diff(x) >= 0)
    assert np.all(share.cdf(np.minimum(x * (1 + 1e-12) + 1e-300, 1)) > q - 1e-6)
    assert np.all(share.cdf(x * (1 - 1e-12) - 1e-300) < q + 1e-6)
    assert share.cdf(0.0) == pytest.approx(share.lost(), abs=1e-12)


@settings(max_examples=12)
@given(**CASES)
def test_invariants(start, alpha, theta, u):
    check_invariants(start, alpha, theta, u)


@pytest.mark.slow
@settings(max_examples=300)
@given(**CASES)
def test_invariants_at_length(start, alpha, theta, u):
    check_invariants(start, alpha, theta, u)


def results(v):
    xp = jnp if isinstance(v, jax.core.Tracer) else np
    law = WrightFisher(xp.stack([1 - v[0], v[0]]), v[1], v[2:4])
    share = law.at(v[4] * np.array([1e-4, 1, 400]))
    rows = share.mean(), share.variance(), share.cdf(0.301), share.quantile(0.4)
    return xp.concatenate([*rows, law.relaxation_rate()[None]])


POINTS = np.array([[0.3, 4, 0.01, 0.02, 0.1], [0.3, 0, 1, 2, 0.1], [0.3, -30, 3.5, 4, 0.1]])


@pytest.mark.slow
def test_pushes_under_vmap_in_float32():
    expected = np.array([results(v) for v in POINTS])
    assert jax.jit(jax.vmap(results))(POINTS) == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_derivatives_by_every_parameter(x64):
    jacobian = jax.jit(jax.jacrev(results))
    for v in POINTS:
        differences = [(results(v + h) - results(v - h)) / 2e-6 for h in 1e-6 * np.eye(5)]
        assert jacobian(v).T == pytest.approx(np.array(differences), rel=1e-5, abs=1e-6)
