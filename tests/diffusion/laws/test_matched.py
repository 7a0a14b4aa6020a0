import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from voter_theory.diffusion import Matched, Neutral, Selected, Spread, matching, spread_on_clock

ONE = np.ones(())


def changed(shares, weight=ONE):
    law, count = Neutral(np.array(shares)), len(shares)
    ratios = Spread(np.linspace(1.2, 1.5, count), np.linspace(1.1, 1.3, count))
    stretch, delay, unit = matching(law, ONE, law, ratios, weight)
    return law, ratios, Matched.of(law, stretch, delay), unit


@pytest.mark.parametrize("winner", [0, 1])
def test_each_winner_gets_its_mean_and_deviation(winner):
    plain, ratios, law, unit = changed([0.7, 0.3])
    old, new = (np.array([each.moment(n, winner) for n in (1, 2)]) for each in (plain, law))
    assert unit * new[0] / old[0] == pytest.approx(ratios.mean[winner], rel=1e-12)
    spread = np.sqrt((new[1] - new[0] ** 2) / (old[1] - old[0] ** 2))
    assert unit * spread == pytest.approx(ratios.deviation[winner], rel=1e-12)


def test_no_weight_is_no_change():
    plain, _, law, unit = changed([0.7, 0.3], 0 * ONE)
    assert unit == 1 and law.cdf(0.4) == plain.cdf(0.4)


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 1e-9, 0.01, 0.3, 1]), min_size=2, max_size=4).filter(any))
def test_the_unit_carries_the_mean(sizes):
    plain, _, law, unit = changed(np.array(sizes) / sum(sizes))
    assert law.moment(1) == pytest.approx(plain.moment(1), rel=1e-6)
    assert 1.19 < unit < 1.51


@pytest.mark.parametrize("strength", [0, 30])
def test_a_steady_clock_with_no_stragglers_gives_the_laws_own_moments(strength):
    x, u = np.array([0.7, 0.3]), np.geomspace(1e-4, 30, 200)
    law = Selected(x, np.float64(strength)) if strength else Neutral(x)
    mean, deviation = spread_on_clock(law, x, u, u[:, None] * [1, 1], np.ones((200, 2)))
    first, second = (np.array([law.moment(n, k) for k in (0, 1)]) for n in (1, 2))
    np.testing.assert_allclose([mean, deviation], [first, np.sqrt(second - first**2)], rtol=5e-3)


@pytest.mark.parametrize("winner", [None, 0, 1])
def test_moments_tails_and_density_are_of_one_law(winner):
    law = changed([0.7, 0.3])[2]
    u = np.linspace(0, 20, 20_001)
    for n in (1, 2, 3):
        moment = integrate.simpson(n * u ** (n - 1) * law.sf(u, winner), x=u)
        assert moment == pytest.approx(law.moment(n, winner), rel=1e-6)
    area = integrate.simpson(law.pdf(u[:1001], winner), x=u[:1001])
    assert area == pytest.approx(law.cdf(1.0, winner), rel=1e-6)
    assert law.cdf(law.onset(winner), winner) < 1e-30
    assert np.log(law.sf(200.0) / law.sf(201.0)) == pytest.approx(law.decay_rate(), rel=0.01)
