"""A prediction is of the model as it was given, whatever happens to its arguments later."""

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import voter_theory as vt

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")


def test_a_loop_variable_may_move_on():
    p = [vt.predict(lambda s: 1 + b * np.sin(2 * np.pi * s), 32) for b in (0.1, 0.9)][0]  # noqa: B023, RUF015
    expected = vt.predict(vt.sine(0.1), 32)
    assert p.T_het == pytest.approx(500 * np.log(2) / np.sqrt(1 - 0.1**2), rel=1e-10)
    assert p.gradient("T")["S"] == pytest.approx(expected.gradient("T")["S"], rel=1e-7)
    for plot in vt.plots.rate, vt.plots.sweep:
        highest = [plot(each).lines[0].get_ydata().max() for each in (p, expected)]
        assert highest[0] == pytest.approx(highest[1], rel=1e-6)
    pyplot.close("all")


@pytest.mark.parametrize("name", ["rate", "x0", "phases", "shares"])
def test_a_function_is_never_called_again(name):
    calls = []

    def function(s):
        calls.append(s)
        return [s / 2, 1 - s / 2] if name == "shares" else 0.25 + s / 2

    p = vt.predict(**{"rate": vt.sine(0.5), "S": 4, name: function})
    calls.clear()
    assert np.isfinite([p.T_het, p.T_hom, p.tau(0.3), p.finite_size_error]).all()
    assert p.latex() and repr(p)
    assert calls == []


def test_the_gradient_by_a_named_parameter_is_of_the_function_as_it_was():
    floor = np.array([1.0, 0.0])
    p = vt.predict(vt.rate(lambda s, a: jnp.sum(floor * s**0) + a * s, a=0.5), np.inf)
    floor[0] = 5.0
    # τ0 = ln(1 + a)/a
    assert p.gradient("tau0", wrt="a")["a"] == pytest.approx(4 / 3 - 4 * np.log(1.5), rel=1e-9)
    assert p.T_hom == pytest.approx(500 * np.log(2) / 1.25, rel=1e-10)


def test_a_rate_with_other_parameters_is_of_the_function_as_it_was():
    floor = [1.0]
    rate = vt.rate(lambda s, a: floor[0] + a * s, a=0.5)
    floor[0] = 5.0
    assert vt.predict(jax.tree.map(lambda a: 4 * a, rate), 0).tau0 == pytest.approx(0.5)


def test_a_distribution_a_graph_and_a_dict_may_change():
    def arguments():
        graph = nx.karate_club_graph()
        return stats.gamma(a=6.0), graph, {node: node % 2 for node in graph}

    (law, graph, x0), (same_law, same_graph, same_x0) = arguments(), arguments()
    p = vt.predict(law, network=graph, x0=x0)
    law.kwds["a"], x0[0] = 2.0, 1
    graph.remove_node(33)
    expected = vt.predict(same_law, network=same_graph, x0=same_x0)
    assert (p.T_het, p.tau(0.3), p.weights) == (expected.T_het, expected.tau(0.3), expected.weights)


def test_results_may_be_written_to():
    rate = vt.steps([0, 0.5, 1], [2.0, 0.5])
    p = vt.predict(rate, [1.0, 32.0])
    rate.parameters["values"][0] = 100
    for name in "S", "tau0", "time_scale", "T_het", "T_hom", "xi0", "win_probabilities", "error":
        getattr(p, name)[...] = 7
    assert p.to_dict() == vt.predict(vt.steps([0, 0.5, 1], [2.0, 0.5]), [1.0, 32.0]).to_dict()


def test_what_is_remembered_is_exact_at_a_jump_and_accurate_at_a_zero():
    s = np.array([0, 0.3, np.nextafter(0.3, 1), 0.5, np.nextafter(0.5, 0), 0.77])
    for function in lambda s: 0.1 + (s <= 0.3) + (s >= 0.5), lambda s: 0.1 + (s > 0):
        assert vt.rate(function)(s).tolist() == function(s).tolist()
    assert vt.predict(lambda s: s**0.6, np.inf).tau0 == pytest.approx(2.5, rel=1e-10)
    assert vt.predict(lambda s: 1 + np.sin(2 * np.pi * s), np.inf).T == np.inf
