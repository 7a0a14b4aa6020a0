"""Influence, survival, intervals, reset and update become a model, or a clear error."""

import argparse

import jax
import networkx as nx
import numpy as np
import pytest
from scipy import stats

import voter_theory as vt
from voter_theory.arguments import build_model
from voter_theory.cli._flags import add_model_flags, model_arguments
from voter_theory.model import ages_of, describe, parameters, quantiles_of, survey_of, varied

KITE = nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2), (3, 4)])
LIFE = vt.table([0, 40, 80], [1000, 800, 0])
FERTILE = vt.table([15, 25, 50], [0, 2, 0])


@pytest.mark.parametrize(
    ("message", "arguments"),
    [
        ("survival rises near age 40", {"survival": vt.table([0, 40, 80], [1, 0.5, 0.6])}),
        ("survival rises", {"survival": "s < 0.3 or s > 0.31"}),
        ("survival must be positive", {"survival": 0}),
        ("not one value per agent", {"survival": [1, 0.5]}),
        ("zero everywhere", {"influence": "0 * s"}),
        ("zero for everyone", {"influence": 0}),
        ("zero for everyone", {"influence": [0, 0, 0]}),
        ("zero for everyone", {"influence": "s > 0.6", "survival": "s < 0.6"}),
        ("negative", {"influence": "s - 0.1"}),
        ("negative", {"influence": [1, -1]}),
        ("negative", {"influence": stats.norm()}),
        ("3 from the influence", {"influence": [1, 2, 3], "N": 4}),
        ("needs births", {"rate": 0}),
        ("must be positive", {"survival": 1, "S": 0}),
        ("longest life", {"survival": 1, "S": None}),
        ("nobody reaches", {"survival": "s < 0.5", "phases": 0.7}),
        ("nobody reaches", {"survival": "s < 0.5", "phases": "1 + s"}),
        ("one rate for each", {"rate": stats.gamma(2), "survival": 1}),
        ("one value for each", {"influence": stats.gamma(2), "survival": 1}),
        ("no influence in any Group", {"rate": [vt.Group(1, influence=[1, 2])]}),
        ("all start at phase 0", {"rate": "1 - s", "reset": "change", "x0": "s"}),
        ("needs a network", {"update": "link"}),
        ("never stretched", {"rate": vt.table([0, 60], [2, 1]), "survival": LIFE}),
        ("never stretched", {"influence": vt.table([0, 1], [2, 0]), "survival": LIFE}),
        ("never stretched", {"rate": vt.table([5, 80], [2, 1]), "influence": LIFE}),
        ("how long a life is", {"influence": FERTILE, "survival": 1, "S": None}),
        ("real number", {"influence": vt.intervals(1.0)}),
    ],
)
def test_bad_input_gets_a_clear_error(message, arguments):
    with pytest.raises(ValueError, match=message):
        build_model(**{"rate": 1.0, "S": 5} | arguments)


@pytest.mark.parametrize(
    ("message", "arguments"),
    [
        ("means what 1 does", {"rate": 1.0, "S": 5, "survival": 0.9}),
        ("has no effect", {"rate": 1.0, "reset": "change"}),
        ("S has no effect", {"rate": vt.intervals(2.0), "S": 5}),
        ("has no effect", {"rate": [vt.Group(1, survival=1)], "S": 5, "survival": 1}),
    ],
)
def test_input_that_is_probably_a_mistake_warns(message, arguments):
    with pytest.warns(UserWarning, match=message):
        build_model(**arguments)


def test_tables_keep_their_ages():
    rate = vt.table([0, 20, 100], [3, 1, 0.2])
    cohort = build_model(rate, influence=FERTILE, survival=LIFE).cohorts[0]
    ages = np.array([0, 10, 20, 25, 37.5, 60, 79])
    assert cohort.S == 80 and ages_of(cohort.rate) == ages_of(cohort.influence) == (0, 80)
    assert cohort.rate(ages / 80) == pytest.approx(rate(ages / 100))
    assert cohort.influence(ages / 80) == pytest.approx([0, 0, 1, 2, 1, 0, 0])
    assert cohort.alive(np.array([0, 0.5])) == pytest.approx([1, 0.8])
    by_formula = build_model(0, 100, influence=FERTILE, survival="1 - s").cohorts[0]
    assert by_formula.influence(0.25) == pytest.approx(2)
    inertia = build_model(vt.table([0, 8], [1, 0.1]), survival=LIFE, reset="change").cohorts[0]
    assert inertia.rate(np.array([4, 8, 60]) / 80) == pytest.approx([0.55, 0.1, 0.1])


