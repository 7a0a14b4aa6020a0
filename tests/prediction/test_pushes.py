"""Mutation, noise and zealots in a prediction."""

import json
import warnings

import jax
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import validation
import voter_theory as vt
from voter_theory.cli import main
from voter_theory.diffusion import WrightFisher

RATE, N = vt.sine(0.9), 500
TAU0 = vt.predict(RATE, 32).tau0


@pytest.mark.parametrize(
    "push",
    [
        {"mutation": (1 / N, 3 / N)},
        {"noise": np.array([1, 3]) / (N * TAU0)},
        {"zealots": (1, 3)},
        {"mutation": (0, 1 / N), "noise": (0, 1 / (N * TAU0)), "zealots": 1},
    ],
)
def test_the_three_sources_add_up_to_a_beta_law(push):
    p, x = vt.predict(RATE, 32, x0=0.1, **push), np.linspace(0.05, 0.95, 7)
    assert p.at(np.inf).cdf(x) == pytest.approx(stats.beta(3, 1).cdf(x), abs=1e-9)
    assert p.correlation_time == pytest.approx(N * TAU0 / 4)
    assert p.at(p.correlation_time).mean == pytest.approx(0.75 - 0.65 / np.e)
    assert p.T == p.T_het == p.std == p.quantile(0.5) == np.inf
    assert p.cdf(1e9) == p.exit_probability == p.at(1e3).lost == 0


def test_selection_tilts_the_stationary_law():
    p = vt.predict(RATE, 32, zealots=(3, 2), selection=0.01)
    total, first = (
        integrate.quad(lambda x, n=n: x ** (1 + n) * (1 - x) ** 2 * np.exp(5 * x), 0, 1)[0]
        for n in (0, 1)
    )
    assert p.at(np.inf).mean == pytest.approx(first / total, rel=1e-9)


def test_many_opinions_have_dirichlet_marginals():
    p = vt.predict(1.0, shares=[0.2, 0.3, 0.5], zealots=(1, 2, 4))
    assert p.at(np.inf).variance == pytest.approx(stats.dirichlet([1, 2, 4]).var())
    assert p.correlation_time == pytest.approx(N / 7)
    one = vt.predict(1.0, shares=[0.2, 0.3, 0.5], zealots=(2, 0, 0))
    assert one.exit_probability.tolist() == [1, 0, 0]
    assert one.T == pytest.approx(vt.predict(1.0, x0=0.2, zealots=(0, 2)).T)


def test_a_push_from_one_side_still_ends():
    p = vt.predict(RATE, np.array([0, 32]), x0=0, mutation=(0, 0.006))
    assert p.T == pytest.approx(N * p.tau0 * (special.psi(3) - special.psi(1)) / 2)
    assert np.array_equal(p.T1, p.T) and np.isnan(p.T0).all()
    assert p.cdf(p.quantile(0.3)) == pytest.approx([0.3, 0.3])
    assert vt.predict(RATE, 32, x0=1, mutation=(0, 0.006)).T == 0


def exact_time(n, Z):
    """From no holders, when Z zealots of opinion 1 join n agents who update at rate 1."""
    time = total = 0.0
    for k in range(n):
        up, down = (n - k) * (k + Z) / (n - 1 + Z), k * (n - k) / (n - 1 + Z)
        time = (1 + down * time) / up
        total += time
    return total


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
@pytest.mark.parametrize("Z", [1, 4, 20, 60])
@pytest.mark.parametrize("finite_size", [False, True])
def test_the_stated_error_covers_the_exact_time(Z, finite_size):
    p = vt.predict(1.0, N=200, x0=0, zealots=(0, Z), finite_size=finite_size)
    assert abs(p.T / exact_time(200, Z) - 1) < 1.05 * p.finite_size_error < 0.02 + 2 * Z / 200


def test_pushes_of_zero_change_nothing():
    p, plain = vt.predict(RATE, 32, mutation=0, zealots=(0, 0)), vt.predict(RATE, 32)
    assert (p.T, p.correlation_time, plain.correlation_time) == (plain.T, np.inf, np.inf)
    assert np.isnan(p.gradient("T", wrt="mutation")["mutation"])


