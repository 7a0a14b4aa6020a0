import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from voter_theory.diffusion import ConsensusTime, Neutral, Selected, Steady


def two(xi, strength):
    return Selected(np.array([1 - xi, xi]), strength)


def spectrum(xi, alpha, size=80):
    """Rates and amplitudes of the sf given that 1 wins, from spheroidal eigenfunctions."""
    n = np.arange(1, size + 1)
    norm = np.sqrt((2 * n + 1) / (2 * n * (n + 1)))
    z, w = special.roots_legendre(2 * size)
    modes = norm * special.lpmv(1, n, z[:, None])
    potential = modes.T @ (modes * (w * (1 - z * z))[:, None])
    rates, vectors = np.linalg.eigh(np.diag(n * (n + 1.0)) + alpha**2 / 16 * potential)
    start = np.sinh(alpha * (1 + z) / 4) / np.sqrt(1 - z * z)
    here = np.sqrt(4 * xi * (1 - xi)) * norm * special.lpmv(1, n, 2 * xi - 1)
    return rates, (here @ vectors) * ((w * start) @ modes @ vectors) / np.sinh(alpha * xi / 2)


def mean_by_green_function(xi, alpha):
    """Kimura and Ohta's integrals for the mean time given that 1 wins."""
    with mp.workdps(25):
        x, a = mp.mpf(xi), mp.mpf(alpha)

        def e(z):
            return -mp.expm1(-a * z)

        def behind(z):
            return e(z) ** 2 * mp.exp(-a * (x - z)) * e(1 - x) / e(x) / (z * (1 - z))

        def ahead(z):  # In the losers' share.
            return e(z) * e(1 - z) / (z * (1 - z))

        def graded(end):
            cuts = [end * mp.mpf(10) ** -k for k in (7, 5, 3, 1)]
            return [0, *cuts, *(end - cut for cut in cuts[::-1]), end]

        return float((mp.quad(behind, graded(x)) + mp.quad(ahead, graded(1 - x))) / (a * e(1)))


@pytest.mark.parametrize("alpha", [-1e5, -700.0, -1.0001, -0.3, 1e-9, 0.0099, 0.011, 5.0, 1e5])
@pytest.mark.parametrize("xi", [2.0**-40, 0.3, 1 - 2.0**-40])
def test_exit_probability(xi, alpha):
    with mp.workdps(50):
        a, x = mp.mpf(alpha), mp.mpf(xi)
        expected = [mp.expm1(a * (1 - x)) / mp.expm1(a), mp.expm1(-a * x) / mp.expm1(-a)]
    assert_allclose(two(xi, alpha).chances(), np.array(expected, float), rtol=1e-13)


@pytest.mark.parametrize("alpha", [0.5, 40.0, 1e5])
@pytest.mark.parametrize("xi", [2.0**-40, 0.25, 1 - 2.0**-40])
def test_mean_given_the_winner(xi, alpha):
    expected = mean_by_green_function(xi, alpha)
    assert_allclose(two(xi, np.array([alpha, -alpha])).moment(1, 1), expected, rtol=1e-12)


@pytest.mark.parametrize("xi", [0.0, 1e-12, 0.3, 0.9, 1 - 1e-4, 1 - 1e-12])
def test_no_selection_is_the_neutral_law(xi):
    law = two(xi, 0.0)
    neutral = Neutral(law.shares)
    u = np.geomspace((1 - xi) / 700, 300, 400)
    assert_allclose(law.tails(u, 1), neutral.tails(u, 1), rtol=1e-9, atol=1e-290)
    for n in (1, 2, 7, 100):
        assert_allclose(law.moment(n, 1), neutral.moment(n, 1), rtol=1e-11)


@pytest.mark.parametrize(("xi", "alpha"), [(0.05, 2.0), (0.3, -12.0), (0.9, 12.0)])
def test_against_the_eigenfunction_expansion(xi, alpha):
    law, u = two(xi, alpha), np.array([0.2, 0.4, 1, 10])  # Earlier, the expansion itself cancels.
    rates, amplitudes = spectrum(xi, alpha)
    decays = np.exp(-u[:, None] * rates)
    assert_allclose(law.sf(u, 1), decays @ amplitudes, rtol=1e-9)
    assert_allclose(law.pdf(u, 1), decays @ (rates * amplitudes), rtol=1e-9)
    assert_allclose(law.moment(5, 1), 120 * amplitudes @ rates**-5, rtol=1e-9)
    mirror = spectrum(1 - xi, alpha)[1]
    assert_allclose(law.sf(u), law.chances() @ [decays @ mirror, decays @ amplitudes], rtol=1e-9)


@pytest.mark.parametrize("alpha", [0.1, 7.0, 25.0, 300.0, 3000.0])
def test_decay_rate(alpha):
    expected = spectrum(0.5, alpha, 80)[0][0] if alpha < 400 else alpha - 2 - 4 / alpha
    assert_allclose(two(0.5, alpha).decay_rate(), expected, rtol=1e-11 if alpha < 400 else 1e-9)


def test_a_strong_sweep_takes_two_gumbel_delays():
    """The limit is cdf = 2√z K₁(2√z), z = α² e^(−αu), with corrections of order ln α / α."""
    alpha, z = 1e5, np.array([0.01, 0.3, 3.0])
    law = two(0.0, alpha)
    limit = 2 * np.sqrt(z) * special.k1(2 * np.sqrt(z))
    assert_allclose(law.cdf(np.log(alpha**2 / z) / alpha, 1), limit, rtol=1e-3)
    assert_allclose(ConsensusTime(law, Steady(alpha)).std(1), np.pi / np.sqrt(3), rtol=1e-3)


@pytest.mark.parametrize(("xi", "alpha"), [(1e-12, 1e5), (0.5, 1e5), (0.999, 1e3), (0.01, 50.0)])
def test_the_density_integrates_to_the_moments(xi, alpha):
    law = two(xi, alpha)
    v, step = np.linspace(np.log(law.onset(1)), np.log(200 / alpha), 1500, retstep=True)
    slope = law.tails(np.exp(v), 1).slope
    for n in (0, 1, 2, 30):
        assert_allclose(step * slope @ np.exp(n * v), law.moment(n, 1), rtol=1e-10)
