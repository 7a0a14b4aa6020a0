from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import validation
import voter_theory as vt
from voter_theory.model._network import as_network
from voter_theory.reduction.networks import _size as _network_size
from voter_theory.reduction.networks._size import effective_size

RATE, PERIODS = vt.linear(0.9), [2, 32, 2048]
REAL = Path(__file__).parents[4] / "shared" / "networks"


def simulated(graph, S, runs, **model):
    return validation.simulate(
        RATE, S, network=graph, runs=runs, method="lineage", workers=1, progress=False, **model
    )


def test_auto_takes_what_the_input_allows():
    graph = nx.complete_graph(50)
    solved, degrees = effective_size(as_network(graph)), as_network([49] * 50)
    assert (solved.method, solved.sampled, solved.caveat) == ("meeting", False, None)
    assert solved.size == pytest.approx(49**2 / 50)
    assert effective_size(degrees).method == "degree"
    assert vt.predict(vt.constant(2), 1, network=degrees).time_scale == pytest.approx(25)
    with pytest.raises(ValueError, match="method='degree'"):
        effective_size(degrees, "meeting")


def test_the_graphs_work_is_done_once(monkeypatch):
    calls, solve = [], _network_size.solve_meeting
    monkeypatch.setattr(_network_size, "solve_meeting", lambda *a: calls.append(a) or solve(*a))
    graph = nx.gnm_random_graph(61, 300, seed=0)
    times = [vt.predict(RATE, S, network=graph).T for S in (2, [32, 2048])]
    assert times[0] < times[1][0] < times[1][1]
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("graph", "method", "reason"),
    [
        (nx.star_graph(200), "meeting", "act like only"),
        (nx.star_graph(200), "degree", "act like only"),
        (nx.cycle_graph(100), "meeting", "meet before they mix"),
        (nx.cycle_graph(100), "degree", "to mix"),
        (nx.cycle_graph(30, nx.DiGraph), "meeting", "meet before they mix"),
        (nx.barbell_graph(30, 0), "meeting", "meet before they mix"),
        (nx.path_graph(5, nx.DiGraph), "meeting", "copies no one"),
        (
            nx.compose(nx.complete_graph(40, nx.DiGraph), nx.path_graph(range(39, 99), nx.DiGraph)),
            "meeting",
            "lags behind",
        ),
    ],
)
def test_graphs_with_no_slow_stage_warn(graph, method, reason):
    with pytest.warns(vt.ValidityWarning, match=f"no slow stage.*{reason}.*lineage"):
        assert 0 < vt.predict(RATE, 32, network=graph, method=method).T < np.inf


@pytest.mark.parametrize(
    "graph",
    [nx.karate_club_graph(), nx.grid_2d_graph(12, 12), nx.random_regular_graph(3, 100, seed=0)],
)
@pytest.mark.parametrize("method", ["degree", "meeting"])
def test_ordinary_graphs_do_not(graph, method):
    assert effective_size(as_network(graph), method).caveat is None


def test_hubs_against_simulation():
    """The standard error is 0.6%. The plain formula is 10% low here, and must be rejected."""
    graph = nx.barabasi_albert_graph(200, 2, seed=11)
    p, true = vt.predict(RATE, 2048, network=graph), simulated(graph, 2048, 16_000)
    assert pytest.approx(true.T, rel=0.05) == p.T
    assert p.std == pytest.approx(true.std, rel=0.07)
    assert p.N_eff * p.tau0 * np.log(2) != pytest.approx(true.T, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph",
    [
        nx.random_regular_graph(3, 200, seed=11),
        nx.barabasi_albert_graph(300, 3, seed=11),
        nx.powerlaw_cluster_graph(200, 2, 0.5, seed=11),
        nx.gnm_random_graph(260, 780, seed=11, directed=True),
        nx.planted_partition_graph(2, 100, 0.1, 0.001, seed=11),
        nx.grid_2d_graph(10, 20),
    ],
)
@pytest.mark.parametrize("x0", [0.5, 0.2])
def test_five_percent_on_random_graphs(graph, x0):
    """The standard error is about 1%, so an error of 8% would be caught."""
    graph = vt.largest_component(graph)
    p = vt.predict(RATE, PERIODS, x0=x0, network=graph)
    np.testing.assert_allclose(p.T, simulated(graph, PERIODS, 10_000, x0=x0).T, rtol=0.05)


@pytest.mark.parametrize(
    ("file", "times", "tolerance"),
    [
        ("out.arenas-jazz", [107.9, 139.1, 171.2], 0.03),
        ("got-edges.csv", [51.1, 66.3, 84.4], 0.05),
        ("netscience.gml", [644.6, 801.3, 1006.6], 0.04),
    ],
)
def test_real_networks_against_independent_samples(file, times, tolerance):
    """Each time is the mean of 10,000 exact samples, with a standard error under 0.9%."""
    if not (REAL / file).exists():
        pytest.skip("the real networks are not distributed with the project")
    graph = vt.read_network(REAL / file, largest_component=True)
    np.testing.assert_allclose(vt.predict(RATE, PERIODS, network=graph).T, times, rtol=tolerance)
