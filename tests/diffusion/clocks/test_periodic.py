import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from voter_theory.diffusion import ConsensusTime, Neutral, Periodic, Selected, Steady

# A pause at the start and a cell of no width; then a short burst and a long pause.
UNEVEN = np.array([0, 0.3, 0.3, 0.35, 1]), np.array([0, 5, 10, 0.7])
BURST = np.array([0, 0.01, 1]), np.array([50.0, 0])
EVEN_START = Neutral(np.array([0.7, 0.3]))
LAWS = {
    "neutral": (EVEN_START, None),
    "nearly settled": (Neutral(np.array([1e-12, 1 - 1e-12])), None),
    "sweep": (Selected(np.array([1 - 1e-5, 1e-5]), 1e5), 1),
}


def brute_force(time, n, winner, centre=0.0):
    """E[(t − centre)ⁿ], by Gauss rules on every cell of every period that matters."""
    law, clock = time.law, time.clock
    gains = clock.period * np.diff(clock.edges) * clock.rates
    end = (60 + 3 * n) / law.decay_rate()
    periods = int(end / gains.sum()) + 2
    times = clock.period * np.append(np.arange(periods)[:, None] + clock.edges[:-1], periods)
    readings = np.append(0, np.cumsum(np.tile(gains, periods)))
    cuts = np.interp(np.geomspace(law.onset(winner), end, 120), readings, times)
    cuts = np.sort([*times, *cuts, centre])[:, None]
    nodes, weights = special.roots_sh_legendre(8 + n // 2)
    widths = np.diff(cuts, axis=0)
    t = cuts[:-1] + widths * nodes
    cdf, sf, _ = law.tails(np.interp(t, times, readings), winner)
    return np.sum(widths * weights * n * (t - centre) ** (n - 1) * np.where(t < centre, -cdf, sf))


@pytest.mark.parametrize("cells", [UNEVEN, BURST])
@pytest.mark.parametrize("ratio", [0.3, 1, 3, 30, 1e4, 1e9])
@pytest.mark.parametrize("name", LAWS)
def test_moments_against_brute_force(name, ratio, cells):
    law, winner = LAWS[name]
    time = ConsensusTime(law, Periodic(ratio / law.decay_rate(), *cells))
    for n in (1, 5):
        assert_allclose(time.moment(n, winner), brute_force(time, n, winner), rtol=1e-8)
    variance = brute_force(time, 2, winner, time.moment(1, winner))
    assert_allclose(time.std(winner), np.sqrt(variance), rtol=1e-6)


@pytest.mark.parametrize("period", [0.5, 5, 15])
def test_the_highest_moment(period):
    time = ConsensusTime(EVEN_START, Periodic(period, *BURST))
    assert_allclose(time.moment(100), brute_force(time, 100, None), rtol=1e-7)


@pytest.mark.parametrize("name", LAWS)
def test_equal_rates_make_a_steady_clock(name):
    law, winner = LAWS[name]
    periods = np.array([0, *np.geomspace(1e-9, 1e9, 7), np.inf]) * law.moment(1, winner)
    uneven = ConsensusTime(law, Periodic(periods, np.linspace(0, 1, 301), np.full(300, 0.25)))
    steady = ConsensusTime(law, Steady(4.0))
    t = steady.moment(1, winner)
    for method, argument in (("moment", 1), ("moment", 3), ("quantile", 0.3), ("pdf", t)):
        found, expected = (getattr(x, method)(argument, winner) for x in (uneven, steady))
        assert_allclose(found, expected, rtol=1e-8)


def test_a_short_period_delays_by_the_mean_lag():
    """t = u/ū + lag, and the lag averages over the readings to period × (0.005 − 0.5)."""
    time = ConsensusTime(EVEN_START, Periodic(1e-3, *BURST))
    assert_allclose(time.moment(1), 2 * EVEN_START.moment(1) - 0.495e-3, rtol=1e-10)
    assert_allclose(time.decay_rate(), 1.0)


def test_a_long_pause_shifts_the_time_and_leaves_its_spread():
    time = ConsensusTime(EVEN_START, Periodic(1e8, *UNEVEN))
    steady = ConsensusTime(EVEN_START, Steady(0.1))
    assert_allclose(time.moment(1) - 3e7, steady.moment(1), rtol=1e-6)
    assert_allclose(time.std(), steady.std(), rtol=1e-6)
    assert time.cdf(2.9e7) == time.pdf(2.9e7) == 0


def test_reading_the_clock():
    clock = Periodic(2.0, *UNEVEN)
    u, rate = clock.read(np.array([0.2, 0.65, 1.7, 4.65]))
    assert_allclose(u, [0, 0.5, 1.7, 2 * 1.91 + 0.5])
    assert_allclose(rate, [0, 10, 0.7, 10])
    assert Periodic(1.0, *BURST).time(0.5) == pytest.approx(0.01)  # Before the pause, not after.


@pytest.mark.parametrize("clock", [Periodic(1.0, BURST[0], [0.0, 0.0]), Periodic(np.inf, *UNEVEN)])
def test_a_clock_that_never_moves(clock):
    time = ConsensusTime(EVEN_START, clock)
    assert time.moment(1) == time.moment(2) == time.std() == time.quantile(0.5) == np.inf
    assert time.cdf(1e6) == time.pdf(1e6) == time.decay_rate() == 0


def test_batches_of_laws_and_clocks_broadcast():
    shares, periods = np.array([[[0.7, 0.3]], [[0.1, 0.9]]]), np.array([0.1, 1, 10])
    rates = BURST[1] * np.array([[1], [2], [3]])
    time = ConsensusTime(Neutral(shares), Periodic(periods, BURST[0], rates))
    one = ConsensusTime(Neutral(shares[1, 0]), Periodic(periods[2], BURST[0], rates[2]))
    assert_allclose(time.std(0)[1, 2], one.std(0), rtol=1e-12)
    t = np.array([0.01, 0.02]).reshape(2, 1, 1)
    assert_allclose(time.cdf(t)[:, 1, 2], one.cdf(t.ravel()), rtol=1e-12)


@given(st.floats(-20, 8), st.floats(1e-6, 1 - 1e-6))
def test_quantiles_invert_the_cdf(log_period, q):
    time = ConsensusTime(EVEN_START, Periodic(np.exp(log_period), *UNEVEN))
    assert_allclose(time.cdf(time.quantile(q)), q, rtol=1e-9)
