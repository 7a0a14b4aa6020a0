"""``p.at(t)``, its plot and its command."""

import csv
import json

import jax
import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot

import validation
import voter_theory as vt
from voter_theory.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")

RATE = vt.sine(0.9)
MODELS = {
    "plain": {"S": 32, "x0": 0.3},
    "periods": {"S": np.array([0, 3, np.inf]), "selection": 0.02, "x0": 0.05},
    "finite": {"S": 32, "N": 100, "selection": -0.04, "finite_size": True},
    "network": {"S": 32, "network": nx.karate_club_graph(), "x0": 0.2},
    "agreed": {"S": 32, "network": nx.karate_club_graph(), "x0": 0.0},
    "many": {"S": np.array([1, 32]), "shares": [0.2, 0.0, 0.3, 0.5]},
    "two": {"S": 32, "shares": [0.2, 0.8], "selection": 0.01},
    "seasons": {"S": 300, "phases": 0.0},
    "slow": {"rate": vt.steps([0, 0.9, 1], [1, 0.002]), "S": 3000, "N": 200},
    "pushed": {"S": 32, "N": 100, "zealots": (0, 2), "x0": 0.1, "selection": -0.01},
    "groups": {"rate": [vt.Group(1.0, share=0.5, x0=0.1), vt.Group(0.3, share=0.5, x0=0.6)]},
}


@pytest.mark.parametrize("name", MODELS)
def test_the_course_agrees_with_the_consensus_time(name):
    p = vt.predict(**{"rate": RATE} | MODELS[name])
    t = np.r_[0, np.geomspace(1, 1e5, 30), np.inf].reshape(-1, *[1] * np.ndim(p.T))
    c = p.at(t)
    ended = c.fixed.sum(-1) if "shares" in MODELS[name] else c.lost + c.fixed
    assert ended == pytest.approx(p.cdf(t), abs=1e-8)
    assert c.mean[0] == pytest.approx(p.xi0, abs=1e-14)
    assert c.fixed[-1] == pytest.approx(p.exit_probability, abs=1e-9)
    assert np.all(np.diff(c.lost, axis=0) > -1e-9)
    assert c.cdf(np.full((2, 1, *t.shape[1:]), 0.4)).shape == (2, *c.mean.shape)


def test_the_variance_grows_on_the_time_scale():
    p = vt.predict(RATE, 32, x0=0.3)
    t = np.array([1e-6, 10, 500])
    assert p.at(t).variance == pytest.approx(-0.21 * np.expm1(-2 * t / p.time_scale), rel=1e-8)


def test_a_refined_share_spreads_from_the_start():
    variance = vt.predict(RATE, **MODELS["network"]).at([0.01, 0.02]).variance
    assert variance[1] == pytest.approx(2 * variance[0], rel=0.01)
    assert variance[0] > 1e-5


def test_at_the_start_the_share_is_certain():
    c = vt.predict(RATE, 32, x0=0.25).at(0)
    assert (c.mean, c.variance, c.lost, c.fixed, c.pdf(0.25)) == (0.25, 0, 0, 0, 0)
    assert c.cdf([-1, 0.2499, 0.25, 2]).tolist() == [0, 0, 1, 1]
    assert c.quantile([0, 0.5, 1]).tolist() == [0.25] * 3
    assert vt.predict(RATE, 32).at([]).mean.shape == (0,)


def test_a_population_that_never_moves():
    p = vt.predict(vt.steps([0, 0.5, 1], [1, 0]), np.inf, x0=0.3)
    assert p.at([5, np.inf]).variance.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.at(-1), "t must not be negative"),
        (lambda p: p.at(np.nan), "t must not be NaN"),
        (lambda p: p.at("soon"), "t must be a real number"),
        (lambda p: p.at(1).quantile(1.5), "q is a probability"),
        (lambda p: p.at([1, 2]).cdf([0.1, 0.2, 0.3]), r"pass x\[:, None\]"),
        (lambda p: vt.plots.course(p, until=0), "until must be positive"),
        (lambda p: vt.plots.course(p, runs=3), "trajectories"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(vt.predict(RATE, 32))


def test_selection_beyond_the_series_warns():
    with pytest.warns(vt.AccuracyWarning, match="law of the share"):
        vt.predict(1.0, N=10**8, selection=0.05, x0=0.3).at(1e4)


def summary(x0, selection, t):
    c = vt.predict(RATE, 32, x0=x0, selection=selection).at(t)
    return c.mean, c.variance, c.lost, c.cdf(0.31)


def test_under_jit_in_float32():
    t, compiled = np.array([0, 1e-3, 1, 100, np.inf]), jax.jit(summary)
    for selection in 0.0, 0.01, -0.08:
        found, expected = (np.array(f(0.3, selection, t)) for f in (compiled, summary))
        assert found == pytest.approx(expected, abs=1e-4)
    assert np.isnan(compiled(0.3, 0.01, t - 1e3)).tolist() == [[True] * 4 + [False]] * 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["periods", "finite", "network", "seasons"])
