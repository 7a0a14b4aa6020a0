"""The exact solvers against closed forms, each other, and a plain dense integration."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg

import voter_theory as vt
from validation import exact
from voter_theory.display import Progress

approx = pytest.approx


def chain_time(N, k):
    j = np.arange(1.0, N)
    return (N - 1) / N * ((N - k) * (1 / (N - j[:k])).sum() + k * (1 / j[k:]).sum())


def dense(rates, copying, start, breaks, selection=0.0, K=2):
    """Integrate the master equation state by state: P(winner), E[T; winner] at each break."""
    N = len(start)
    states = list(itertools.product(range(K), repeat=N))
    Q = np.zeros((N, len(states), len(states)))
    for (a, state), i, j in itertools.product(enumerate(states), range(N), range(N)):
        chance = copying[i, j] * (1 - selection * (state[i] == 1) if selection > 0 else 1)
        chance *= 1 + selection * (state[j] == 1) if selection < 0 else 1
        Q[i, states.index((*state[:i], state[j], *state[i + 1 :])), a] += chance
        Q[i, a, a] -= chance
    ends = [states.index((k,) * N) for k in range(K)]

    def slope(t, y, a, b):
        flow = rates(np.clip(t, a + 1e-12, b - 1e-12)) @ (Q @ y[:-K])
        return np.append(flow, t * flow[ends])

    path = [np.eye(len(states) + K)[states.index(tuple(start))]]
    for span in itertools.pairwise(breaks):
        solved = integrate.solve_ivp(
            slope, span, path[-1], "DOP853", rtol=1e-13, atol=1e-16, args=span
        )
        path.append(solved.y[:, -1])
    return np.array(path)[:, ends], path[-1][-K:]


@pytest.mark.parametrize(("N", "k"), [(2, 1), (7, 2), (500, 250), (10**6, 1), (10**6, 300_000)])
def test_chain_matches_the_closed_form(N, k):
    law = exact(2.0, N=N, x0=k / N)
    assert law.method == "birth-death"
    assert approx(chain_time(N, k) / 2, rel=1e-11) == law.T
    assert law.exit_probability == approx(k / N, rel=1e-13)


@pytest.mark.parametrize("selection", [0, 0.3, -0.6, 1, -1])
@pytest.mark.parametrize("x0", [0.3, lambda s: s * s, [0.1, 0.9, 1, 0, 0.5, 0.5]])
def test_chain_and_master_equation_agree(selection, x0):
    chain = exact(1.5, N=6, x0=x0, selection=selection)
    master = exact(1.5, x0=x0, selection=selection, network=nx.complete_graph(6))
    assert (chain.method, master.method) == ("birth-death", "master equation")
    assert chain.win_probabilities == approx(master.win_probabilities, abs=1e-12)
    t = np.array([-1, 0, 1e-6, 0.01, 0.7, 4, 15, 80, 1e6, 1e300, np.inf])
    for winner in [None, *np.flatnonzero(chain.win_probabilities)]:
        assert chain.cdf(t, winner) == approx(master.cdf(t, winner), abs=1e-10)
        for n in 0, 1, 2, 8:
            assert chain.moment(n, winner) == approx(master.moment(n, winner), rel=1e-10)


@pytest.mark.parametrize("selection", [0, 0.5])
def test_large_chain_has_the_distribution_of_its_moments(selection):
    law = exact(1.0, N=4000, x0=0.001, selection=selection)
    x, w = np.polynomial.legendre.leggauss(400)
    t = (x + 1) * 10 * law.T1
    assert 10 * law.T1 * w @ (2 * t * law.sf(t, 1)) == approx(law.moment(2, 1), rel=1e-8)


def test_a_winner_whose_chance_underflows_still_has_a_time():
    law = exact(1.0, N=100_000, selection=0.5)
    assert law.win_probabilities.tolist() == [0, 1]
    assert approx(law.T1, rel=1e-12) == law.T0


@pytest.mark.parametrize(
    ("rate", "jumps", "S", "selection", "start"),
    [
        (vt.sine(0.9), [0], 3.0, 0.0, [0, 1, 1, 0]),
        (vt.linear(0.9), [0], 2048.0, 0.4, [1, 0, 0, 0]),
        (vt.steps([0, 0.4, 1], [4, 0]), [0, 0.4], 7.0, -0.3, [0, 1, 2, 1]),
        (lambda s: 3.0 if s < 0.37 else 0.5 + s, [0, 0.37], 1.5, 0.0, [0, 1, 0, 1]),
    ],
)
def test_directed_weighted_network_against_dense_integration(rate, jumps, S, selection, start):
    weights = np.array([[0, 2, 0, 1], [1, 0, 3, 0], [0.5, 0, 0, 1], [4, 1, 0, 0]])
    phases, K = np.array([0.45, 0.3, 0.62, 0.99]), max(start) + 1
    cuts = S * (np.add.outer(np.arange(200), np.subtract.outer(jumps, phases))).ravel()
    t = np.unique(np.clip(np.append(cuts, [0.3, 2, 9]), 0, 130))
    won, times = dense(
        lambda t: np.array([rate(s) for s in (phases + t / S) % 1]),
        weights.T / weights.sum(0)[:, None],
        start,
        t,
        selection,
        K,
    )
    law = exact(
        rate,
        S,
        network=weights,
        weight=True,
        phases=phases,
        shares=np.eye(K)[start],
        selection=selection,
    )
    assert law.win_probabilities == approx(won[-1], abs=1e-11)
    for k in range(K):
        assert law.moment(1, k) == approx(times[k] / won[-1, k], rel=1e-10)
        assert law.cdf(t, k) == approx(won[:, k] / won[-1, k], abs=1e-10)


@pytest.mark.parametrize("S", [1e-9, 1e-3, 0.5, 32, 1e9])
def test_all_in_phase_is_a_change_of_time(S):
    t = np.array([0.1, 1, 5, 20, 60])
    clock = t + 0.9 * S / np.pi * np.sin(np.pi * t / S) ** 2
    law = exact(vt.sine(0.9), S, N=8, phases=0.0, x0=0.25)
    assert law.cdf(t) == approx(exact(1.0, N=8, x0=0.25).cdf(clock), abs=1e-10)
    assert law.exit_probability == approx(0.25, abs=1e-11)


def test_extreme_periods_reach_their_limits():
    phases = np.array([0.1, 0.25, 0.5, 0.7, 0.9])
    law = exact(vt.linear(0.9), [0, 1e-11, 1e13, np.inf], phases=phases, x0=[1, 1, 0, 0, 0])
    assert law.T[:2] == approx(chain_time(5, 2), rel=1e-10)
    assert law.T[2] == approx(law.T[3], rel=1e-10)
    weights = 1 / vt.linear(0.9)(phases)
    assert law.exit_probability[2:] == approx(weights[:2].sum() / weights.sum(), rel=1e-10)
    assert law.cdf([[1.0], [2.0]])[:, 0] == approx(exact(1.0, N=5, x0=0.4).cdf([1, 2]), abs=1e-10)


def test_twelve_agents_in_phase_groups_conserve_their_symmetry():
    # Half a period later the two halves have swapped roles, and so have the opinions.
    half = np.arange(12) % 2
    now, later = (exact(vt.linear(0.9), 2, phases=s, x0=half) for s in (half / 2, (1 - half) / 2))
    assert now.exit_probability + later.exit_probability == approx(1, abs=1e-11)
    assert approx((later.T1, later.T0), rel=1e-10) == (now.T0, now.T1)
    assert abs(now.exit_probability - 0.5) > 0.01


@pytest.mark.slow
def test_twelve_static_agents_with_a_high_contrast():
    rates = np.geomspace(1e-2, 1e2, 12)
    law = exact(rates, x0=np.arange(12) % 2)
    assert law.exit_probability == approx((1 / rates)[1::2].sum() / (1 / rates).sum(), rel=1e-10)


@pytest.mark.parametrize("S", [3.0, np.pi])
def test_groups_with_their_own_periods(S):
    groups = [
        vt.Group(vt.sine(0.9), 2.0, x0=1, phases=0),
        vt.Group(vt.sine(0.5), S, x0=0, phases=0),
    ]
    won, times = dense(
        lambda t: 1 + np.repeat([0.9, 0.5] * np.sin(2 * np.pi * t / np.array([2, S])), 2),
        (1 - np.eye(4)) / 3,
        [1, 1, 0, 0],
        [0, 5, 60],
    )
    # On a network the groups are dealt in every way, which changes nothing on this one.
    for network in None, nx.complete_graph(4):
        law = exact(groups, N=4, network=network)
        assert approx(times.sum(), rel=1e-10) == law.T
        assert law.cdf(5) == approx(won[1].sum(), abs=1e-10)
        assert law.exit_probability == approx(won[-1, 1], abs=1e-10)


@pytest.mark.parametrize(("phases", "power"), [(None, 0), (lambda s: s, 1)])
def test_random_phases_come_with_an_honest_error(phases, power):
    # Two static agents agree at the first update of either.
    mean = integrate.dblquad(
        lambda a, b: (power + 1) ** 2 * (a * b) ** power / (0.2 + 1.8 * (a + b)), 0, 1, 0, 1
    )[0]
    law = exact(vt.linear(0.9), np.inf, N=2, phases=phases, samples=2048)
    assert abs(law.T / mean - 1) < 4 * law.error < 0.01


def test_random_phases_with_a_period():
    # Two agents survive to t with chance ⟨exp(−∫r)⟩², and for the sine that is a Bessel function.
    t = np.array([0.2, 0.9, 2.5])
    survival = (np.exp(-t) * np.i0(0.9 * 3 / np.pi * np.sin(np.pi * t / 3))) ** 2
    assert exact(vt.sine(0.9), 3, N=2, samples=2048).sf(t) == approx(survival, abs=2e-4)


def test_static_distribution_is_a_matrix_exponential():
    a, b, c = rates = [0.3, 1.0, 2.5]
    # The state is the odd one out, who conforms or converts one of the other two.
    Q = np.array([[0, c, b], [c, 0, a], [b, a, 0]]) / 2
    Q -= np.diag(Q.sum(1) + rates)
    assert exact(rates, x0=[1, 0, 0]).sf(1.7) == approx(linalg.expm(1.7 * Q)[0].sum(), abs=1e-12)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.floats(0, 1), min_size=2, max_size=5), st.floats(-3, 3), st.floats(0.1, 10))
def test_time_scales_with_the_rate(phases, log_S, factor):
    one = exact(vt.quadratic(0.8), 10**log_S, phases=phases)
    other = exact(vt.quadratic(0.8 * factor, factor), 10**log_S / factor, phases=phases)
    assert one.win_probabilities.sum() == approx(1, abs=1e-11)
    assert approx(other.T * factor, rel=1e-10) == one.T


@pytest.mark.parametrize("network", [None, nx.path_graph(3)])
def test_a_start_at_consensus(network):
    law = exact(1.0, N=3, x0=1, network=network)
    assert (law.T, law.T1, law.exit_probability, law.cdf(0)) == (0, 0, 1, 1)
    assert np.isnan(law.T0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": vt.sine(0.5), "S": 1}, "lower N"),
        ({"rate": 1.0, "N": 10**9}, "at most"),
        ({"rate": [0, 0, 1, 2], "x0": [0, 1, 1, 1]}, "not certain"),
        ({"rate": 1.0, "network": nx.DiGraph([(0, 1)]), "selection": 1}, "not certain"),
        ({"rate": 1.0, "network": [2, 2, 2]}, "degree sequence"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        exact(**arguments)


@pytest.mark.parametrize("rate", [1e300, 1e-300])
@pytest.mark.parametrize(("swing", "S"), [(0, 0), (0.9, 3.0), (0.9, np.inf)])
def test_the_law_follows_the_unit_of_time(rate, swing, S):
    samples = 8 if swing else None
    plain, law = (exact(vt.sine(swing * c, c), S / c, N=4, samples=samples) for c in (1, rate))
    found = law.T * rate, law.std * rate, law.cdf(2 / rate), law.error
    assert found == pytest.approx((plain.T, plain.std, plain.cdf(2), plain.error), rel=1e-8)
    with pytest.warns(vt.AccuracyWarning, match="range of floats"):
        law.moment(2)


@pytest.mark.parametrize("S", [1e-19, 1e-40, 1e-200])
def test_a_vanishing_period_gives_the_mean_rate(S):
    law = exact(vt.sine(0.9), S, phases=[0, 0.2, 0.5, 0.7])
    assert (law.T, law.moment(8)) == pytest.approx((1.75, exact(1.0, N=4).moment(8)), rel=1e-9)


@pytest.mark.parametrize("case", [{"rate": 1.0}, {"rate": vt.sine(0.9), "S": 3, "phases": 0.1}])
def test_samples_is_not_ignored_in_silence(case):
    with pytest.warns(UserWarning, match="samples has no effect"):
        exact(**case, N=4, samples=64)


def test_long_solutions_say_how_far_they_have_come(monkeypatch, capsys):
    monkeypatch.setattr("voter_theory.display._progress.DELAY", 0)
    monkeypatch.setattr("voter_theory.display._progress.PATIENCE", 1e-9)
    exact(vt.sine(0.9), 3, N=4, phases=0.1)
    assert "0 of 1 solutions" in capsys.readouterr().err
    law = exact(1.0, N=5000, progress=True)
    law.cdf(3000.0)
    assert "4,999 of 4,999 states" in capsys.readouterr().err


def test_the_share_that_is_done_rises_towards_one(monkeypatch):
    shares = []
    monkeypatch.setattr(Progress, "__call__", lambda _, n=0, share=0, note="": shares.append(share))
    exact(vt.sine(0.9), 3, phases=np.arange(6) / 7)
    assert shares[:-1] == sorted(shares[:-1])
    assert 0 < shares[1] < 0.2 and 0.7 < shares[-2] <= 1
