"""The engines' parts, each against something independent."""

import math

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from validation.engines._lineage import leading_run
from validation.engines._population import Population
from validation.engines._weights import WaitingTime, stationary
from validation.engines.kernels import _random
from validation.engines.kernels._curve import Curve
from validation.engines.kernels._neighbours import alias_tables
from voter_theory.arguments._build import build_model
from voter_theory.arguments._group import Group
from voter_theory.model._families import quadratic, sine, steps
from voter_theory.model._function import from_callable
from voter_theory.model._network import as_network

U64 = np.uint64
SEEDED = settings(derandomize=True, deadline=None, max_examples=60)
WORDS = _random.setup_words(0, 0, 1, 50_000)[0]


def test_splitmix_gives_its_published_sequence():
    expected = [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
        4593380528125082431,
        16408922859458223821,
    ]
    stream = _random.Stream(U64(1234567), _random.GOLDEN)
    assert stream.word(np.arange(1, 6, dtype=U64)).tolist() == expected
    with jax.enable_x64(True):
        words = jax.tree.map(jnp.asarray, stream).blocks(2)
        blocks = [words(jnp.uint64(block), k) for block in range(2) for k in range(4)]
    assert np.array_equal(np.concatenate(blocks), stream.word(np.arange(1, 17, dtype=U64)))


def test_runs_take_disjoint_stretches_of_philox():
    words = _random.setup_words(5, 0, 9, 7)
    assert np.array_equal(words[4:], _random.setup_words(5, 4, 5, 7))
    assert len(np.unique(words)) == words.size


def test_increments_are_odd_and_irregular():
    increments = _random.streams(np.array([[0, 0], [0, 2**40], [0, 2**64 - 2]], U64)).increment
    assert (increments % 2 == 1).all()
    assert (np.bitwise_count(increments ^ increments >> U64(1)) >= 24).all()


@SEEDED
@given(st.integers(0, 2**64 - 1), st.integers(1, 2**32 - 1))
def test_pick_takes_the_digits_of_a_product(word, size):
    index, rest = _random.pick(U64(word), U64(size))
    assert (index, rest) == (word * size >> 64, (word * size >> 32) % 2**32)


def test_the_logarithm_is_accurate():
    u = np.concatenate([_random.uniform(WORDS), 2.0 ** -np.arange(1, 53), [1 - 2.0**-33]])
    np.testing.assert_allclose(_random.exponential(u), -np.log(u), rtol=2e-12)


def test_gamma_numbers_have_their_law():
    """Normal numbers of the same mean and variance differ by 0.017; the bound is 0.012."""
    with jax.enable_x64(True):
        numbers = np.array(jax.jit(jax.vmap(lambda word: _random.gamma(word, 64)))(WORDS))
    assert stats.kstest(numbers, stats.gamma(64).cdf).statistic < 0.012


@SEEDED
@given(st.lists(st.lists(st.floats(1e-12, 1e3), min_size=1, max_size=9), min_size=1, max_size=5))
def test_alias_tables_give_each_weight_its_share(rows):
    limits = np.cumsum([0, *map(len, rows)])
    keep, other = alias_tables(limits, np.concatenate(rows))
    assert keep.min() >= 0 and keep.max() < 2**32
    mass = keep + np.bincount(other, 2**32 - keep, len(keep))
    for row, start in zip(rows, limits, strict=False):
        chances = mass[start : start + len(row)] / len(row) / 2**32
        assert chances.sum() == pytest.approx(1, abs=1e-14) and chances.min() > 0
        np.testing.assert_allclose(chances, np.array(row) / sum(row), atol=2.0**-31)


@settings(SEEDED, max_examples=15)
@given(st.floats(0.01, 0.99), st.floats(3e-4, 0.3), st.floats(0.01, 0.99))
def test_bounds_hold_and_mirror(centre, width, jump):
    def rate(s):
        return (s > jump) + 1e4 * np.exp(-(((s - centre) / width) ** 2))

    curve = Curve.of(from_callable(rate, "rate"))
    s = np.append(_random.fraction(WORDS[:4000]), centre)
    low, high = (side[(s * 64).astype(int)] for side in curve.cell_bounds(64))
    assert (low <= curve(s)).all() and (curve(s) <= high).all() and high.max() < 1.02e4
    np.testing.assert_allclose(curve.mirrored()(1 - s), rate(s), atol=1e-6)


def test_phases_follow_their_density():
    density = Curve.of(from_callable(stats.beta(0.6, 3).pdf, "density"))
    assert stats.kstest(density.sample(WORDS), stats.beta(0.6, 3).cdf).statistic < 0.012


def test_groups_and_opinions_are_dealt_in_exact_numbers_at_random():
    groups = [Group(1.0, share=0.3, x0=1 / 3), Group(2.0, x0=5 / 7)]
    start = Population.of(build_model(groups, N=10)).start(0, 0, 5000)
    assert (start.part.sum(1) == 7).all() and (start.rates == 1 + start.part).all()
    assert ((start.opinions * start.part).sum(1) == 5).all() and (start.opinions.sum(1) == 6).all()
    np.testing.assert_allclose(start.part.mean(0), 0.7, atol=0.033)  # 5 standard errors
    np.testing.assert_allclose(start.opinions.mean(0), 0.6, atol=0.035)


def test_the_leading_run_has_the_law_of_a_shuffle():
    counts, grid = np.array([2, 0, 38]), (np.arange(400) + 0.5) / 400
    opinion, length = leading_run(counts, np.repeat(grid, 400), np.tile(grid, 400))
    for k in range(1, 41):
        for winner, n in enumerate(counts.tolist()):
            chance = math.comb(n, k) / math.comb(40, k)
            assert np.mean((opinion == winner) & (length >= k)) == pytest.approx(chance, abs=0.002)


def test_the_waiting_time_matches_the_bessel_series():
    S, n = 3.0, np.arange(-30, 31)
    terms = (-1.0) ** n * special.iv(n, S * 0.9 / 2 / np.pi) ** 2 / (1 + (2 * np.pi * n / S) ** 2)
    tau = WaitingTime(Curve.of(sine(0.9)), S)((np.arange(1000) + 0.5) / 1000)
    assert tau.mean() == pytest.approx(terms.sum(), rel=1e-8)


@pytest.mark.parametrize("S", [1e-9, 2.0, 300.0, 1e9])
@pytest.mark.parametrize("rate", [quadratic(0.9), steps([0, 0.4, 1], [2, 0.3])])
def test_the_waiting_time_solves_its_equation(rate, S):
    s, h, tau = np.array([0.1, 0.39, 0.8]), 2.0**-14, WaitingTime(Curve.of(rate), S)
    slope = (tau(s + h) - tau(s - h)) / (2 * h)
    np.testing.assert_allclose(slope / (1 + S), S / (1 + S) * (rate(s) * tau(s) - 1), atol=1e-4)
    grid = (np.arange(10_000) + 0.5) / 10_000
    assert np.mean(rate(grid) * tau(grid)) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("N", [6, 2500])
def test_the_stationary_law_of_a_directed_graph(N):
    graph = nx.gnm_random_graph(N, 3 * N, seed=1, directed=True)
    nx.add_cycle(graph, range(N))
    graph.add_edge(0, N)  # a follower, whom nobody copies
    network = as_network(graph)
    pi = stationary(network, N + 1)
    np.testing.assert_allclose(pi @ network.copying, pi, atol=1e-9 / N)
    assert pi[N] == 0 and pi.sum() == pytest.approx(1)
