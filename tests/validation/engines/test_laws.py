"""Whole distributions of (time, winner), against the master equation.

With 40,000 runs the bound below is 0.0135. By the Dvoretzky–Kiefer–Wolfowitz inequality a right
engine exceeds it with chance under 1e-6, and an error of 0.025 anywhere in the joint distribution
function (about 7% in the time scale) is missed with chance under 1e-4. The mean is held to 5
standard errors, about 2%.
"""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import special, stats

from validation.engines import prepare
from validation.exact import solve
from voter_theory.arguments._build import build_model
from voter_theory.arguments._group import Group
from voter_theory.model._families import linear, quadratic, sine, steps

RUNS = 40_000
PHASES = [0.05, 0.3, 0.45, 0.7, 0.95]
KITE = nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2), (3, 4)])
ARCS = nx.DiGraph()
ARCS.add_weighted_edges_from(
    [(0, 1, 1), (1, 2, 3), (2, 0, 0.5), (1, 0, 2), (2, 3, 1), (0, 3, 5), (3, 4, 1), (1, 4, 0.2)]
)
DIRECTED = {"network": ARCS, "weight": "weight"}
SPIKE = steps([0, 0.3, 0.3002, 1], [1, 1e4, 0.5])
RESTING = steps([0, 0.2, 0.25, 1], [2, 9, 0])


def annealed(degrees):
    """The weighted graph on which i copies any other j in proportion to its degree."""
    return {"network": np.outer(degrees, np.ones(len(degrees))), "weight": True}


FORWARD = {
    "constant": build_model(2.0, N=12, x0=0.25),
    "selection": build_model(1.0, N=16, x0=0.4, selection=0.05),
    "sine": build_model(sine(0.9), 3, phases=PHASES, x0=[1, 0, 0, 1, 0]),
    "in phase": build_model(linear(1.0), 8, N=5, phases=0.0),
    "random phases": build_model(quadratic(0.9), 6, N=4),
    "by phase": build_model(linear(0.9), 10, N=4, x0=lambda s: 1 - s),
    "density": build_model(sine(0.9), 10, N=4, phases=lambda s: 2 * s * (s < 0.6)),
    "long period": build_model(sine(0.9), 60, phases=PHASES, x0=[1, 0, 0, 1, 0]),
    "zeros": build_model(RESTING, 4, phases=PHASES),
    "spike": build_model(SPIKE, 2, phases=PHASES, x0=[1, 1, 0, 0, 0]),
    "S = 0": build_model(quadratic(0.9, 2), 0, N=6),
    "S = inf": build_model(linear(0.7), np.inf, N=4),
    "static": build_model([0.2, 0.3, 1, 1, 9], x0=[1, 0, 0, 0.5, 1]),
    "zealot": build_model([0, 1, 2, 3], x0=[1, 0, 0, 1]),
    "lognormal": build_model(stats.lognorm(0.7), N=3),
    "groups": build_model(
        [Group(sine(0.9), 2, 0.4, 1.0, phases=0.5), Group(linear(0.9, 3), 7, x0=0.3, phases=0.1)],
        N=5,
    ),
    "groups on a graph": build_model(
        [Group(sine(0.9), 2, 0.4), Group(4.0)], phases=PHASES, network=KITE, selection=-0.4
    ),
    "spike among groups": build_model([Group(SPIKE, 2, 0.6, phases=0.2), Group(0.7)], N=5),
    "opinions": build_model(sine(0.9), 3, phases=PHASES, shares=[0.2, 0.4, 0.4], selection=0.5),
    "opinions by phase": build_model(
        1.0, N=4, shares=[lambda s: s / 2, lambda s: 1 - s, lambda s: s / 2], selection=-0.5
    ),
    "directed": build_model(linear(0.9), 4, phases=PHASES, x0=[1, 0, 0, 1, 0], **DIRECTED),
}
LINEAGE = {
    "constant": build_model(2.0, N=60, x0=0.1),
    "several words of bits": build_model(1.0, N=150, x0=0.3),
    "sawtooth": build_model(quadratic(0.9), 6, N=4),
    "graph": build_model(linear(0.9), 3, network=nx.star_graph(3), x0=0.25),
    "opinions": build_model(1.0, network=KITE, shares=[0.2, 0.4, 0.4]),
    "directed": build_model(1.0, **DIRECTED),
    "static": build_model([0.5, 0.7, 1, 1, 2], network=KITE),
    "static, queued": build_model([0.1, 0.3, 1, 1, 90], **DIRECTED),
    "spike": build_model(SPIKE, 2, N=3),
    "zeros": build_model(RESTING, 5, N=3),
    "groups": build_model([Group(sine(0.9), 2), Group(linear(0.9, 2), 7)], N=4),
}


def distance(runs, exact, scale=1.0):
    """The largest error in P(T ≤ t, winner), over a grid of t and all winners."""
    t = np.quantile(runs.times, np.linspace(0.02, 0.98, 13))
    errors = [
        ((runs.times[:, None] <= t) & (runs.winners[:, None] == k)).mean(0)
        - (chance * exact.cdf(t / scale, given=k) if chance > 1e-12 else 0)
        for k, chance in enumerate(exact.win_probabilities)
    ]
    return max(np.abs(errors).max(), np.abs(np.sum(errors, 0)).max())


def bound(runs):
    return math.sqrt(math.log(2 / 1e-6) / (2 * runs))


