"""Estimates, intervals, the test of selection, paths and forecasts."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special, stats

import voter_theory as vt
from voter_theory.inference import _bootstrap
from voter_theory.inference._data import as_counts, samples_of, scatter

# Ellegård (1953): affirmative questions with "do", at the middle of each period.
YEARS = np.array([1407.5, 1450, 1487.5, 1512.5, 1530, 1542.5, 1562.5, 1587.5, 1612.5, 1637.5, 1680])
DO = np.array([0, 6, 10, 41, 33, 93, 72, 228, 406, 116, 217])
ALL = DO + np.array([10, 136, 132, 140, 69, 114, 56, 150, 181, 24, 46])
HALF_CHI2 = stats.chi2.ppf(0.95, 1) / 2


@pytest.fixture(scope="module")
def questions():
    return vt.fit(YEARS, DO, ALL)


def test_the_maxima_match_the_reference_values(questions):
    drift = vt.fit(YEARS, DO, ALL, growth=0)
    found = questions.time_scale, questions.growth, drift.time_scale
    assert found == pytest.approx((3138, 0.01944, 870.8), rel=1e-3)
    tops = questions.log_likelihood, drift.log_likelihood
    assert tops == pytest.approx((-42.910, -47.968), abs=1e-3)
    assert (questions.aic, drift.aic) == pytest.approx((89.820, 97.936), abs=2e-3)
    assert drift.interval("growth") == (0, 0)


@pytest.mark.parametrize("name", ["time_scale", "growth"])
def test_at_an_intervals_ends_the_profile_has_fallen_by_half_the_quantile(questions, name):
    def loss(x, end):
        point = {"time_scale": np.exp(7 + 2 * x), "growth": 0.02 + 0.01 * x} | {name: end}
        return -vt.log_likelihood(YEARS, DO, ALL, **point)

    for end in questions.interval(name):
        least = optimize.minimize_scalar(loss, bounds=(-1, 1), args=(end,), options={"xatol": 0.01})
        assert questions.log_likelihood + least.fun == pytest.approx(HALF_CHI2, abs=3e-3)


def test_with_no_sign_of_drift_the_time_scale_is_bounded_from_below_only():
    t = np.arange(6)
    f = vt.fit(t, np.round(100 * special.expit(0.5 * t - 1)), 100)
    low, high = f.interval("time_scale")
    assert f.time_scale == high == np.inf
    assert 10 < low < 1e4
    assert f.growth == pytest.approx(0.5, abs=0.02)
    assert "no sign of drift" in repr(f)
    assert f.forecast() == (1, np.inf, np.inf, np.inf)
    assert f.population(20.0).N == np.inf


def test_a_variant_that_is_never_seen_again_has_no_finite_growth():
    f = vt.fit([0, 1, 2], [6, 0, 0], 10, time_scale=100)
    low, high = f.interval("growth")
    assert f.growth == low == -np.inf
    assert f.log_likelihood == pytest.approx(-np.log(11))
    at_end = vt.log_likelihood([0, 1, 2], [6, 0, 0], 10, time_scale=100, growth=high)
    assert f.log_likelihood - at_end == pytest.approx(HALF_CHI2, abs=3e-3)
    free = vt.fit([0, 1, 2], [6, 0, 0], 10)
    assert np.isnan(free.time_scale)
    assert "do not bound the time scale" in repr(free)
    # Quick enough drift loses the variant with the chance 5/12, whatever the growth.
    assert free.interval("growth") == (-np.inf, np.inf)
    assert vt.fit([0, 1, 2], [60, 0, 0], [62, 10, 10]).interval("growth")[1] < 0
    for ask in free.path, lambda: free.population(1.0):
        with pytest.raises(ValueError, match="not finite"):
            ask()


def test_series_that_all_agree_at_once_have_a_time_scale_of_zero():
    f = vt.fit([0, 1, 2], [[5, 0, 0], [5, 10, 10]], 10, growth=0)
    low, high = f.interval("time_scale")
    assert f.time_scale == low == 0 < high < np.inf
    assert f.log_likelihood == pytest.approx(-2 * np.log(22), abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [3, 11], 10), "sample 1: the count 11 is above its total 10"),
        (([0, 1], [-1, 2], 10), "count -1 is negative"),
        (([0, 1], [0.3, 0.5], 10), "not a whole number"),
        (([0, np.nan], [1, 2], 10), "not a finite number"),
        (([4, 4], [1, 2], 10), "single time"),
        (([4, 5], [1, 0], [10, 0]), "single time"),
        (([0, 1], [1, 2], 10, ["a", "b"]), "each series has samples at a single time"),
        (([0, 1], [1, 2], 10, ["a", None]), "name of its series is missing"),
        (([0, 1, 2], [1, 2], 10), "shapes do not match"),
        (([0, 1], [0, 0], 0), "not empty"),
        (([0, 1], [1, 2], 1e12), "above the limit"),
        (([0, 1],), "need counts and totals"),
    ],
)
def test_faulty_counts_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        vt.fit(*arguments)


def test_a_fit_can_return_from_another_process(questions):
    assert pickle.loads(pickle.dumps(questions)).to_dict() == questions.to_dict()


def test_dates_become_years():
    dates = [datetime.date(2000, 1, 1), datetime.date(2000, 7, 2)]
    for given in dates, np.array(dates, "datetime64[D]"), ["2000-01-01", "2 July 2000"]:
        np.testing.assert_allclose(
            as_counts(given, [1, 2], 5, None).times, [2000, 2000.5], atol=3e-3
        )


def test_periods_stand_at_their_middles():
    quarters = pd.period_range("2020-01", periods=2, freq="Q")
    assert list(as_counts(quarters, [1, 2], 5, None).times) == [2020.125, 2020.375]
    assert list(as_counts(["1500-1525", "1530s"], [1, 2], 5, None).times) == [1512.5, 1534.5]
    with pytest.raises(ValueError, match="sample 1: 'soon' is not a time"):
        vt.fit(["1500", "soon"], [1, 2], 5)


def test_the_winner_is_open_if_the_sign_of_the_growth_is(questions):
    """With the time scale held, the range is Kimura's chance at each end of the growth's."""
    f = vt.fit([0, 10], [3000, 3000], 10_000, time_scale=400)
    alpha = 400 * np.array(f.interval("growth", 0.5))
    kimura = np.expm1(-0.3 * alpha) / np.expm1(-alpha)
    assert f.interval("exit_probability", 0.5) == pytest.approx(kimura, abs=2e-3)
    assert questions.interval("exit_probability")[0] > 0.999


@pytest.mark.parametrize("name", ["growth", "time_scale"])
def test_a_drawn_profile_is_that_of_fits_with_the_parameter_held(questions, name):
    curve, cut = questions.plot_profile(name, Figure().subplots()).lines
    x, fall = curve.get_xydata()[5]
    held = vt.fit(YEARS, DO, ALL, **{name: x})
    assert fall == pytest.approx(held.log_likelihood - questions.log_likelihood, abs=5e-3)
    assert cut.get_ydata()[0] == pytest.approx(-HALF_CHI2)
    with pytest.raises(ValueError, match="held"):
        held.plot_profile(name)


def test_the_path_of_two_samples_without_drift_is_the_beta_posterior():
    f = vt.fit([0, 1], [3, 9], 20, time_scale=1e9, growth=0)
    for each in f, vt.fit([0, 1], [3, 9], 20, time_scale=np.inf, growth=0):
        law, path = stats.beta(13, 29), each.path([0.5, 0], 0.9)
        np.testing.assert_allclose(
            np.transpose(path[1:]), [[law.mean(), *law.interval(0.9)]] * 2, atol=1e-4
        )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_paths_mean_is_the_chance_that_one_more_token_is_variant_1(sign):
    point, counts = {"time_scale": 1500, "growth": sign * 0.02}, DO if sign > 0 else ALL - DO
    f, times = vt.fit(YEARS, counts, ALL, **point), [1407.5, 1500, 1680, 1800]
    more = [vt.log_likelihood([*YEARS, t], [*counts, 1], [*ALL, 1], **point) for t in times]
    np.testing.assert_allclose(
        f.path(times).mean, np.exp(np.array(more) - f.log_likelihood), atol=1e-5
    )


@pytest.mark.parametrize("given", [None, 0])
def test_after_a_huge_sample_the_forecast_is_the_prediction_from_its_share(given):
    f = vt.fit([0, 100], [300_000, 300_000], 1e6, time_scale=1000, growth=0.002)
    p = vt.predict(1.0, N=1000, x0=0.3, selection=0.002)
    expected = p.exit_probability, *(100 + p.quantile([0.5, 0.05, 0.95], given))
    assert f.forecast(0.9, given=given) == pytest.approx(expected, rel=2e-3)
    path = f.path(300.0, 0.5)
    assert (path.low, path.high) == pytest.approx(p.at(200).quantile([0.25, 0.75]), abs=2e-3)


def test_replicates_lose_heterozygosity_at_the_diffusions_rate():
    """With 20,000 of them, a drift that is wrong by 10% is 8 standard errors away."""
    s = samples_of(as_counts([0, 3], [500, 0], 1000, None))
    k = _bootstrap.drifted(s, 0.1, 0, 20_000, np.random.default_rng(0))[:, 1]
    pairs = 2 * k * (1000 - k) / (1000 * 999)
    assert abs(pairs.mean() - 0.4995 * np.exp(-0.6)) < 3.5 * stats.sem(pairs)


@pytest.mark.parametrize(
    ("name", "held"), [("growth", {}), ("time_scale", {}), ("time_scale", {"growth": 0.01})]
)
def test_the_bootstraps_ratios_are_those_of_separate_fits(name, held):
    point = {"time_scale": 2000, "growth": 0.01}
    surface = vt.fit(YEARS[3:9], DO[3:9], ALL[3:9], **point)._estimate.surface
    s, null = surface.chain.samples, _bootstrap.Null(name, surface.level(1 / 2000), 0.01, held)
    counts = _bootstrap.drifted(s, 1 / 2000, 0.01, 4, np.random.default_rng(0))
    tops = [
        [vt.fit(s.t, k, s.n, **more).log_likelihood for more in (held | {name: point[name]}, held)]
        for k in counts
    ]
    found = _bootstrap.ratios(surface, null, counts, int)
    np.testing.assert_allclose(found, np.diff(tops)[:, 0], atol=0.1)


@pytest.mark.slow
def test_a_calibrated_interval_is_students_where_the_steps_are_normal():
    """Its width has a standard error of 6% with 599 replicates. The χ² interval is 40% short."""
    z = np.array([-0.1, -0.02, -0.05, 0.08, 0.1]) * 4
    f = vt.fit(range(5), np.round(20_000 * special.expit(z)), 20_000)
    student = np.ptp(stats.t.interval(0.9, 3, scale=stats.sem(np.diff(z))))
    assert np.ptp(f.interval("growth", 0.9)) < 0.75 * student
    assert "calibrate them" in repr(f)
    wider = f.calibrated(replicates=599)
    assert np.ptp(wider.interval("growth", 0.9)) == pytest.approx(student, rel=0.15)
    with pytest.raises(ValueError, match="too few"):
        wider.interval("growth", 0.999)


def test_a_steady_rise_is_significant_and_a_return_is_not():
    rise = vt.fit(range(8), [9, 15, 18, 24, 31, 33, 40, 42], 50)
    assert rise.p_value(replicates=39) == 1 / 40
    wander = vt.fit(range(5), [20, 31, 14, 26, 21], 50)
    assert wander.p_value(1, replicates=39) == wander.p_value(1, replicates=39) > 0.5


def test_a_rare_variant_is_not_significant_merely_because_it_survived():
    assert vt.fit(range(5), [1, 60, 160, 70, 5], 2000).p_value(replicates=39) > 0.2


def test_scatter_at_one_time_warns_but_binomial_rows_do_not():
    """The χ² is calibrated for rare variants too: 400 sets give its 10% point to 1.5%."""
    with pytest.warns(vt.ValidityWarning, match="overdispersed"):
        vt.fit([0, 0, 0, 9, 9, 9], [2, 30, 11, 45, 9, 33], 50, time_scale=50, growth=0)
    random, t = np.random.default_rng(0), np.repeat(np.arange(10), 6)
    n = random.integers(1, 40, 60)
    chances = [scatter(as_counts(t, random.binomial(n, 0.1), n, None))[1] for _ in range(400)]
    assert np.mean(np.less(chances, 0.1)) == pytest.approx(0.1, abs=0.045)
    assert scatter(as_counts(t, random.binomial(1, 0.5, 60), 1, None)) == (1, 1)


@pytest.mark.parametrize("more", [{}, {"influence": "0.2 + 1.6*s"}])
def test_population_is_the_inverse_of_predict(more):
    p = vt.predict(vt.sine(0.9), 32, N=4000, **more)
    point = {"time_scale": p.time_scale, "growth": 0.01 * p.N_eff / p.time_scale}
    found = vt.fit(YEARS, DO, ALL, **point).population(vt.sine(0.9), 32, **more)
    assert (found.N, found.selection) == pytest.approx((4000, 0.01), rel=1e-4)


def test_population_warns_where_the_diffusion_would_fail(questions):
    assert questions.population(2.0).N_interval == pytest.approx(
        2 * np.array(questions.interval("time_scale"))
    )
    with pytest.warns(vt.ValidityWarning, match="too strong"):
        questions.population(0.1)
    with pytest.warns(vt.ValidityWarning, match="too slow"):
        questions.population(0.001)
    with pytest.raises(ValueError, match="takes no N"):
        questions.population(1.0, N=100)


def test_a_series_name_stays_text_in_latex_and_plots():
    f = vt.fit([0, 1, 2], [3, 9, 4], 20, series=r"_$\input{x}$", time_scale=50)
    assert r"\input" not in f.latex()
    figure = Figure()
    (label,) = f.plot(figure.subplots(), until=3).get_legend().get_texts()
    figure.draw_without_rendering()
    assert "input" in label.get_text()