def test_gradients(name):
    def measure(p):
        c = p.at(20.0)
        return c.variance + c.lost + c.quantile(0.6)

    arguments = {"x0": 0.4} | MODELS[name]

    def at(r_d=0.8, x0=arguments["x0"]):
        return vt.predict(vt.sine(r_d), **arguments | {"x0": x0})

    found, x0 = at().gradient(measure, wrt=["r_d", "x0"]), arguments["x0"]
    by_rate = (measure(at(r_d=0.8001)) - measure(at(r_d=0.7999))) / 2e-4
    by_start = (measure(at(x0=x0 + 1e-5)) - measure(at(x0=x0 - 1e-5))) / 2e-5
    assert found["r_d"] == pytest.approx(by_rate, rel=1e-3, abs=1e-7)
    assert found["x0"] == pytest.approx(by_start, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [{"selection": 0.01}, {"phases": 0.0}, {"network": nx.barabasi_albert_graph(400, 3, seed=0)}],
)
def test_against_simulated_shares(arguments):
    """The bound is Kolmogorov's at 0.1% for 4,000 runs, 0.031, and 0.02 for the theory's error."""
    p = vt.predict(RATE, 32, x0=0.3, **arguments)
    t, x = p.T * np.array([0.1, 0.2, 0.4, 1]), np.linspace(1e-6, 1 - 1e-6, 21)[:, None]
    if "network" in arguments:  # at first the variance is 40% too small
        with pytest.warns(vt.ValidityWarning, match="may spread much faster"):
            p.at(t[0])
        t = t[1:]
    runs = validation.simulate(RATE, 32, x0=0.3, runs=4000, trajectories=t, **arguments)
    assert p.at(t).cdf(x) == pytest.approx((runs.xi[:, None] <= x).mean(0), abs=0.051)


def test_the_fan_with_runs_over_it():
    class Runs:
        trajectory_times, xi = np.array([0.0, 80.0]), np.full((30, 2), 0.5)

    p = vt.predict(RATE, 32, x0=0.3)
    ax = vt.plots.course(p, runs=Runs())
    pyplot.close(ax.figure)
    t, median = ax.lines[0].get_data()
    assert (t[-1], len(ax.lines)) == (80, 14)
    assert median[-1] == pytest.approx(p.at(80).quantile(0.5))


def test_the_command(capsys, tmp_path):
    def run(*words):
        assert main(["course", "--rate", "sine", "-S", "2", "32", *words]) == 0
        return capsys.readouterr().out

    c = vt.predict(RATE, [2, 32], shares=[0.2, 0.3, 0.5]).at([[100], [np.inf]])
    words = "--shares", ".2", ".3", ".5", "-t", "100", "inf", "--quantiles", "0.5"
    data = json.loads(run(*words, "--json"))
    assert (data["lost"], data["t"][1]) == (c.lost.tolist(), ["inf", "inf"])
    assert data["quantile"]["0.5"] == c.quantile(0.5).tolist()
    row = list(csv.DictReader(run(*words, "--csv").splitlines()))[4]
    assert (row["S"], row["opinion"], float(row["lost"])) == ("32.0", "1", c.lost[0, 1, 1])
    assert len(run("--points", "3", "--plot", str(tmp_path / "fan.svg")).splitlines()) == 10
    assert (tmp_path / "fan.svg").stat().st_size > 1000


@pytest.mark.parametrize("flags", ["-t 1 --to 5", "--to 0", "--points 1", "-t -3", "--quantiles 2"])
def test_the_command_refuses(capsys, flags):
    assert main(["course", "--rate", "sine", "-S", "2", *flags.split()]) == 2
    assert capsys.readouterr().err.count("\n") == 1