def check(model, method, count=RUNS, like=None, wheel=False):
    engine = prepare(model, method)
    if wheel:
        vars(engine)["_cost"] = engine._cost._replace(queued=False, wheel=True)
    runs, exact = engine.run(1, 0, count), solve(like or model, 256)
    assert distance(runs, exact) < bound(count)
    error = math.hypot(exact.std / math.sqrt(count), exact.error * exact.T)
    assert abs(runs.times.mean() - exact.T) < 5 * error


@pytest.mark.parametrize("name", FORWARD)
def test_forward_has_the_exact_law(name):
    check(FORWARD[name], "forward")


@pytest.mark.parametrize("name", LINEAGE)
def test_lineage_has_the_exact_law(name):
    check(LINEAGE[name], "lineage")


@pytest.mark.parametrize("count", [RUNS, pytest.param(1_000_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["long period", "in phase", "random phases", "zeros", "directed"])
def test_a_wheel_has_the_exact_law(name, count):
    """So few agents would not be given one."""
    check(FORWARD[name], "forward", count, wheel=True)


def test_a_wheel_serves_the_annealed_network():
    degrees, common = [1, 8, 2, 9, 1], {"rate": sine(0.9), "S": 3, "phases": PHASES, "x0": 0.4}
    like = build_model(**common, **annealed(degrees))
    check(build_model(**common, network=degrees), "forward", like=like, wheel=True)


@pytest.mark.parametrize("method", ["forward", "lineage"])
def test_a_regular_graph_has_the_exact_law(method):
    check(build_model(1.0, network=nx.cycle_graph(6), x0=1 / 3), method)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sine", "zeros", "spike", "static", "directed"])
def test_forward_is_exact_to_a_few_parts_in_a_thousand(name):
    check(FORWARD[name], "forward", 1_000_000)


@pytest.mark.parametrize("method", ["forward", "lineage"])
def test_a_degree_sequence_runs_on_the_annealed_network(method):
    degrees = [1, 8, 2, 9, 1]
    like = build_model(1.0, x0=0.4, **annealed(degrees))
    check(build_model(1.0, x0=0.4, network=degrees), method, like=like)


def test_a_narrow_peak_in_plain_python_has_the_law_of_its_integral():
    """Two agents in phase agree at the first update: P(T > t) = exp(−2 S R(t / S))."""
    height, width, S = 3000, 3e-4, 0.4

    def rate(s):
        return 0.3 + height * math.exp(-(((s - 0.6) / width) ** 2)) if s < 0.8 else 0.0

    def R(s):
        area = height * width * math.sqrt(math.pi) / 2 * (1 + special.erf((s - 0.6) / width))
        return 0.3 * np.minimum(s, 0.8) + area

    turns, s = divmod(prepare(build_model(rate, S, N=2, phases=0.0)).run(1, 0, RUNS).times / S, 1)
    assert stats.kstest(2 * S * (turns * R(1.0) + R(s)), "expon").statistic < bound(RUNS)


def test_the_check_rejects_a_clock_that_is_five_percent_wrong():
    model = FORWARD["constant"]
    assert distance(prepare(model, "forward").run(1, 0, RUNS), solve(model), 1.05) > bound(RUNS)


@pytest.mark.parametrize(("method", "cases"), [("forward", FORWARD), ("lineage", LINEAGE)])
def test_the_cases_cover_thinning_and_the_queue(method, cases):
    assert prepare(cases["spike"], method)._cost.queued
    assert not prepare(cases["groups"], method)._cost.queued


@pytest.mark.parametrize("S", [pytest.param(1e-9, marks=pytest.mark.slow), 0.7, 1e13])
def test_the_engines_agree_over_many_blocks(S):
    """Two samples of 4,000 runs: a difference of 0.08 in distribution is missed once in 100."""
    model = build_model(quadratic(0.9), S, N=40, x0=0.3)
    assert prepare(model, "forward")._cost.wheel
    forward, lineage = (
        prepare(model, m).run(k, 0, 4000) for k, m in enumerate(["forward", "auto"])
    )
    assert stats.ks_2samp(forward.times, lineage.times).pvalue > 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("rate", [linear(0.9), SPIKE, RESTING])
def test_the_engines_agree_on_a_real_graph(rate):
    model = build_model(rate, 5, network=nx.karate_club_graph(), weight="weight")
    forward, lineage = prepare(model, "forward").run(0, 0, 20_000), prepare(model).run(1, 0, RUNS)
    assert stats.ks_2samp(forward.times, lineage.times).pvalue > 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("method", ["forward", "lineage"])
def test_the_mean_time_of_five_hundred_agents(method):
    """The birth–death chain's closed form, to 5 standard errors, which are 2.6%."""
    N, k = 500, 250
    T = (N - 1) / N * k * (sum(1 / np.arange(k, N)) + sum(1 / np.arange(k + 1, N)))
    times = prepare(build_model(1.0, N=N), method).run(0, 0, 20_000).times
    assert abs(times.mean() - T) < 5 * stats.sem(times)


def test_a_long_period_costs_lineages_nothing():
    """At S = 1e9 all but the resting agents agree at once, and the times scale with S."""
    times = [
        prepare(build_model(RESTING, S, N=20)).run(k, 0, 4000).times / S
        for k, S in enumerate([1e5, 1e9])
    ]
    assert stats.ks_2samp(*times).pvalue > 1e-5
