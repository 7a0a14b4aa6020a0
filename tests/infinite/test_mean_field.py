"""The infinite population, against closed forms and a plain solver on a fine grid."""

import json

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

LEARNERS = vt.steps([0, 0.25, 1], [2, 0.2])
ONE = np.ones_like


def on_a_grid(groups, S, t, sigma, noise=(0, 0), mutation=(0, 0), cells=800):
    """Heun's rule, in steps that move everyone by one cell. A group is (share, r, c, l, x0)."""
    s, h, mortal = (np.arange(cells) + 0.5) / cells, S / cells, groups[0][3] is not None
    r, c, x = (np.array([g[k](s) for g in groups]) for k in (1, 2, 4))
    n = np.array([g[0] * (g[3] or ONE)(s) / (g[3] or ONE)(s).sum() for g in groups])
    up, down, kept = min(1 + sigma, 1), min(1 - sigma, 1), 1 - sum(mutation)

    def heard(x):
        return (n * c * x).sum() / (n * c).sum()

    def slope(x):
        A, B = kept * up * heard(x) + mutation[1], kept * down * (1 - heard(x)) + mutation[0]
        return (1 - x) * (r * A + noise[1]) - x * (r * B + noise[0])

    def half(x):
        return x + h / 4 * (slope(x) + slope(x + h / 2 * slope(x)))

    for _ in range(round(t / h)):
        before = half(x)
        x = np.roll(before, 1, axis=1)
        for _ in range(2 * mortal):
            m = (heard(before) + heard(x)) / 2
            x[:, 0] = mutation[1] + kept * up * m / (up * m + down * (1 - m))
        x = half(x)
    return s, (n * x).sum(), x


@pytest.mark.parametrize("sigma", [1.0, 0.05, -0.4])
def test_a_constant_rate_gives_the_logistic_curve(sigma):
    t, x0 = np.linspace(0, 8 / abs(sigma), 9), 0.001 if sigma > 0 else 0.9
    m = vt.mean_field(2.0, t=t, x0=x0, selection=sigma)
    assert np.abs(m.x - special.expit(special.logit(x0) + 2 * sigma * t)).max() < m.error < 1e-4


def young(s):
    return 0.6 * (s < 0.25)


def ageing(s):
    return 1 - s**3


