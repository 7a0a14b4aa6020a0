import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from voter_theory.diffusion import ConsensusTime, Neutral, Periodic, Selected, Steady

LAWS = [Neutral, lambda shares: Selected(shares, -30.0)]
CLOCKS = [Steady(3.0), Periodic(0.7, np.array([0, 0.4, 1]), np.array([2.0, 0.1]))]
EVEN = np.array([0.5, 0.5])


def everything(time, winner=None):
    functions = (time.cdf, time.sf, time.pdf, time.quantile)
    values = [time.moment(n, winner) for n in (0, 1, 3)]
    return np.array([*values, time.std(winner), *(f(0.3, winner) for f in functions)])


@pytest.mark.parametrize("law", [*LAWS, lambda shares: Selected(shares, 1e5)])
@pytest.mark.parametrize("xi", [1e-12, 0.3])
@pytest.mark.parametrize("winner", [None, 0, 1])
def test_quantiles_far_into_both_tails(law, xi, winner):
    time = ConsensusTime(law(np.array([1 - xi, xi])), Steady(500.0))
    q = np.array([1e-280, 1e-30, 1e-6, 0.2, 0.5])
    assert_allclose(time.cdf(time.quantile(q, winner), winner), q, rtol=1e-9)
    p = 2.0 ** -np.array([53, 42, 39, 10, 2])
    assert_allclose(time.sf(time.quantile(1 - p, winner), winner), p, rtol=1e-9)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("clock", CLOCKS)
def test_the_ends_of_time(law, clock):
    time = ConsensusTime(law(EVEN), clock)
    t = np.array([-np.inf, -1, 0, 5e-324, 1e-300, 1e300, np.inf, np.nan])
    assert_array_equal(time.cdf(t), [0, 0, 0, 0, 0, 1, 1, np.nan])
    assert_array_equal(time.sf(t), [1, 1, 1, 1, 1, 0, 0, np.nan])
    assert_array_equal(time.pdf(t), [0, 0, 0, 0, 0, 0, 0, np.nan])
    assert_array_equal(time.quantile(np.array([0, 1, -1, 2, np.nan])), [0, np.inf, *[np.nan] * 3])
    assert time.cdf(np.array([])).shape == time.quantile(np.array([])).shape == (0,)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("clock", [*CLOCKS, Steady(np.inf)])
@pytest.mark.parametrize("held", [0, 1])
def test_consensus_at_the_start_takes_no_time(law, clock, held):
    time = ConsensusTime(law(np.eye(2)[held]), clock)
    assert_array_equal(time.chances(), np.eye(2)[held])
    for winner in (None, held):
        assert_array_equal(everything(time, winner), [1, 0, 0, 0, 1, 0, 0, 0])
        assert_array_equal(time.cdf(np.array([-1, 0]), winner), [0, 1])
        assert time.quantile(1.0, winner) == 0
    assert time.moment(1, 1 - held) > 0


def test_an_infinite_scale():
    time = ConsensusTime(Neutral(EVEN), Steady(np.inf))
    assert_array_equal(everything(time), [1, np.inf, np.inf, np.inf, 0, 1, 0, np.inf])
    assert time.decay_rate() == time.quantile(0.0) == 0


def test_the_scale_is_the_unit_of_time():
    fast, slow = (ConsensusTime(Neutral(EVEN), Steady(scale)) for scale in (1.0, 500.0))
    assert_allclose(slow.moment(20), 500.0**20 * fast.moment(20), rtol=1e-13)
    assert_allclose(slow.std(), 500 * np.sqrt(0.7390927196465 - np.log(2) ** 2), rtol=1e-12)
    assert_allclose(slow.pdf(100.0), fast.pdf(0.2) / 500, rtol=1e-14)
    assert slow.moment(100) == np.inf


@pytest.mark.parametrize(
    "time",
    [
        ConsensusTime(Neutral(np.array([np.nan, np.nan])), CLOCKS[0]),
        ConsensusTime(Neutral(np.array([np.nan, np.nan])), CLOCKS[1]),
        ConsensusTime(Selected(np.array([np.nan, np.nan]), 1.0), CLOCKS[0]),
        ConsensusTime(Selected(EVEN, np.nan), CLOCKS[0]),
        ConsensusTime(Neutral(EVEN), Steady(np.nan)),
        ConsensusTime(Neutral(EVEN), Periodic(np.nan, np.array([0, 1.0]), np.ones(1))),
        ConsensusTime(Neutral(EVEN), Periodic(1.0, np.array([0, 1.0]), np.array([np.nan]))),
    ],
)
def test_nan_in_gives_nan_out(time):
    assert np.isnan([everything(time), everything(time, 1)]).all()
    assert np.isnan([*time.chances(), time.decay_rate()]).all()


def test_everything_broadcasts():
    shares, strengths = np.array([[0.9, 0.1], [0.4, 0.6]]), np.array([[0.0], [-4.0], [4.0]])
    scales = np.array([1.0, 2.0]).reshape(2, 1, 1)
    time = ConsensusTime(Selected(shares, strengths), Steady(scales))
    one = ConsensusTime(Selected(shares[0], -4.0), Steady(2.0))
    for winner in (None, 1):
        assert everything(time, winner).shape == (8, 2, 3, 2)
        assert_allclose(everything(time, winner)[:, 1, 1, 0], everything(one, winner), rtol=1e-12)
    assert time.chances().shape == (2, 3, 2, 2)
    assert time.decay_rate().shape == (2, 3, 2)
    assert all(
        type(v) is np.float64 for v in (one.std(), one.cdf(1), one.quantile(0.5), one.pdf(1))
    )


def test_a_moment_is_found_where_that_of_diffusion_time_underflows():
    law = Selected(np.array([1 - 1e-5, 1e-5]), 1e5)
    v, step = np.linspace(np.log(100), np.log(3000), 400, retstep=True)
    expected = step * law.tails(np.exp(v) / 1e6, 1).slope @ np.exp(100 * (v - 7)) * np.exp(700)
    assert_allclose(ConsensusTime(law, Steady(1e6)).moment(100, 1), expected, rtol=1e-8)
