import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from voter_theory.model._network import as_network
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.networks._meeting_samples import estimate_meeting, neighbour_sampler
from voter_theory.reduction.networks._meeting_times import solve_meeting
from voter_theory.reduction.networks._size import effective_size
from voter_theory.reduction.networks._spectrum import relaxation_time


def both(graph, weight=None, seed=0):
    network = as_network(graph, weight)
    P, pi = network.copying, stationary(network)
    estimate = estimate_meeting(P, pi, relaxation_time(P, pi), seed)
    return estimate, solve_meeting(P, pi, not network.directed)


@pytest.mark.parametrize(
    ("graph", "weight"),
    [
        (nx.barabasi_albert_graph(200, 2, seed=0), None),
        (nx.gnm_random_graph(150, 1200, seed=0, directed=True), None),
        (nx.les_miserables_graph(), "weight"),
    ],
)
def test_the_estimate_is_within_its_error_of_the_solution(graph, weight):
    """The standard error is under 0.6%, so a bias of 3% would be caught."""
    estimate, exact = both(graph, weight)
    assert estimate.error < 0.006
    assert estimate.mean == pytest.approx(exact.mean, rel=3.5 * estimate.error)
    assert estimate.decay / estimate.mean == pytest.approx(exact.decay / exact.mean, abs=0.03)
    np.testing.assert_allclose(estimate.starts / exact.starts, 1, atol=0.06)


@pytest.mark.slow
def test_the_error_is_the_spread_between_seeds_and_there_is_no_bias():
    """The mean of 20 has an error of 0.06%; counting one step too few would be 0.5%."""
    pairs = [both(nx.barabasi_albert_graph(200, 2, seed=0), seed=seed) for seed in range(20)]
    z = np.array([(guess.mean / exact.mean - 1) / guess.error for guess, exact in pairs])
    assert abs(z.mean()) < 3.5 / np.sqrt(len(z))
    assert 0.4 < z.std() < 1.5


def test_a_trap_that_outlasts_the_walk_shows_in_the_error():
    estimate, exact = both(nx.lollipop_graph(60, 20))
    assert 0.05 < abs(estimate.mean / exact.mean - 1) < estimate.error


def test_neighbours_are_drawn_by_weight():
    """With 200,000 draws, χ² notices one of the larger chances being 10% wrong."""
    weights = np.random.default_rng(0).lognormal(0, 1.5, (40, 40))
    P = as_network(weights, True).copying
    step = neighbour_sampler(P, np.random.default_rng(1))
    for node in (0, 17, 39):
        counts = np.bincount(step(np.full(200_000, node)), minlength=40)
        assert counts[node] == 0
        assert stats.chisquare(np.delete(counts, node), 200_000 * P[[node]].data).pvalue > 1e-3


def test_a_large_graph_is_sampled_and_escapes_as_a_tree_does():
    """On a q-regular tree a parting pair stays apart with chance (q − 2)/(q − 1)."""
    size = effective_size(as_network(nx.random_regular_graph(4, 10_000, seed=0)))
    assert (size.method, size.sampled, size.caveat) == ("meeting", True, None)
    assert 0 < size.error < 0.005
    assert size.size == pytest.approx(15_000, rel=0.01)


@pytest.mark.slow
def test_a_huge_ring_ends_and_owns_up():
    size = effective_size(as_network(nx.cycle_graph(20_000)))
    assert size.error >= 1
    assert "lineage" in size.caveat


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")
def test_a_million_edges_fit_in_two_gigabytes():
    script = """
import numpy as np, voter_theory as vt
from scipy import sparse
ends = np.random.default_rng(0).permutation(np.repeat(np.arange(100_000), 20)).reshape(2, -1)
half = sparse.coo_array((np.ones(10**6), tuple(ends)), shape=(100_000,) * 2)
print(vt.predict(vt.linear(0.9), 32, network=half + half.T).N_eff)
# Not ru_maxrss, which may keep the peak of the process that started this one.
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    size, kilobytes = map(float, run.stdout.split())
    assert size == pytest.approx(100_000 * 19 / 18, rel=0.01)
    assert kilobytes < 2e6
