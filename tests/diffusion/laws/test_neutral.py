import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from voter_theory.diffusion import MAX_MOMENT, Neutral


def two(xi):
    return Neutral(np.array([1 - xi, xi]))


def kimura(u, x, y):
    """cdf, sf and pdf given that x wins, with enough digits to survive the cancellation."""
    with mp.workdps(150):
        x = mp.mpf(x) if x < y else 1 - mp.mpf(y)
        z, before, slope, sf, pdf = 2 * x - 1, 0, mp.mpf(1), 0, 0
        for n in range(1, int(math.sqrt(345 / u)) + 3):
            term = (1 - x) * (4 * n + 2) * slope * mp.exp(-n * (n + 1) * mp.mpf(u))
            sf, pdf = sf + term / (n * (n + 1)), pdf + term
            before, slope = slope, ((2 * n + 1) * z * slope - (n + 1) * before) / n
        return float(1 - sf), float(sf), float(pdf)


@pytest.mark.parametrize(
    ("xi", "n", "expected"),
    [
        (0.5, 2, [0.7390927196465] * 3),
        (0.5, 6, [16.87478968026] * 3),
        (0.2, 2, [0.484990416431, 0.3355599774629, 1.082712172303]),
        (0.2, 3, [0.7214283635418, 0.4674420437123, 1.73737364286]),
        (0.2, 5, [3.600213184505, 2.259387381726, 8.963516395618]),
        (0.01, 2, [0.03218617556073, 0.01958349641263, 1.279851411223]),
        (0.01, 4, [0.08925871314029, 0.04600082078697, 4.371790056118]),
        (0.01, 6, [0.6682819575843, 0.3382732510176, 33.33914390769]),
    ],
)
def test_tabulated_moments(xi, n, expected):
    assert_allclose([two(xi).moment(n, winner) for winner in (None, 0, 1)], expected, rtol=1e-11)


def test_tabulated_survival():
    expected = [
        [1, 0.9966763344437, 0.54965046391, 0.02747345830007, 3.091730433658e-09],
        [0.9999999995716, 0.8919423489316, 0.354274567047, 0.0175830133501, 1.978707477541e-09],
        [
            0.6345796497733,
            0.09855169115199,
            0.02217864554785,
            1.087948954964e-3,
            1.224325251729e-10,
        ],
    ]
    xi = np.array([[0.5], [0.2], [0.01]])
    law = Neutral(np.stack([1 - xi, xi], axis=-1))
    assert_allclose(law.sf(np.array([0.01, 0.1, 0.5, 2, 10])), expected, rtol=1e-11)


@pytest.mark.parametrize("xi", [1e-200, 1e-12, 1e-5, 0.3, 0.5])
def test_first_two_moments_in_closed_form(xi):
    with mp.workdps(250):
        x = mp.mpf(xi)
        mean = -x * mp.log(x) - (1 - x) * mp.log(1 - x)
        dilogs = (1 - 2 * x) * mp.polylog(2, x) + (1 - x) * mp.log(x) * mp.log(1 - x)
        square = 2 * (x * mp.pi**2 / 6 - mean + dilogs)
        late = -(1 - x) * mp.log(1 - x) / x
    for law, rare in ((two(xi), 1), (Neutral(np.array([xi, 1 - xi])), 0)):
        found = [law.moment(1), law.moment(2), law.moment(1, rare)]
        assert_allclose(found, [float(mean), float(square), float(late)], rtol=1e-14)


@pytest.mark.parametrize("xi", [1e-12, 0.3])
def test_the_highest_moment_is_that_of_the_slowest_mode(xi):
    expected = 6 * xi * (1 - xi) * math.factorial(MAX_MOMENT) / 2**MAX_MOMENT
    assert_allclose(two(xi).moment(MAX_MOMENT), expected, rtol=1e-13)


@pytest.mark.parametrize("small", [1e-12, 1e-6, 1.5e-4, 2e-4, 0.01, 0.31, 0.5])
def test_both_tails_have_relative_accuracy(small):
    for winner, x, y in ((1, small, 1 - small), (0, 1 - small, small)):
        for u in (1e-3, 0.0126, 0.02, 0.1, 0.39, 0.41, 2, 300):
            expected = kimura(u, x, y)
            if expected[0] > 1e-120:
                found = [getattr(two(small), f)(u, winner) for f in ("cdf", "sf", "pdf")]
                assert_allclose(found, expected, rtol=1e-12)


def test_a_tiny_minority_dies_like_a_branching_process():
    y, ratio = 1e-20, np.array([1e-6, 0.01, 0.79, 0.81, 5, 600])
    law, u = two(y), y / ratio
    assert_allclose(law.cdf(u, 0), np.exp(-ratio), rtol=1e-12)
    assert_allclose(law.sf(u, 0), -np.expm1(-ratio), rtol=1e-12)
    assert_allclose(law.pdf(u, 0), ratio / u * np.exp(-ratio), rtol=1e-12)


def test_a_winner_of_no_share_gives_the_limit():
    law = two(0.0)
    assert_allclose([law.moment(1, 1), law.moment(2, 1)], [1, np.pi**2 / 3 - 2], rtol=1e-14)
    assert_allclose(law.cdf(0.02, 1), kimura(0.02, 0, 1)[0], rtol=1e-12)


def test_many_opinions():
    shares = np.array([0.5, 0.3, 0.2, 0.0])
    law = Neutral(shares)
    assert_allclose(law.moment(1), -np.sum((1 - shares) * np.log1p(-shares)), rtol=1e-14)
    assert_allclose(law.sf(0.3), sum(x * kimura(0.3, x, 1 - x)[1] for x in shares), rtol=1e-13)
    crowd = Neutral(np.array([1e-13, 1 - 3e-13, 2e-13]))
    assert_allclose(crowd.moment(1, 1), -3e-13 * math.log(3e-13), rtol=1e-11)


@given(st.floats(-30, 0), st.floats(-35, 6))
def test_the_distribution_is_one(log_share, log_u):
    law, u = two(math.exp(log_share)), math.exp(log_u) * np.array([1, 1.001])
    cdf, sf = law.cdf(u), law.sf(u)
    assert 0 <= cdf[0] <= cdf[1] <= 1
    assert sf[1] <= sf[0]
    assert np.all(cdf + sf == 1)
    assert np.all(law.pdf(u) >= 0)
