"""Valid arguments that are easily meant another way get the right reading, or a message."""

import functools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.polynomial import Polynomial
from scipy import interpolate, stats

import voter_theory as vt

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")

SINE = vt.sine(0.5)
AGES, RATES = np.array([0, 20, 40, 80.0]), np.array([3, 1, 0.5, 0.2])
FITS = {
    "interp1d": interpolate.interp1d,
    "pchip": interpolate.PchipInterpolator,
    "b-spline": functools.partial(interpolate.make_interp_spline, k=1),
    "fitpack": functools.partial(interpolate.InterpolatedUnivariateSpline, k=1),
    "polynomial": lambda x, y: Polynomial.fit(x, y + 1, 2),
    "interp": lambda x, y: functools.partial(np.interp, xp=x, fp=y),
}


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_a_curve_fitted_to_ages_warns_and_one_fitted_to_phases_does_not(fit):
    f = fit(AGES, RATES)
    for rate in f, vt.rate(f):
        with pytest.warns(UserWarning, match=r"from 0 to 80.*lambda s: f\(0 \+ 80 \* s\)"):
            vt.predict(rate, 80)
    assert vt.predict(fit(AGES / 80, RATES), 80).T == pytest.approx(
        vt.predict(lambda s: f(0 + 80 * s), 80).T, rel=1e-9
    )


def test_the_remedy_gives_the_tables_answer():
    f = interpolate.interp1d(AGES, RATES)
    assert vt.predict(lambda s: f(80 * s), 80).T == pytest.approx(658.6, abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": lambda s: np.interp(s, AGES, RATES)}, "one straight line"),
        ({"rate": lambda s: interpolate.interp1d(AGES, RATES)(s)}, "one straight line"),
        ({"phases": stats.norm(40, 10)}, "100% of the distribution"),
        ({"phases": stats.norm(0.9, 0.1)}, "16% of the distribution"),
        ({"phases": stats.norm(40, 10).pdf}, "made for values from 16.7"),
        ({"x0": stats.norm(40, 10).cdf}, "x0 was made for"),
        ({"x0": np.linspace(0, 1, 101)}, "101 agents, with one result"),
        ({"shares": [[0.1, 0.9], [0.5, 0.5]]}, "not as a sweep"),
        ({"rate": stats.gamma(3)}, "S has no effect"),
        ({"rate": [vt.Group(SINE), vt.Group(stats.gamma(3), S=2)]}, "S has no effect"),
        ({"rate": [vt.Group(SINE, 2), vt.Group(SINE, 4)]}, "S has no effect"),
        ({"rate": vt.Group(SINE, shares=[0.3, 0.7]), "x0": 0.2}, "x0 has no effect"),
        ({"rate": vt.Group(SINE, phases=0.1), "phases": 0.2}, "phases has no effect"),
        ({"network": [3] * 50, "weight": "w"}, "weight has no effect"),
    ],
)
def test_warnings(arguments, message):
    with pytest.warns(UserWarning, match=message):
        vt.predict(**{"rate": SINE, "S": 8} | arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"rate": lambda s: np.interp(80 * s, AGES, RATES)},
        {"rate": lambda s: np.interp(s, [0, 1], [3, 1])},
        {"rate": lambda s: max(1 - s / 10, 0)},
        {"rate": "max(1 - s/2, 0.1)"},
        {"rate": "1 + s/10"},
        {"phases": stats.beta(2, 3)},
        {"x0": stats.norm(0.5, 0.3).cdf},
        {"x0": np.linspace(0, 1, 101), "N": 101},
        {"x0": np.arange(100) % 2},
        {"rate": [vt.Group(stats.gamma(3), x0=0.1), vt.Group(SINE)], "x0": 0.2},
    ],
)
def test_their_proper_uses_are_quiet(arguments):
    assert vt.predict(**{"rate": SINE, "S": 8} | arguments).T > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": stats.gamma}, r"family of distributions.*gamma\(a\)"),
        ({"phases": stats.beta}, r"beta\(a, b\)"),
        ({"x0": stats.beta(2, 2)}, "x0 must be a function of phase"),
        ({"phases": stats.poisson(2)}, "must be a function of phase"),
        ({"rate": np.ma.masked_greater([1.0, 2.0, 999.0], 100)}, "masked entries"),
        ({"S": [1.0, np.ma.masked]}, "S has masked entries"),
        ({"rate": lambda s: np.ma.log(np.atleast_1d(s) - 0.5) ** 2}, "a masked value"),
        ({"x0": pd.Series([0, 1], list("ab")), "phases": pd.Series([0, 0], list("ac"))}, "labels"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(ValueError, match=message):
        vt.predict(**{"rate": SINE, "S": 8} | arguments)


@pytest.mark.parametrize("labels", [list("abc"), [2, 0, 1]])
@pytest.mark.parametrize("kind", [pd.Series, dict])
def test_series_go_by_label_without_a_network(labels, kind):
    """An agent weighs 1/r: here 1/4, 1/2 and 1."""
    rates = pd.Series([4.0, 2.0, 1.0], labels)
    opinions = kind(pd.Series([1, 0, 0], labels).iloc[::-1])
    assert vt.predict(rates, x0=opinions).exit_probability == pytest.approx(1 / 7)


def test_a_plain_list_cannot_stand_between_two_orders():
    phases = pd.Series([0.1, 0.6], list("ab"))
    assert vt.predict(SINE, 8, phases=phases, x0=[0, 1]).N == 2
    with pytest.raises(ValueError, match="different orders"):
        vt.predict([1.0, 2.0], phases=phases, x0=pd.Series([0, 1], list("ba")))


def test_tables_and_degrees_go_by_label():
    table = vt.table(pd.Series(AGES), pd.Series(RATES).iloc[::-1])
    assert table(0.25) == pytest.approx(1)
    degrees = pd.Series(dict(nx.star_graph(3).degree)).iloc[::-1]
    p = vt.predict(1.0, network=degrees, x0=pd.Series([1, 0, 0, 0]))
    assert p.exit_probability == pytest.approx(0.5)