@pytest.mark.parametrize(
    ("lengths", "moments"),
    [
        (2.0, [2, 4, 8]),
        ([0, 1, 2], [1, 5 / 3, 3]),
        (stats.gamma(2), [2, 6, 24]),
        (stats.lognorm(1.5), np.exp(1.125 * np.array([1, 4, 9]))),
        (stats.geom(0.5), [2, 6, 26]),
        # SciPy 1.15 added this second kind of distribution.
        (getattr(stats, "Uniform", lambda a, b: stats.uniform())(a=0, b=1), [1 / 2, 1 / 3, 1 / 4]),
        (stats.pareto(2.5), [5 / 3, 5, np.inf]),
        (stats.pareto(2), [2, np.inf, np.inf]),
        (stats.invweibull(1.5), [2.678938534707748, np.inf, np.inf]),
    ],
)
def test_the_moments_of_intervals(lengths, moments):
    law = vt.intervals(lengths, scale=3)
    assert law.moments == pytest.approx(np.multiply(moments, [3, 9, 27]), rel=1e-12)
    assert survey_of(quantiles_of(law)).pieces.mean() == pytest.approx(moments[0], rel=1e-9)
    assert law.sf([-1, np.inf]).tolist() == [1, 0]


@pytest.mark.parametrize(
    "lengths",
    [[1, -1], [0, 0], [], [[1]], [np.nan], "1", stats.norm(5), stats.pareto(1), stats.gamma(-1)],
)
def test_bad_intervals_are_refused(lengths):
    with pytest.raises(ValueError, match="intervals"):
        vt.intervals(lengths)


def test_every_parameter_can_be_varied():
    groups = [vt.Group(vt.intervals([1.0, 3.0]), influence=vt.linear(0.5)), vt.Group(0.0)]
    model = build_model(groups, 5, survival=vt.rate("1 - s^k", k=3))
    names = "intervals.scale", "intervals.observed", "influence.r_d", "survival.k", "S"
    assert {f"groups[0].{name}" for name in names} < parameters(model).keys()
    assert varied(model, {"groups[0].intervals.scale": np.float64(2)}).cohorts[0].rate(0) == 0.25

    def measure(x):
        rate, survival = vt.intervals(stats.gamma(2), scale=x), vt.steps([0, 0.5, 1], [2, x])
        cohort = build_model(rate, 5, survival=survival, influence=[x, 1]).cohorts[0]
        return cohort.S * (cohort.intervals.moments[1] + cohort.alive(0.7))

    both = jax.jit(jax.value_and_grad(measure))
    assert both(1.0)[1] == pytest.approx(5 * 12.5)
    assert np.isnan(both(3.0)).all()


def test_the_known_exit_probabilities_of_each_update():
    degrees = np.array([3, 2, 2, 2, 1])
    for update, power in ("voter", 1), ("link", 0), ("invasion", -1):
        with pytest.warns(vt.ValidityWarning):
            p = vt.predict(2.0, network=KITE, update=update)
        expected = degrees ** float(power)
        assert list(p.weights.values()) == pytest.approx(expected / expected.sum())
    assert p.gradient("tau0", wrt="r0")["r0"] == pytest.approx(-p.tau0 / 2)
    rates = build_model(2.0, network=KITE, update="invasion").cohorts[0].rate.rates
    assert rates == pytest.approx([3, 5 / 3, 5 / 3, 8 / 3, 1])


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
def test_selection_under_link_update_is_that_of_a_well_mixed_population():
    graph, start = nx.barabasi_albert_graph(50, 3, seed=1), {"x0": 0.2, "selection": 0.02}
    found = vt.predict(1.0, network=graph, update="link", **start).exit_probability
    assert found == pytest.approx((1 - 0.98**10) / (1 - 0.98**50), rel=0.01)


def test_reset_has_no_theory():
    with pytest.raises(vt.NoTheoryError, match=r"validation\.simulate"):
        vt.predict("1 - 0.9*s", 9, reset="change")


def test_the_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "life.csv").write_text("age,deaths,number\n0,4,10\n40,6,6\n80,0,0\n")
    (tmp_path / "gaps.txt").write_text("days\n1\n3\n")
    add_model_flags(parser := argparse.ArgumentParser())

    def described(*words):
        return describe(build_model(**model_arguments(parser.parse_args(words))))[-1]

    found = described("--rate", "0", "--survival", "life.csv", "age", "number", "--influence", "s")
    assert "S = 80, influence = s, survival = table of 3 rows" in found
    assert "2 observed intervals of mean 2" in described("--intervals", "gaps.txt")
    found = described("--group", "intervals=gamma(2, scale=3); survival=1 - s; S=4")
    assert "gamma intervals of mean 6, S = 4, survival = 1 - s" in found
    for words, message in (
        ("--rate 0 --survival life.csv", "--survival life.csv AGE VALUE"),
        ("--intervals gamma", "parameters of gamma are a, loc, scale"),
        ("--intervals describe(1)", "no distribution"),
        ("--intervals 1 --rate sine", "takes the place of a rate"),
    ):
        with pytest.raises(ValueError, match=message):
            described(*words.split())
