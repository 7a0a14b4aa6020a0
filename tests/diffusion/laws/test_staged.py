import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from voter_theory.diffusion import Neutral
from voter_theory.diffusion.laws._staged import StagedLaw, Stages
from voter_theory.model._network import as_network
from voter_theory.reduction.networks._size import effective_size


def stages(graph):
    return Stages(*effective_size(as_network(graph)).levels(1.0))


@pytest.fixture(scope="module")
def hubs():
    return stages(nx.barabasi_albert_graph(100, 2, seed=0))


@pytest.mark.parametrize("k", [1, 20, 50])
def test_the_complete_graph_has_the_birth_death_chains_mean(k):
    N, shares = 100, np.array([1 - k / 100, k / 100])
    exact = (N - k) * sum(1 / (N - j) for j in range(1, k + 1))
    exact = (exact + k * sum(1 / j for j in range(k + 1, N))) * (N - 1) / N
    T = stages(nx.complete_graph(N)).time_scale(shares) * Neutral(shares).moment(1)
    assert pytest.approx(exact, rel=0.004) == T


def test_a_lone_winner_waits_for_all_lineages_to_merge(hubs):
    shares = np.array([0.99, 0.01])
    T1 = hubs.time_scale(shares) * StagedLaw(Neutral(shares), hubs).moment(1, 1)
    assert pytest.approx(hubs.times.sum(), rel=0.005) == T1


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 1e-9, 0.01, 0.3, 1]), min_size=2, max_size=4).filter(any))
def test_the_scale_carries_the_mean_and_ignores_order_and_absent_opinions(hubs, sizes):
    shares = np.array(sizes) / sum(sizes)
    law = Neutral(shares)
    assert StagedLaw(law, hubs).moment(1) == pytest.approx(law.moment(1), rel=1e-6)
    assert 0 < hubs.time_scale(shares) < np.inf
    if shares.max() < 1:
        other = np.append(shares[::-1], 0)
        assert hubs.time_scale(other) == pytest.approx(hubs.time_scale(shares), rel=1e-6)


@pytest.mark.parametrize("winner", [None, 0, 1])
def test_moments_tails_and_density_are_of_one_law(hubs, winner):
    law = StagedLaw(Neutral(np.array([0.7, 0.3])), hubs)
    u = np.linspace(0, 20, 20_001)
    for n in (1, 2, 3):
        moment = integrate.simpson(n * u ** (n - 1) * law.sf(u, winner), x=u)
        assert moment == pytest.approx(law.moment(n, winner), rel=1e-6)
    area = integrate.simpson(law.pdf(u[:1001], winner), x=u[:1001])
    assert area == pytest.approx(law.cdf(1.0, winner), rel=1e-6)
    assert law.cdf(law.onset(winner), winner) < 1e-30
    assert np.log(law.sf(200.0) / law.sf(201.0)) == pytest.approx(law.decay_rate(), rel=0.01)