CASES = {
    "ageing": ([(1, LEARNERS, ONE, None, young)], 0.3, {}),
    "lives": ([(1, LEARNERS, lambda s: 1.0 * (s > 0.3), ageing, young)], 0.6, {}),
    "births": ([(1, np.zeros_like, lambda s: s * (1 - s), ONE, young)], 1.0, {}),
    "groups": (
        [(0.3, vt.sine(0.9), lambda s: 3 * s, ageing, young), (0.7, LEARNERS, ONE, ONE, ONE)],
        -0.3,
        {"noise": (0.01, 0.02), "mutation": (0.05, 0.01)},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_against_the_grid(name):
    groups, sigma, pushes = CASES[name]
    s, x, profile = on_a_grid(groups, 20, 13, sigma, **pushes)
    rate = [
        vt.Group(0 if name == "births" else r, share=f, x0=x0, influence=c, survival=alive)
        for f, r, c, alive, x0 in groups
    ]
    m = vt.mean_field(rate, 20, t=13, selection=sigma, **pushes)
    assert m.x == pytest.approx(x, abs=1e-4)
    assert m.by_phase(s[::7]) == pytest.approx(profile[:, ::7], abs=1e-4)


def test_without_selection_it_ends_at_the_weighted_share():
    arguments = {"x0": young, "influence": "0.2 + 1.6*s", "survival": "1 - s^3"}
    m = vt.mean_field(LEARNERS, 20, t=[0, 1e7], **arguments)
    assert m.x[1] == pytest.approx(0.6 * 0.07158566, abs=1e-4)
    assert m.by_phase([0.1, 0.9])[0] == pytest.approx([0.6, 0])


@pytest.mark.parametrize("S", [0, 1e-3, 3, np.inf])
def test_weak_selection_grows_at_sigma_over_tau0(S):
    tau0 = vt.predict(vt.sine(0.5), S).tau0
    m = vt.mean_field(vt.sine(0.5), S, t=1000, x0=0.2, selection=1e-3)
    assert m.x == pytest.approx(special.expit(special.logit(0.2) + 1 / tau0), abs=3e-4)


def test_listed_agents_and_zealots_against_an_ode():
    rates, c, x0 = np.array([0, 0.5, 1, 4]), np.array([1, 2, 1, 0.5]), np.array([0, 1, 0, 1])

    def slope(_, x):
        heard = (3 * c @ x / c.sum() + 2) / 6
        return rates * ((1 - x) * heard - 0.5 * x * (1 - heard))

    x = integrate.solve_ivp(slope, (0, 3), x0, rtol=1e-9, atol=1e-9).y[:, -1]
    m = vt.mean_field(rates, t=3, x0=x0, influence=c, selection=0.5, zealots=(1, 2))
    assert m.x == pytest.approx(x.mean(), abs=1e-4)


def test_all_in_phase_is_the_logistic_curve_on_another_clock():
    t = np.linspace(0, 30, 7)
    m = vt.mean_field(LEARNERS, 8, t=t, x0=0.1, selection=0.2, phases=0.0)
    clock = 8 * (0.65 * (t // 8) + np.interp(t / 8 % 1, [0, 0.25, 1], [0, 0.5, 0.65]))
    assert m.x == pytest.approx(special.expit(special.logit(0.1) + 0.2 * clock), abs=1e-4)


def test_static_rates_from_a_distribution_and_many_opinions():
    law, shares = stats.lognorm(1.0), np.array([0.2, 0.3, 0.5])
    m = vt.mean_field(law, t=[0, 2.0], shares=shares, noise=(0.1, 0, 0))
    assert m.x[1] == pytest.approx([1, 0, 0] + (shares - [1, 0, 0]) * np.exp(-0.2), abs=1e-4)
    assert m.by_phase([0.1, 0.5, 0.9, 1]).shape == (2, 4, 3)


@pytest.mark.slow
def test_against_simulation():
    """The mean of 40 runs has a standard error of 0.003. Halving σ moves it by 0.2."""
    model = {"x0": 0.1, "selection": 0.3, "influence": "0.2 + 1.6*s", "survival": "1 - s^3"}
    runs = validation.simulate(LEARNERS, 20, N=3000, runs=40, trajectories=[20.0], **model)
    assert vt.mean_field(LEARNERS, 20, t=20, **model).x == pytest.approx(runs.x.mean(), abs=0.012)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.floats(0.01, 0.99), st.floats(-1, 1), st.floats(0.5, 50), st.sampled_from([None, 1]))
def test_the_opinions_can_change_names_and_time_its_unit(x0, sigma, S, survival):
    one = vt.mean_field(vt.sine(0.9), S, t=3, x0=x0, selection=sigma, survival=survival)
    other = vt.mean_field(
        vt.sine(1.8, 2), S / 2, t=1.5, x0=1 - x0, selection=-sigma, survival=survival
    )
    assert 0 < one.x < 1 and one.x == pytest.approx(1 - other.x, abs=1e-9)


def results(v):
    rate = vt.steps([0, v[0], 1], [2, v[1]])
    m = vt.mean_field(rate, v[2], t=v[3], x0=v[4], selection=v[5], survival="1 - s^3")
    return m.x + m.by_phase(0.6)


POINT = np.array([0.25, 0.2, 20, 15, 0.1, 0.3])


@pytest.mark.slow
def test_derivatives_and_jit(x64):
    slopes = [
        (results(POINT + h) - results(POINT - h)) / (2 * h.sum()) for h in np.diag(POINT / 100)
    ]
    assert jax.grad(results)(POINT) == pytest.approx(np.array(slopes), rel=3e-3)
    assert jax.jit(results)(POINT) == pytest.approx(results(POINT), abs=2e-4)


def test_a_traced_time_beside_plain_tables():
    def share(t):
        return vt.mean_field(LEARNERS, 20, t=t, x0=0.1, selection=0.3, survival=1).by_phase(0.5)

    assert jax.jit(share)(12.0) == pytest.approx(share(12.0), abs=1e-3)


def test_the_slope_by_selection_in_single_precision():
    slope = jax.grad(lambda sigma: vt.mean_field(1.0, t=5.0, x0=0.1, selection=sigma).x)(0.4)
    x = special.expit(special.logit(0.1) + 2)
    assert slope == pytest.approx(5 * x * (1 - x), rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"t": -1}, "not negative"),
        ({"t": np.inf}, "finite"),
        ({"t": []}, "at least one"),
        ({"S": [1, 2]}, "one number"),
        ({"network": nx.cycle_graph(5)}, "network"),
        ({"reset": "change"}, "restarts"),
        ({"survival": 1, "phases": 0.0}, "steady state"),
    ],
)
def test_what_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        vt.mean_field(LEARNERS, **{"S": 20, "t": 1} | arguments)


def test_a_size_without_zealots_warns():
    with pytest.warns(UserWarning, match="no effect"):
        vt.mean_field(1.0, t=0, N=100)


def test_the_command(capsys, tmp_path):
    flags = ["course", "--rate", "sine", "-S", "9", "--selection", "0.5", "--mean-field"]
    assert main(flags) == 2 and "needs times" in capsys.readouterr().err
    flags += ["--to", "4", "--points", "3", "--by-phase", "0", "0.5"]
    assert main([*flags, "--json", "--plot", str(tmp_path / "a.png")]) == 0
    found = json.loads(capsys.readouterr().out)
    m = vt.mean_field(vt.sine(0.9), 9, t=[0, 2, 4], selection=0.5)
    assert np.array(found["by_phase"]) == pytest.approx(m.by_phase([0, 0.5]))
    assert main(flags) == 0 and "x(0.5)" in capsys.readouterr().out


def test_births_near_the_times_asked_for_do_not_spoil_the_estimate():
    model = {"x0": 0.05, "selection": 0.4, "survival": "1 - s^3", "influence": "0.2 + 1.6*s"}
    m = vt.mean_field(LEARNERS, 20, t=np.linspace(0, 150, 31), **model)
    assert m.error < 1e-4 and np.all(np.diff(m.x[:20]) > 0)
