"""``predict``'s results against the closed forms, for each kind of population."""

import json
import math

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import voter_theory as vt

SINE, LINEAR = 1.76681848456, 1.317831288269  # τ0 at r_d = 0.9, S = 32


def H(x):
    return -x * math.log(x) - (1 - x) * math.log1p(-x)


def test_the_papers_formulas():
    p = vt.predict(vt.sine(0.9), 32, N=2000, x0=0.2)
    scale = 2000 * SINE
    found = [p.T, p.T0, p.T1, p.exit_probability, p.decay_rate, p.T_hom, p.T_het]
    expected = [scale * H(0.2), -scale * 0.25 * math.log(0.2), -scale * 4 * math.log(0.8), 0.2]
    expected += [2 / scale, 2000 * H(0.2), 2000 * H(0.2) / math.sqrt(0.19)]
    assert_allclose(found, expected, rtol=1e-11)
    assert p.moment(3, given=1) == pytest.approx(1.73737364286 * scale**3, rel=1e-10)
    assert p.sf(0.5 * scale) == pytest.approx(0.354274567047, rel=1e-10)
    assert p.effective_rate(1.25) == pytest.approx(1 / 0.5291002422668, rel=1e-10)


@pytest.mark.parametrize("x0", [0, 1, lambda s: 0, lambda s: True])
def test_consensus_at_the_start(x0):
    p = vt.predict(vt.sine(0.9), 32, x0=x0)
    assert p.T == p.std == p.T_het == p.quantile(0.9) == 0
    assert p.cdf(0) == 1


def test_arrays_of_S_broadcast():
    S = np.array([0.5, 32, np.inf])
    p, one = vt.predict(vt.linear(0.9), S, x0=0.3), vt.predict(vt.linear(0.9), 32, x0=0.3)
    for name, value in one.to_dict().items():
        if name not in ("N", "N_eff", "method", "error"):
            assert_allclose(getattr(p, name)[1], value, rtol=1e-10, err_msg=name)
    t = np.array([100.0, 400.0])
    assert_allclose(p.cdf(t[:, None])[:, 1], one.cdf(t), rtol=1e-10)
    assert_allclose(p.cdf(p.quantile(0.4)), 0.4, rtol=1e-10)
    assert_allclose(p.tau([0.1, 0.25, 0.5])[1:], [1.585946703299, 1], rtol=1e-10)
    with pytest.raises(ValueError, match=r"t\[:, None\]"):
        p.cdf(t)


@pytest.mark.parametrize(
    "call",
    [
        lambda p: p.moment(-1),
        lambda p: p.moment(1.5),
        lambda p: p.moment(10**6),
        lambda p: p.moment(1, given=2),
        lambda p: p.quantile(1.5),
        lambda p: p.cdf(np.nan),
        lambda p: p.tau(np.inf),
    ],
)
def test_bad_arguments_to_methods(call):
    with pytest.raises(ValueError, match="must"):
        call(vt.predict(vt.sine(0.9), 32))


def groups(share=0.3, r_d=0.9):
    return [vt.Group(vt.sine(r_d), 32, share, x0=1.0), vt.Group(vt.linear(0.9), 32, x0=0.0)]


def test_groups_weigh_their_tau0():
    p = vt.predict(groups())
    tau0 = 0.3 * SINE + 0.7 * LINEAR
    assert_allclose([p.tau0, p.xi0], [tau0, 0.3 * SINE / tau0], rtol=1e-11)
    assert_allclose(p.tau(0.25), [0.5291002422668, 1.585946703299], rtol=1e-10)
    g = p.gradient("tau0", wrt=["groups[0].r_d", "groups[0].share"])
    assert_allclose(list(g.values()), [0.3 * 3.148337190353, SINE - LINEAR], rtol=1e-10)


