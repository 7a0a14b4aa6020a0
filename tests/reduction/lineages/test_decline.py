"""The lineage equation and its classes, against closed forms and an independent solver."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize

import voter_theory as vt
from voter_theory.arguments import build_model
from voter_theory.model import as_network
from voter_theory.reduction import Reduction
from voter_theory.reduction.lineages._classes import Split, classes, sites, tally
from voter_theory.reduction.lineages._decline import decline
from voter_theory.reduction.networks._arcs import arcs


def classes_of(rate, S=None, **arguments):
    model = build_model(rate, S, **arguments)
    reduction = Reduction(model)
    return classes(model, reduction.waitings, reduction.fractions, sites(model.network, model.N))


def lineages(solved):
    return (solved.classes.counts * (solved.moved + solved.unmoved)).sum((1, 2))


@settings(max_examples=25)
@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=30))
def test_classes_keep_the_count_and_the_mean(values):
    values = np.array(values)
    split = Split.of(values, values.min(), values.max(), 12)
    counts = tally(np.ones(len(values)), split)
    assert counts.min() >= 0 and counts.sum() == pytest.approx(len(values))
    assert counts @ split.grid == pytest.approx(values.sum())


def test_stand_ins_have_the_waits_mean_square():
    """Dormant half the time, a wait is uniform up to S/2 with chance ½: E W² / 2 (E W)² = 4/3."""
    found = classes_of(vt.steps([0, 0.5, 1], [2, 0]), 1e6, N=1000)
    assert found.mean(found.weights) * 1000 == pytest.approx(4 / 3, rel=0.01)


def test_one_rate_has_one_over_t_lineages():
    solved = decline(classes_of(1.0, N=1000), np.zeros(()))
    np.testing.assert_allclose(lineages(solved), 1 / (1e-3 + solved.times), rtol=0.01)


def test_against_an_ode_solver_with_hubs_and_slow_agents():
    rng = np.random.default_rng(0)
    degrees, rates = rng.lognormal(0, 0.7, 80), rng.lognormal(0, 1.2, 80)
    solved = decline(classes_of(rates, network=degrees), np.zeros(()))
    pi = degrees / degrees.sum()
    r = rates * (pi @ (1 / rates)) ** 2 / (pi**2 @ (1 / rates))
    path = integrate.odeint(
        lambda rho, _: pi * (r @ rho) * (1 - rho) - r * rho, np.ones(80), [0, *solved.times]
    )
    np.testing.assert_allclose(lineages(solved), path[1:].sum(1), rtol=0.03)


def test_under_selection_the_loser_dies_out_at_the_linearised_rate():
    sigma, N = 0.1, 8000
    solved = decline(classes_of([vt.Group(1, share=0.9), vt.Group(0.02)], N=N), np.array(N * sigma))
    decay = optimize.brentq(
        lambda x: (1 - sigma) * (0.9 / (1 - x) + 0.002 / (0.02 - x)) - 1, 0, 0.0199
    )
    found = -np.diff(np.log(lineages(solved)))[-20] / np.diff(solved.times)[-20] / (N * 5.9)
    assert found == pytest.approx(decay, rel=0.02)  # the diffusion's σ/τ0 is 60% higher


def test_a_walker_escapes_a_regular_tree_with_chance_d_less_2_over_d_less_1():
    found = arcs(as_network(nx.random_regular_graph(4, 200, seed=0)))
    np.testing.assert_allclose(found.release, 2 / 3, rtol=1e-3)
    np.testing.assert_allclose(found.escapes, 2 / 3, rtol=1e-3)


def test_two_blocks_settle_as_the_pseudoinverse_says():
    graph = nx.planted_partition_graph(2, 40, 0.3, 0.01, seed=0)
    found, x = arcs(as_network(graph)), 1.0 * (np.arange(80) < 40)
    xi, L = found.pi @ x, nx.laplacian_matrix(graph).toarray() / (2 * len(graph.edges))
    source = found.pi * (x - xi)
    delay = (
        source @ np.linalg.pinv(L) @ source / (xi * (1 - xi)) - found.pi @ (1 / found.release)
    ) / 2
    both = found.settling(np.stack([1 - x, x], 1), 1e9)
    np.testing.assert_allclose(both * 1e9, delay, rtol=2e-3)
