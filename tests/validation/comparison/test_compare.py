"""``compare``: its false alarms, its power, and what it shows."""

import dataclasses

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import voter_theory as vt
from validation import Simulation, compare
from validation.comparison import _noise
from validation.comparison._compare import judge
from validation.jobs._result import Results

approx = pytest.approx
small = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")


@pytest.fixture(scope="module")
def paper():
    return compare(vt.sine(0.9), 32)


def verdicts(c):
    return {row.quantity: row.verdict for row in c.rows}


def altered(simulation, **columns):
    runs = {name: np.atleast_2d(values) for name, values in columns.items()}
    return Simulation(Results(simulation._job, simulation._runs | runs))


def test_the_papers_case_agrees(paper):
    assert paper.agrees is True
    assert list(verdicts(paper)) == [
        "T",
        "T0",
        "T1",
        "exit_probability",
        "variance",
        "distribution",
    ]
    p, r = vt.predict(vt.sine(0.9), 32), paper.simulation
    for row in paper.rows[:-1]:
        theory = p.std**2 if row.quantity == "variance" else getattr(p, row.quantity)
        found = getattr(r, row.quantity), r.standard_error(row.quantity)
        assert (row.theory, row.simulation, row.standard_error) == approx((theory, *found))
    assert paper.rows[-1].simulation == approx(stats.kstest(r.times, p.cdf).statistic, abs=5e-4)


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_tau0_that_is_ten_per_cent_wrong_is_rejected(paper, factor):
    # Noise and allowance come to 3.6% and the standard error is 0.75%: the power is 1 − 1e-12.
    wrong = vt.predict(vt.sine(0.9 / factor, 1 / factor), 32 * factor)
    assert wrong.tau0 == approx(factor * paper.prediction.tau0)
    c = judge(wrong, paper.simulation)
    assert (c.agrees, c.verdict, verdicts(c)["T"]) == (False, "disagrees", "disagrees")


def test_the_right_mean_with_the_wrong_shape_is_rejected(paper):
    times = paper.simulation.times
    narrow = altered(paper.simulation, times=0.8 * times + 0.2 * times.mean())
    found = verdicts(judge(paper.prediction, narrow))
    assert (found["T"], found["variance"], found["distribution"]) == ("agrees", *["disagrees"] * 2)


