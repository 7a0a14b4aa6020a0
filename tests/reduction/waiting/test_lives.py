"""Influence, survival and intervals, against closed forms and an ODE solver."""

import shutil
import subprocess

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import validation
import voter_theory as vt
from voter_theory import symbolic

RATE, RISING, LIFE = vt.steps([0, 0.25, 1], [2, 0.2]), "0.2 + 1.6*s", "1 - s^3"


@pytest.mark.parametrize(
    ("influence", "survival", "expected"),
    [
        (RISING, None, [3.57391891, 0.90461739, 0.04433605]),
        (None, LIFE, [2.27317189, 1, 0.12513709]),
        (RISING, LIFE, [3.01186931, 0.85795601, 0.07158566]),
    ],
)
def test_reference_values(influence, survival, expected):
    p = vt.predict(RATE, 20, influence=influence, survival=survival, x0="s < 0.25")
    assert_allclose([p.tau0, p.N_eff / p.N, p.xi0], expected, rtol=0, atol=5e-9)
    assert p.time_scale == p.N_eff * p.tau0


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
@pytest.mark.parametrize("survival", [None, LIFE, vt.steps([0, 0.1, 0.9, 1], [1000, 700, 0])])
@pytest.mark.parametrize("influence", [RISING, vt.steps([0, 0.3, 0.6, 1], [0, 5, 1])])
def test_ten_digits_at_any_period(influence, survival):
    lives, periods = {"influence": influence, "survival": survival}, [1e-6, 0.3, 50, 1e4, 1e8]
    p = vt.predict(RATE, periods, **lives, N=10**6)
    forms = symbolic.mean_waiting_time(RATE, **lives), symbolic.effective_size(RATE, **lives)
    values = [{symbolic.S: sp.Float(S, 90), symbolic.N: 10**6} for S in periods]
    expected = [[float(form.xreplace(x)) for x in values] for form in forms]
    assert_allclose([p.tau0, p.N_eff], expected, rtol=1e-10)


def test_tau_is_the_influence_that_is_left():
    """∫ c l e^(−∫r) dt over the rest of a life, by quadrature."""
    p, S = vt.predict(vt.sine(0.9), 7, influence="exp(s)", survival="cos(s)"), 7

    def total(s):
        return s - 0.9 * np.cos(2 * np.pi * s) / (2 * np.pi)

    mean = integrate.quad(lambda s: np.exp(s) * np.cos(s), 0, 1)[0] / np.sin(1)
    for s in 0.0, 0.4, 0.95:
        left = integrate.quad(
            lambda a, s=s: S * np.exp(a - S * (total(a) - total(s))) * np.cos(a), s, 1, epsrel=1e-12
        )
        assert p.tau(s) == pytest.approx(left[0] / np.cos(s) / mean, rel=1e-9)


def test_felsensteins_effective_size():
    """Nₑ = B L / (1 + Σ l s d v²), for deaths at yearly birthdays and reproductive values v."""
    alive, fertile = np.array([1, 0.7, 0.5, 0.3]), np.array([0, 1.0, 2, 1])
    lives = {
        name: vt.steps(np.linspace(0, 1, 5), x)
        for name, x in [("survival", alive), ("influence", fertile)]
    }
    p = vt.predict(0.0, 4, **lives, N=10_000)
    offspring = alive * fertile / (alive @ fertile)
    births, generation = 10_000 / alive.sum(), offspring @ (np.arange(4) + 0.5)
    value = np.cumsum(offspring[::-1])[::-1] / alive
    kept = alive[1:] / alive[:-1]
    # Births come at random here, which the 1 stands for, as in Felsenstein's Poisson numbers.
    size = births * generation / (1 + (alive[:-1] * kept * (1 - kept)) @ value[1:] ** 2)
    assert p.tau0 == pytest.approx(generation, rel=1e-10)
    assert p.time_scale == pytest.approx(2 * size * generation, rel=1e-10)


@pytest.mark.parametrize(
    ("law", "tau0"),
    [
        (stats.expon(scale=2), 2),
        (stats.gamma(3), 2),
        (stats.lognorm(1), np.exp(1.5) / 2),
        (4, 2),
        ([1, 3], 1.25),
    ],
)
def test_intervals_wait_half_their_mean_square_over_their_mean(law, tau0):
    p = vt.predict(vt.intervals(law), x0=0.3, selection=0.002)
    plain = vt.predict(1 / tau0, x0=0.3, selection=0.002)
    assert_allclose(
        [p.tau0, p.T, p.exit_probability], [tau0, plain.T, plain.exit_probability], 1e-10
    )
    assert float(symbolic.mean_waiting_time(vt.intervals(law))) == pytest.approx(tau0, rel=1e-12)


def test_gradients_by_observed_intervals():
    slopes = vt.predict(vt.intervals([1.0, 3.0])).gradient("tau0")
    assert slopes["intervals.scale"] == pytest.approx(1.25)
    assert_allclose(slopes["intervals.observed"], [1 / 4 - 10 / 32, 3 / 4 - 10 / 32])


def test_heavy_tails_get_a_warning():
    with pytest.warns(vt.ValidityWarning, match="no second moment"):
        assert np.inf == vt.predict(vt.intervals(stats.pareto(1.5))).T
    with pytest.warns(vt.ValidityWarning, match="too heavy for N = 100"):
        assert vt.predict(vt.intervals(stats.lognorm(1.5)), N=100).finite_size_error > 0.11
    vt.predict(vt.intervals(stats.lognorm(1.5)), N=2000)


