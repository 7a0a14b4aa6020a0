import networkx as nx
import numpy as np
import pytest

import voter_theory as vt
from voter_theory.model._network import as_network
from voter_theory.reduction.networks._cascade import _levels, island_times, screening
from voter_theory.reduction.networks._size import effective_size


def level_times(graph):
    return effective_size(as_network(graph)).cascade.times


@pytest.mark.parametrize("N", [2, 48, 49, 1000, 2_000_000])
def test_the_levels_cover_every_k_once(N):
    k, kingman = _levels(N)
    assert kingman.sum() == pytest.approx(1 - 1 / N, rel=1e-14)
    assert k[0] == 2 and k[-1] <= N and len(k) < 250


def test_the_complete_graph_is_kingmans():
    k = np.arange(2, 41)
    np.testing.assert_allclose(level_times(nx.complete_graph(40)), 39 / (k * (k - 1)), rtol=1e-6)


def test_a_ring_is_near_its_exact_times():
    """They are 2N² / [3 (k − 1) k (k + 1)]; Kingman's are 25% low at k = 2, 75% high at k = 6."""
    k = np.arange(2, 7)
    exact = 2 * 100**2 / (3 * (k - 1) * k * (k + 1))
    np.testing.assert_allclose(level_times(nx.cycle_graph(100))[:5], exact, rtol=0.12)


def test_weakly_divided_islands_have_a_slope_equal_to_the_variance_about_k_3():
    delay, k = 1e-4, np.arange(2, 9)
    variance = (delay / (1 + delay)) ** 2
    g = 2 * (1 + delay) * (1 + variance) / (k * (k - 1) * island_times(1 / (4 * delay), 40)[:7])
    np.testing.assert_allclose((g - 1) / variance, k - 3, atol=0.01)


def test_screening_has_that_slope_and_ends_at_the_bare_rate():
    g = screening(np.array([-1e-4, 0, 1e-4, 1e12]), depth=0.6, variance=0.05, slowest=0.1)
    np.testing.assert_allclose((g[:3] - 1) / 1e-4, [-0.05, 0, 0.05], rtol=1e-3)
    assert g[3] == pytest.approx(1 / (1 - 0.6), rel=1e-6)


def test_hubs_fill_up_as_the_third_moment_of_the_weights_says():
    """Where edges are as good as redrawn, g = 1 − n (Σπ³/Σπ² − Σπ²)."""
    strength = np.where(np.arange(400) < 20, 8.0, 1.0)
    levels = effective_size(as_network(np.outer(strength, strength), True)).cascade
    pi = strength / strength.sum()
    slope = np.log(levels.times[1] * 3 * 2 / (levels.times[4] * 6 * 5)) / 3  # from k = 3 to 6
    assert slope == pytest.approx(pi @ pi - (pi**3).sum() / (pi @ pi), rel=0.1)


@pytest.mark.parametrize(
    ("graph", "expected"),
    [(nx.petersen_graph(), 0), (nx.star_graph(300), -2), (nx.path_graph(2), 0)],
)
def test_asymmetry(graph, expected):
    levels = effective_size(as_network(graph)).cascade
    assert levels.asymmetry == pytest.approx(expected, abs=0.02)


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
@pytest.mark.parametrize("k", [1, 20, 50])
def test_the_complete_graph_has_the_birth_death_chains_mean(k):
    N = 100
    exact = (N - k) * sum(1 / (N - j) for j in range(1, k + 1))
    exact = (exact + k * sum(1 / j for j in range(k + 1, N))) * (N - 1) / N
    T = vt.predict(1.0, x0=k / N, network=nx.complete_graph(N)).T
    assert pytest.approx(exact, rel=0.004) == T


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
def test_a_lone_winner_waits_for_all_lineages_to_merge():
    graph = nx.barabasi_albert_graph(100, 2, seed=0)
    T1 = vt.predict(1.0, x0=0.01, network=graph).T1
    assert pytest.approx(level_times(graph).sum(), rel=0.005) == T1