def test_a_wrong_exit_probability_is_rejected(paper):
    biased = altered(paper.simulation, winners=np.arange(10_000) % 100 // 53)
    assert verdicts(judge(paper.prediction, biased))["exit_probability"] == "disagrees"


@pytest.mark.parametrize(
    ("x0", "runs"),
    [
        (0.5, 30),
        (0.02, 300),
        *(pytest.param(*case, marks=pytest.mark.slow) for case in [(0.5, 300), (0.02, 30)]),
    ],
)
def test_false_alarms_are_as_rare_as_stated(x0, runs):
    # Samples from the theory itself. Limits that ignored the skewness would fail threefold.
    p, chance, trials = vt.predict(1.0, N=10_000, x0=x0), 1e-3 / 6, 30_000_000 // runs
    u = np.linspace(0, 18, 2000)
    quantiles, moments = p.quantile(-np.expm1(-u)), [p.moment(n) for n in range(7)]
    random, alarms = np.random.default_rng(0), np.zeros(2)
    for _ in range(20):
        position = np.minimum(random.exponential(size=(trials // 20, runs)) / u[1], len(u) - 2)
        below = position.astype(int)
        times = quantiles[below] + (position - below) * np.diff(quantiles)[below]
        gaps = times.mean(1) - p.T, times.var(1, ddof=1) - p.std**2
        for k, noise in enumerate((_noise.of_mean, _noise.of_variance)):
            low, high = (noise(moments, runs, above, chance) for above in (False, True))
            alarms[k] += np.sum((gaps[k] < -low) | (gaps[k] > high))
    assert alarms.max() <= stats.poisson.isf(1e-3, chance * trials)


@pytest.mark.parametrize(("runs", "truth"), [(10, 0.5), (1000, 0.001), (1000, 0.7)])
def test_false_alarms_of_a_share_are_bounded_exactly(runs, truth):
    wins = np.arange(runs + 1)
    limits = [_noise.of_share(k, runs, k / runs > truth, 0.01) for k in wins]
    assert 1e-3 < stats.binom.pmf(wins, runs, truth) @ (abs(wins / runs - truth) > limits) <= 0.01


@small
def test_finite_size_is_told_from_noise():
    # At N = 25 the paper's formula is 13% high, and the noise of 10,000 runs is 3%.
    plain, better = (compare(vt.sine(0.9), 2048, N=25, finite_size=f) for f in (False, True))
    assert (plain.verdict, plain.agrees, verdicts(plain)["T"]) == ("finite-N", True, "finite-N")
    assert abs(better.rows[0].theory / better.simulation.T - 1) < 0.04
    assert better.agrees
    assert better.rows[0].allowance < plain.rows[0].allowance / 4


@small
def test_the_degree_formula_is_found_wrong():
    options = {"network": nx.random_regular_graph(3, 100, seed=0), "runs": 2000}
    assert not compare(vt.linear(0.9), 32, **options, network_method="degree").agrees
    assert compare(vt.linear(0.9), 32, **options, network_method="meeting").agrees


def test_a_star_is_not_excused_as_small():
    with pytest.warns(vt.ValidityWarning, match="no slow stage"):
        assert compare(1.0, network=nx.star_graph(100), runs=2000).verdict == "disagrees"


@small
def test_the_theory_is_for_the_agents_that_were_simulated():
    c = compare(1.0, N=25, shares=[0.5, 0.3, 0.2], runs=2000)
    assert [row.theory for row in c.rows if "exit" in row.quantity] == approx([0.52, 0.28, 0.2])
    last = next(row for row in c.rows if row.quantity == "T2")
    assert last.theory == approx(-25 * 4 * np.log(0.8))
    assert c.agrees


@small
@pytest.mark.parametrize("options", [{"max_time": 30.0, "runs": 500}, {"runs": 1}])
def test_too_little_evidence_is_inconclusive(options):
    c = compare(vt.sine(0.9), 2, N=50, **options)
    assert (c.verdict, c.agrees, verdicts(c)["T"]) == ("inconclusive", False, "untested")
    assert verdicts(c)["distribution"] != "untested"


def test_unfinished_runs_can_still_refute(paper):
    late = paper.simulation.times > 500
    times = np.where(late, np.inf, paper.simulation.times)
    runs = altered(paper.simulation, times=times, winners=np.where(late, -1, 0))._runs
    cut = Simulation(Results(dataclasses.replace(paper.simulation._job, max_time=500.0), runs))
    assert judge(paper.prediction, cut).verdict == "inconclusive"
    assert judge(vt.predict(vt.sine(0.9), 2), cut).verdict == "disagrees"


@small
def test_a_start_at_consensus_agrees():
    assert compare(vt.sine(0.9), 2, N=50, x0=1, runs=50).verdict == "agrees"


@small
def test_an_array_of_periods_shares_the_false_alarms():
    both, one = (compare(vt.sine(0.9), S, N=50, runs=500) for S in ([2, 32], 2))
    assert [row.S for row in both.rows] == [2] * 6 + [32] * 6
    assert both.rows[0].simulation == one.rows[0].simulation
    assert both.rows[0].noise > one.rows[0].noise
    assert len(both.plot(Figure().subplots()).collections) == 2


def test_printouts_and_plot(paper):
    assert "612.33" in repr(paper)
    assert f"Verdict: {paper.verdict}" in paper._repr_html_()
    assert paper.to_dict()["rows"][0]["theory"] == paper.prediction.T
    ax = Figure().subplots()
    assert paper.plot(ax) is ax
    x, y = ax.lines[-1].get_data()
    assert np.median(y / x) == approx(1, abs=0.05)
    assert (y[0], y[-1]) == (paper.simulation.times.min(), paper.simulation.times.max())


def test_the_two_methods_are_not_confused():
    with pytest.raises(ValueError, match="network_method='degree'"):
        compare(1.0, network=nx.cycle_graph(9), method="degree")
    with pytest.raises(ValueError, match="network_method must be"):
        compare(1.0, network=nx.cycle_graph(9), network_method="forward")


@pytest.mark.parametrize(("rate", "spread"), [(1e300, "std"), (1e-300, "std"), (1e-60, "variance")])
def test_the_tests_follow_the_unit_of_time(rate, spread):
    plain, c = (compare(vt.sine(0.9 * x, x), 3 / x, N=200, runs=300) for x in (1, rate))
    assert [row.verdict for row in c.rows] == [row.verdict for row in plain.rows]
    assert c.rows[4].quantity == spread
    for row, usual in zip(c.rows[:5], plain.rows, strict=False):
        shares = [abs(x.simulation - x.theory) / x.noise for x in (row, usual)]
        assert shares[0] == pytest.approx(shares[1], rel=1e-3)
        assert row.allowance / row.noise == pytest.approx(usual.allowance / usual.noise, rel=1e-3)


def test_a_network_method_needs_a_network():
    with pytest.raises(ValueError, match="network_method='degree' applies to a network"):
        compare(1.0, N=200, network_method="degree")