def test_an_influence_for_each_agent():
    rng = np.random.default_rng(0)
    rates, c, x0 = rng.uniform(0.5, 2, 400), rng.uniform(0, 2, 400), rng.random(400) < 0.3
    p, weights = vt.predict(rates, influence=c, x0=x0), c / c.mean() / rates
    assert_allclose(list(p.weights.values()), weights / weights.sum())
    assert p.xi0 == pytest.approx(weights @ x0 / weights.sum())
    assert p.N_eff == pytest.approx(c.sum() * weights.sum() / (c @ weights))
    drawn = vt.predict(RATE, 20, influence=stats.gamma(4))
    assert drawn.N_eff == pytest.approx(500 * 4 / 5, rel=1e-10)


def test_an_influence_for_each_node_is_a_weight_on_its_arcs():
    graph, c = nx.karate_club_graph(), 1 + np.arange(34) % 3
    arcs = nx.DiGraph(graph)
    nx.set_edge_attributes(arcs, {arc: c[arc[0]] for arc in arcs.edges}, "c")
    with pytest.warns(vt.ValidityWarning):
        ps = [
            vt.predict(1.0, network=graph, influence=c),
            vt.predict(1.0, network=arcs, weight="c"),
        ]
    assert_allclose(*(list(p.weights.values()) for p in ps), rtol=1e-9)
    assert ps[0].N_eff == pytest.approx(ps[1].N_eff, rel=1e-6)


def test_groups_share_one_scale_of_influence():
    groups = [
        vt.Group(RATE, 20, share=0.3, influence=RISING, survival=LIFE),
        vt.Group(vt.intervals([1, 3]), share=0.3, influence=3),
        vt.Group(0.5, influence=0),
    ]
    p = vt.predict(groups, N=10_000)
    forms = symbolic.mean_waiting_time(groups), symbolic.effective_size(groups)
    assert_allclose([p.tau0, p.N_eff], [float(x.subs(symbolic.N, 10_000)) for x in forms], 1e-10)


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
@settings(max_examples=15)
@given(st.floats(0.1, 0.9), st.floats(0, 3), st.floats(0.1, 300), st.floats(1e-3, 1e3))
def test_scales_do_not_matter(edge, old, S, scale):
    def T(rates, heard):
        rate = vt.steps([0, edge, 1], rates * np.array([2, old]))
        lives = {"influence": f"{heard} * (s > {edge})", "survival": f"{heard} * (2 - s)"}
        return vt.predict(rate, S / rates, **lives, x0="s", N=10**5, selection=1e-5).T

    assert T(scale, 1 / scale) * scale == pytest.approx(T(1, 1), rel=1e-8)


def test_gradients_by_a_jump_in_the_influence_and_by_survival():
    def predicted(edge=0.25, power=3.0, S=20.0):
        lives = {
            "influence": vt.rate("0.2 + (s > e0)", e0=edge),
            "survival": vt.rate("1 - s^k", k=power),
        }
        return vt.predict(RATE, S, **lives, x0="s < 0.5")

    found = predicted(0.4).gradient("T", wrt=["influence.e0", "survival.k", "S"])
    point = np.array([0.4, 3, 20])
    ends = [
        (predicted(*point + h).T - predicted(*point - h).T) / (2 * h.sum())
        for h in np.diag(1e-5 * point)
    ]
    assert_allclose(list(found.values()), ends, rtol=1e-6)


def test_a_compiled_closure_keeps_four_digits():
    def T(a, xp):
        return vt.predict(0.0, 80, influence=lambda s: xp.exp(-a * s), survival=LIFE).T

    slope = (T(2 + 1e-5, np) - T(2 - 1e-5, np)) / 2e-5
    assert_allclose(jax.jit(jax.value_and_grad(lambda a: T(a, jnp)))(2.0), [T(2, np), slope], 1e-4)


@pytest.mark.parametrize(
    "arguments",
    [
        {"survival": 1, "network": nx.complete_graph(5)},
        {"influence": RISING, "phases": 0.0},
        {"rate": vt.intervals([1, 2]), "survival": 1},
    ],
)
def test_what_has_no_theory_points_to_the_simulator(arguments):
    with pytest.raises(vt.NoTheoryError, match="simulate"):
        vt.predict(**{"rate": RATE, "S": 20} | arguments)


def test_listeners_must_still_be_won_over():
    """The standard error is 1%, and the large-N formula alone is a fifth too low."""
    groups = [vt.Group(1.0, influence=1), vt.Group(0.1, influence=0.05)]
    p, runs = vt.predict(groups, N=200), validation.simulate(groups, N=200, runs=4000, seed=0)
    assert pytest.approx(runs.T, rel=0.04) == p.T
    assert p.N_eff * p.tau0 * np.log(2) < 0.9 * runs.T


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_report_compiles(tmp_path):
    groups = [vt.Group(RATE, 20, influence=RISING, survival=LIFE), vt.Group(vt.intervals(2))]
    ps = vt.predict(groups, x0="s"), vt.predict(RATE, [5, 50], influence=RISING, selection=0.01)
    assert all(r"\langle c \, \tau \rangle" in p.latex() for p in ps)
    body = "\n".join(p.latex() for p in ps)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, capture_output=True
    )