def test_agents_of_rate_zero_are_zealots():
    rates, start = np.r_[0, 0, 0, np.linspace(0.5, 2, 297)], np.arange(300) % 2 == 0
    listed = vt.predict(rates, x0=start)
    same = vt.predict(rates[3:], x0=start[3:], zealots=(1, 2))
    assert listed.at(50).variance == pytest.approx(same.at(50).variance)
    assert (listed.N, listed.weights[0], listed.weights[3]) == (300, 0, same.weights[0])
    groups = [vt.Group(RATE, x0=0), vt.Group(0, share=0.01, x0=1, influence=2)]
    grouped = vt.predict(groups, 32, N=400)
    assert grouped.T == pytest.approx(vt.predict(RATE, 32, N=396, x0=0, zealots=(0, 8)).T)
    assert grouped.tau(0.3)[1] == np.inf


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rate": [vt.Group(1), vt.Group(0, share=0.1)], "network": nx.cycle_graph(9)}, "network"),
        ({"rate": [0, 1, 1], "noise": 0.1}, "noise among agents of rate zero"),
        ({"rate": [0, 0, 1]}, "fewer than two"),
        ({"rate": [0, 1, 1], "influence": [0, 1, 1]}, "nobody copies"),
        ({"rate": vt.sine(1.0), "S": np.inf, "noise": 0.01}, "wait for an update is infinite"),
    ],
)
def test_what_has_no_theory(arguments, cause):
    with pytest.raises(vt.NoTheoryError, match=cause):
        vt.predict(**arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rate": np.r_[0, 0, np.ones(200)]}, "differs between runs"),
        ({"rate": 1.0, "noise": 0.1}, "too frequent"),
        ({"rate": RATE, "S": 3000, "phases": 0.0, "noise": 0.002}, "too frequent"),
    ],
)
def test_warnings(arguments, cause):
    with pytest.warns(vt.ValidityWarning, match=cause):
        vt.predict(**arguments)


def test_mutation_follows_the_copying_of_the_weight():
    """Under link update every lineage is copied at 2E / Σ q: here the mean rate of the nodes."""
    graph = nx.barabasi_albert_graph(200, 4, seed=1)
    rates = np.array([degree for _, degree in graph.degree]) / 8
    p = vt.predict(rates, network=graph, mutation=0.002)
    assert p.correlation_time == pytest.approx(1 / (0.004 * rates.mean()))


@pytest.mark.parametrize("sigma", [0.01, 0.03, 0.08])
@pytest.mark.parametrize("zealots", [(3, 0), (4, 1)])
def test_the_stated_error_covers_a_push_against_selection(sigma, zealots):
    """With σ = 0.08 and three zealots, the diffusion's T is less than half of the true one."""
    model = {"N": 300, "x0": 0.4, "selection": sigma, "zealots": zealots}
    with warnings.catch_warnings(record=True, action="always") as caught:
        p = vt.predict(1.0, **model)
    truth, x = validation.exact(1.0, **model), np.linspace(0, 1, 301)
    if zealots[1]:
        ratio = p.at(np.inf).variance / np.cov(x, aweights=truth.stationary, ddof=0)
    else:
        ratio = p.T / truth.T
    assert abs(ratio - 1) < p.finite_size_error < 4 * abs(ratio - 1) + 0.05
    assert bool(caught) == (p.finite_size_error > 0.05)


@pytest.mark.parametrize(("zealots", "sigma"), [(2, 0.08), (20, 0.0), (1, 0.5), (2, -0.03)])
def test_a_clock_that_hardly_varies_gives_the_steady_time(zealots, sigma):
    """An uneven clock integrates the far tail, where the share's series is only rounding."""
    model = {"N": 200, "x0": 0.37, "selection": sigma, "zealots": (0, zealots)}
    with warnings.catch_warnings(action="ignore"):
        uneven, steady = vt.predict(vt.sine(0.01), 1, phases=0.0, **model), vt.predict(1, **model)
    lead = 0.01 / (2 * np.pi)  # of the clock, on average
    assert (uneven.T + lead, uneven.std) == pytest.approx((steady.T, steady.std), rel=1e-5)
    far = np.array([40, 41]) / steady.decay_rate
    assert np.diff(np.log(steady.sf(far))) == pytest.approx(-1)


def test_an_infinite_push_in_the_static_limit_needs_no_long_series():
    """With the most terms, the printout of this model would take many minutes."""
    share = WrightFisher(np.array([0.5, 0.5]), 0.0, np.array([0, np.inf])).at(1.0)
    assert share.coefficients.shape[-1] < 200
    assert np.isnan(vt.predict(vt.sine(1.0), 65, noise=(0, 0.002)).T_het)


