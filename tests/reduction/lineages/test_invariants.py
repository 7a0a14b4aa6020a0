import jax
import networkx as nx
import numpy as np
import pytest

import voter_theory as vt

GRAPH = nx.barabasi_albert_graph(100, 2, seed=0)


def T(r_d=0.9, S=32.0, r0=1.0, x0=0.3):
    return vt.predict(vt.linear(r_d, r0), S, x0=x0, network=GRAPH).T


def test_doubling_the_rates_and_halving_the_period_halves_the_time():
    assert T(S=250.0, r0=2.0, r_d=1.8) == pytest.approx(T(S=500.0) / 2, rel=1e-9)


def test_the_limits_of_the_period_are_continuous():
    assert T(S=0.0) == pytest.approx(T(r_d=0.0), rel=1e-10)
    np.testing.assert_allclose(T(S=[1e-7, 1e12]), T(S=[0, np.inf]), rtol=1e-6)


def test_a_sweep_is_its_points():
    periods = [0.5, 32, 2048]
    np.testing.assert_allclose(T(S=periods), [T(S=S) for S in periods], rtol=1e-9)


def test_two_equal_groups_are_one():
    halves = [vt.Group(vt.linear(0.9), 500, share=0.5, x0=0.3)] * 2
    assert pytest.approx(T(S=500.0), rel=1e-9) == vt.predict(halves, network=GRAPH).T


def test_agents_all_in_phase_only_change_the_clock():
    t, S = np.array([20.0, 45.0, 130.0]), 100
    s = t / S % 1
    updates = t - 0.9 * S * s * (1 - s)  # ∫ r dt
    together = vt.predict(vt.linear(0.9), S, phases=0.0, network=GRAPH)
    steady = vt.predict(vt.constant(1), S, network=GRAPH)
    np.testing.assert_allclose(together.cdf(t), steady.cdf(updates), rtol=1e-4)


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
def test_quantiles_invert_the_distribution_with_and_without_selection():
    chances = np.array([1e-9, 0.1, 0.5, 0.999])
    for selection in (None, 0.05):
        p = vt.predict(vt.linear(0.9), 300, x0=0.1, selection=selection, network=GRAPH)
        for winner in (None, 0, 1):
            t = p.quantile(chances, given=winner)
            np.testing.assert_allclose(p.cdf(t, given=winner), chances, rtol=1e-6)


def test_agents_who_never_update_stop_the_clock():
    p = vt.predict(vt.steps([0, 0.5, 1], [1, 0]), [8, np.inf], network=GRAPH)
    assert np.isfinite(p.T[0]) and p.T[1] == np.inf


def differences(function, point):
    return [
        (function(*point + h) - function(*point - h)) / (2 * h.sum()) for h in np.diag(point / 3e4)
    ]


def test_gradients_match_differences(x64):
    point = np.array([0.9, 300.0, 1.1, 0.3])
    gradient = jax.grad(lambda v: T(*v))(point)
    assert np.all(abs(gradient - np.array(differences(T, point))) * point < 2e-5 * T(*point))
    level = jax.grad(lambda v: T(*v))(point * [0, 1, 1, 1])[0]  # T is of second order in r_d
    assert abs(level) < 2e-5 * T(0.0, *point[1:])


def test_the_time_is_smooth_although_phases_are_sampled():
    off, S = vt.steps([0, 0.5, 1], [2, 0]), 30 * np.exp(1e-3 * np.arange(5))
    slopes = np.diff(np.log(vt.predict(off, S, network=GRAPH).T)) / 1e-3
    assert np.ptp(slopes) < 0.01 * slopes.mean()


def test_a_gradient_at_a_bound_is_one_sided():
    def old(rate):
        return vt.predict(vt.steps([0, 0.5, 1], [2, rate]), 20, network=GRAPH)

    slope = old(0.0).gradient("T", wrt="values")["values"][1]
    assert slope == pytest.approx((old(1e-6).T - old(0.0).T) / 1e-6, rel=1e-3)


def test_a_gradient_by_the_rates_of_many_agents():
    rates = np.where(np.arange(200) < 10, 0.02, 1.0)
    slopes = vt.predict(rates).gradient("T", wrt="rates")["rates"]
    assert slopes @ rates == pytest.approx(-vt.predict(rates).T, rel=1e-6)  # T ∝ 1/r
    ends = [vt.predict(rates + h * (rates < 1)).T for h in (1e-6, -1e-6)]
    assert slopes[:10].sum() == pytest.approx((ends[0] - ends[1]) / 2e-6, rel=1e-5)


def test_a_compiled_closure_in_single_precision():
    def closure(r_d, S):
        return vt.predict(lambda s: 1 + r_d * (2 * s - 1), S, x0=0.3, network=GRAPH).T

    value, slopes = jax.jit(jax.value_and_grad(closure, (0, 1)))(0.9, 30.0)
    assert value == pytest.approx(T(0.9, 30.0), rel=1e-4)
    point = np.array([0.9, 30.0])
    assert np.all(abs(np.array(slopes) - differences(T, point)) * point < 5e-4 * value)
