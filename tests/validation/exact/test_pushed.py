"""The exact solvers with mutation, noise and zealots."""

import itertools

import mpmath as mp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import voter_theory as vt
from validation import exact


def plain_generator(rates, pull, voice, selection=0.0, mutation=0, noise=0, zealots=0):
    """The model's definition, state by state. All zeros come first, and all ones last."""
    N = len(rates)
    mutation, noise, zealots = (np.zeros(2) + x for x in (mutation, noise, zealots))
    states = list(itertools.product((0, 1), repeat=N))
    Q = np.zeros((2**N, 2**N))
    for (a, x), i in itertools.product(enumerate(states), range(N)):
        new = 1 - x[i]
        theirs = sum(pull[i][j] for j in range(N) if x[j] == new) + voice[i] * zealots[new]
        copy = theirs / (sum(pull[i]) + voice[i] * zealots.sum())
        copy *= min(1, 1 + selection if new else 1 - selection) * (1 - mutation.sum())
        Q[a, states.index((*x[:i], new, *x[i + 1 :]))] = noise[new] + rates[i] * (
            mutation[new] + copy
        )
    return np.array(states), Q - np.diag(Q.sum(1))


PUSHES = st.fixed_dictionaries(
    {"mutation": st.sampled_from([0, 0.01, 0.4]), "noise": st.sampled_from([0, 0.03, 2.0])}
    | {"zealots": st.sampled_from([0, 1, 5])}
).filter(lambda pushes: any(pushes.values()))
SELECTION = st.sampled_from([0, 0.3, -0.6])
EVERYONE = 1 - np.eye(4)


@settings(max_examples=20)
@given(PUSHES, PUSHES, SELECTION)
def test_the_stationary_law_is_the_generators(to_0, to_1, selection):
    pushes = {name: (to_0[name], to_1[name]) for name in to_0} | {"selection": selection}
    states, Q = plain_generator([1.5] * 4, EVERYONE, [1] * 4, **pushes)
    law = np.bincount(states.sum(1), linalg.null_space(Q.T)[:, 0])
    assert exact(1.5, N=4, **pushes).stationary == pytest.approx(law / law.sum(), abs=1e-12)


@settings(max_examples=30)
@given(PUSHES, SELECTION, st.integers(0, 1), st.sampled_from(["chain", "influence", "graph"]))
def test_a_push_from_one_side_has_the_generators_times(sizes, selection, winner, kind):
    pushes = {name: np.eye(2)[winner] * x for name, x in sizes.items()} | {"selection": selection}
    rates, pull, voice, more = [1.5] * 4, EVERYONE, [1] * 4, {}
    if kind == "influence":
        pull, voice, more = EVERYONE * [0, 1, 5, 2], [2] * 4, {"influence": [0, 1, 5, 2]}
    if kind == "graph":
        rates, more = [1, 0.2, 3, 1], {"network": nx.star_graph(3)}
        pull = nx.to_numpy_array(more["network"])
        voice = pull.sum(1) / 3
    _, Q = plain_generator(rates, pull, voice, **pushes)
    Q, start = (Q[:-1, :-1], 0b0100) if winner else (Q[1:, 1:], 0b0100 - 1)
    green, law = np.linalg.inv(-Q), exact(rates, x0=[0, 1, 0, 0], **pushes, **more)
    assert law.method == ("birth-death" if kind == "chain" else "master equation")
    assert law.T == pytest.approx(green[start].sum(), rel=1e-9)
    assert law.moment(2, winner) == pytest.approx(2 * (green @ green)[start].sum(), rel=1e-9)
    assert law.sf(law.T) == pytest.approx(linalg.expm(Q * law.T)[start].sum(), abs=1e-9)
    assert law.win_probabilities == pytest.approx(np.eye(2)[winner])
    assert law.stationary[4 * winner] == pytest.approx(1) and np.isnan(law.moment(1, 1 - winner))


def test_noise_and_zealots_give_the_beta_binomial_law():
    N, k = 1000, np.arange(1001)
    noisy = exact(2.0, N=N, noise=(0.001, 0.004))
    assert noisy.stationary == pytest.approx(stats.betabinom(N, 1.998, 0.4995).pmf(k), rel=1e-10)
    assert noisy.T == noisy.std == np.inf and noisy.cdf(np.inf) == noisy.exit_probability == 0
    assert np.isnan(noisy.T1) and "stationary share=0.8 ± " in repr(noisy)
    law = stats.betabinom(N, 3, 2).pmf(k)
    assert exact(1.0, N=N, zealots=(2, 3)).stationary == pytest.approx(law, rel=1e-10)
    groups = [vt.Group(1.0, x0=0), vt.Group(0, share=5 / 1005, x0=0.6)]
    listed = exact([0] * 5 + [1] * N, x0=[0, 0, 1, 1, 1] + [0] * N)
    for found in exact(groups, N=N + 5), listed:
        assert found.stationary == pytest.approx(np.pad(law, (3, 2)), rel=1e-10)


def test_a_million_agents():
    N, m = 10**6, 600_000
    with mp.workdps(30):
        chance = mp.binomial(N, m) * mp.beta(m + 3000, N - m + 2000) / mp.beta(3000, 2000)
    assert exact(1.0, N=N, zealots=(2000, 3000)).stationary[m] == pytest.approx(chance, rel=1e-10)
    # With one zealot, u_m = (N − m)(m + 1)/N and d_m = m (N − m)/N give T = N Σ 1/k² + O(ln N).
    assert exact(1.0, N=N, x0=0, zealots=(0, 1)).T == pytest.approx(N * np.pi**2 / 6, rel=2e-5)


def test_noise_among_rates_that_vary_in_time():
    """In a very short period they act as their mean does."""
    model = {"x0": [0, 1, 0], "noise": (0, 0.3), "zealots": (0, 1)}
    fast = exact(vt.sine(0.9), 1e-7, phases=[0, 0.3, 0.5], **model)
    assert fast.method == "master equation"
    assert fast.T == pytest.approx(exact(1.0, **model).T, rel=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [
        {"network": nx.path_graph(4)},
        {"shares": [0.25, 0.25, 0.5], "N": 400},
        {"rate": vt.sine(0.5), "S": 1, "N": 4},
        {"rate": [0, 1, 1], "x0": [0, 1, 1]},
    ],
)
def test_other_stationary_laws_are_left_to_simulation(arguments):
    with pytest.raises(ValueError, match=r"no consensus lasts.*simulate"):
        exact(**{"rate": 1.0, "noise": 0.1} | arguments)


def test_a_time_beyond_floats_is_refused():
    with pytest.raises(ValueError, match="floats"):
        _ = exact(1.0, N=10_000, zealots=(0, 1), selection=-0.5).T