def test_regular_updates_cannot_make_the_stated_error_negative():
    assert vt.predict(vt.intervals(1.0), N=1000, selection=0.08).finite_size_error > 0


def test_a_sparse_graph_hastens_mutation():
    """Against the weights' own equation, for one draw of phases, which scatters by about 2%."""
    graph, rate, S = nx.random_regular_graph(3, 600, seed=1), vt.steps([0, 0.5, 1], [2, 0]), 70
    hop, w = nx.to_scipy_sparse_array(graph) / 3, np.full(600, 1 / 600)
    phases, copied = np.random.default_rng(0).permutation(600) / 600, []
    for r in np.tile(rate((phases - (np.arange(700)[:, None] + 0.5) / 700) % 1), (4, 1)):
        leaving = r * (w + 0.05 * (hop @ (r * w) - r * w))
        w, copied = w + 0.1 * (hop @ leaving - leaving), [*copied[-699:], leaving.sum()]
    with warnings.catch_warnings(action="ignore"):
        p = vt.predict(rate, S, network=graph, mutation=1e-3)
    assert 2e-3 * p.correlation_time == pytest.approx(1 / np.mean(copied), rel=0.04)
    assert p.tau0 * np.mean(copied) > 1.2


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(0, 1), st.floats(1e-4, 5e-3), st.integers(0, 3), st.floats(-0.01, 0.01))
def test_the_opinions_can_change_names(x0, noise, Z, sigma):
    one = vt.predict(RATE, 8, x0=x0, noise=(0, noise), zealots=(Z, 0), selection=sigma)
    other = vt.predict(RATE, 8, x0=1 - x0, noise=(noise, 0), zealots=(0, Z), selection=-sigma)
    assert one.T == pytest.approx(other.T, rel=1e-6, abs=1e-6)
    assert one.correlation_time == pytest.approx(other.correlation_time)


@pytest.mark.slow
def test_derivatives_of_a_model_that_never_agrees():
    p = vt.predict([vt.Group(2.0), vt.Group(0, share=0.01, x0=0.4)])
    slopes = p.gradient("correlation_time")
    # t_c = (1 − f) / (r f) for a share f of zealots.
    assert slopes["groups[1].share"] == pytest.approx(-1 / (2 * 0.01**2))
    assert slopes["groups[0].r0"] == pytest.approx(-p.correlation_time / 2)
    assert np.isnan(slopes["groups[1].r0"])
    with pytest.raises(ValueError, match="no consensus lasts"):
        p.gradient("T")


@pytest.mark.slow
def test_under_jit_the_kind_of_model_follows_the_numbers(x64):
    def results(mutation):
        p = vt.predict(RATE, 32, x0=0.2, mutation=mutation)
        return p.T, p.at(100.0).mean, p.correlation_time

    compiled = jax.jit(results)
    for mutation in np.array([[0, 0.004], [0.004, 0], [0.002, 0.004]]):
        assert np.array(compiled(mutation)) == pytest.approx(np.array(results(mutation)), rel=1e-6)
    slope = vt.predict(RATE, 32, x0=0.2, mutation=(0, 0.004)).gradient("T")["mutation"]
    ends = [results((0, 0.004 + h))[0] for h in (1e-7, -1e-7)]
    assert np.isnan(slope[0]) and slope[1] == pytest.approx((ends[0] - ends[1]) / 2e-7, rel=1e-5)


def test_the_printout_shows_what_has_a_meaning():
    never, ends = (str(vt.predict(RATE, 32, zealots=Z)) for Z in (2, (0, 2)))
    assert "correlation_time" in never and "exit_probability" not in never
    assert "T_hom" in ends and "T0" not in ends and "nan" not in ends
    assert "stationary_mean" in str(vt.predict(RATE, np.array([1, 32]), zealots=2))
    assert r"p(\xi) &=" in vt.predict(RATE, np.array([1, 32]), zealots=2).latex()


def test_the_commands(capsys, tmp_path):
    flags = "--rate", "constant", "--zealots", "1", "3", "--plot", str(tmp_path / "a.png")
    assert main(["predict", *flags, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["T"], found["stationary_mean"]) == ("inf", pytest.approx(0.75))
    assert main(["course", *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["t"][-1] == N  # four correlation times