def test_static_rates_are_constant_groups():
    expected = 600 * (2 + 1 + 0.5) / 3 * math.log(2)
    assert vt.predict([vt.Group(r) for r in (0.5, 1, 2)], N=600).T == pytest.approx(expected)
    assert vt.predict(np.tile([0.5, 1, 2], 200)).T == pytest.approx(expected)
    assert vt.predict(stats.randint(1, 3)).tau0 == pytest.approx(0.75, rel=1e-10)
    assert vt.predict(stats.gamma(5)).tau0 == pytest.approx(1 / 4, rel=1e-10)
    assert vt.predict(stats.lognorm(0.5)).tau0 == pytest.approx(math.exp(0.125), rel=1e-10)
    assert vt.predict(stats.expon()).T == np.inf


def test_many_opinions():
    shares = np.array([0.5, 0.3, 0.2])
    p = vt.predict(vt.sine(0.9), 32, shares=shares)
    assert_allclose(p.exit_probability, shares)
    assert p.T == pytest.approx(-500 * SINE * (1 - shares) @ np.log(1 - shares), rel=1e-11)


@pytest.mark.parametrize(
    "shares",
    [
        ["0.4 * (s < 0.5)", "0.6 * (s < 0.5)", "s >= 0.5"],
        lambda s: [0.4, 0.6, 0] if s < 0.5 else [0, 0, 1],
    ],
)
def test_many_opinions_from_a_phase_correlated_start(shares):
    late = 0.8051968470932
    p = vt.predict(vt.sine(0.9), 32, shares=shares)
    assert_allclose(p.xi0, [0.4 * (1 - late), 0.6 * (1 - late), late], rtol=1e-10)


def test_selection_with_groups():
    p = vt.predict(groups(), selection=0.004)
    assert p.exit_probability == pytest.approx(math.expm1(-2 * p.xi0) / math.expm1(-2), rel=1e-12)


def test_opinions_by_node_count_by_degree():
    graph = nx.karate_club_graph()
    x0 = {node: node == 33 for node in reversed(list(graph))}
    with pytest.warns(vt.ValidityWarning, match="too small"):  # of the time, from one holder
        p = vt.predict(vt.constant(), network=graph, x0=x0)
    assert p.exit_probability == p.weights[33] == pytest.approx(17 / 156)


@pytest.mark.parametrize(
    "arguments",
    [
        {"shares": [0.5, 0.3, 0.2], "selection": 0.01},
        {"phases": 0.0, "finite_size": True},
        {"rate": vt.steps([0, 0.5, 1], [1, 0]), "S": np.inf, "x0": lambda s: s},
    ],
)
def test_a_case_without_theory_points_to_the_simulator(arguments):
    with pytest.raises(vt.NoTheoryError, match=r"validation\.simulate"):
        vt.predict(**{"rate": vt.sine(0.9), "S": 32} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"N": 25, "S": 2048}, "finite_size=True"),
        ({"rate": vt.sine(1), "S": 1e6, "network": nx.complete_graph(100)}, "network is too small"),
        ({"selection": -0.3}, "too strong"),
        ({"rate": vt.steps([0, 0.99, 1], [1, 0]), "S": 1e6}, "too small"),
    ],
)
def test_validity_warnings_point_at_the_caller(arguments, message):
    with pytest.warns(vt.ValidityWarning, match=message) as caught:
        vt.predict(**{"rate": vt.sine(0.9), "S": 32} | arguments)
    assert caught[0].filename == __file__


def test_printouts(tmp_path):
    path = tmp_path / "<b>&$x$.csv"
    path.write_text("age,rate\n0,1\n80,1\n")
    p = vt.predict(vt.read_rate(path))
    assert "N = 500" in repr(p)
    assert "S = 80" in repr(p)
    assert "346.574" in repr(p)
    assert "&lt;b&gt;&amp;" in p._repr_html_()
    assert p.latex()._repr_latex_() == p.latex()
    assert json.loads(json.dumps(p.to_dict()))["T"] == pytest.approx(500 * math.log(2))
    assert "+80 rows" in repr(vt.predict(vt.sine(0.5), np.arange(100)))
