"""Uneven phases, against closed forms and against the adjoint equation integrated by SciPy."""

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import voter_theory as vt
from voter_theory.arguments._build import build_model
from voter_theory.reduction.phases._uneven import TOLERANCE, uneven

SINE, SAW, CHILDHOOD = vt.sine(0.9), vt.linear(0.9), vt.steps([0, 0.3, 1], [3.0, 0.0])
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(48)
NODES, WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2
PHASES = np.random.default_rng(0).random(7)


def reduced(*arguments, **options):
    return uneven(build_model(*arguments, **options))


def pyramid(s):
    return 2 - 2 * s


def reading(result, theta):
    """∫₀^θ ⟨r w²⟩ dθ."""
    _, edges, relative = result.pace
    return np.interp(theta, edges, np.append(0, np.cumsum(np.diff(edges) * relative))) / result.tau0


def integrated(classes, period):
    """Each block's weights at t = 0, and the clock's reading at θ = 1/3 and θ = 1.

    A block of classes is (rate, S, phases, masses). The start is far enough to be forgotten.
    """
    mass = np.concatenate([block[3] for block in classes])

    def slope(t, y):
        r, w = np.concatenate([rate(s + t / S) for rate, S, s, _ in classes]), y[:-1]
        return np.append(r * w - mass @ (r * w), mass @ (r * w * w) / period)

    times, start = [period, period / 3, 0], np.ones(len(mass) + 1)
    y = solve_ivp(slope, (period + 60, 0), start, "DOP853", times, rtol=1e-9, atol=1e-10).y
    cuts = np.cumsum([len(block[3]) for block in classes])[:-1]
    return np.split(mass * y[:-1, -1], cuts), y[-1, 1::-1] - y[-1, -1]


def assert_clock(result, readings):
    assert result.error < TOLERANCE
    assert reading(result, [1 / 3, 1]) == pytest.approx(readings, rel=1e-4)
    assert 1 / result.tau0 == pytest.approx(readings[1], rel=result.error)


@pytest.mark.parametrize("S", [0.5, 32.0])
def test_a_density_solves_the_adjoint_equation(S):
    result = reduced(SINE, S, phases=pyramid, shares=["s/2", "s/2", "1 - s"])
    (w,), readings = integrated([(SINE, S, NODES, WEIGHTS * pyramid(NODES))], S)
    assert_clock(result, readings)
    young = w @ (1 - NODES)
    assert result.shares == pytest.approx([(1 - young) / 2] * 2 + [young], abs=2e-5)
    assert result.weights is None


@pytest.mark.parametrize("S", [0.7, 5.0, 13.1, 0.0, np.inf])
def test_a_uniform_group_may_have_any_period(S):
    other = vt.sine(0.5, 1.5)
    groups = [
        vt.Group(SINE, 5.0, 0.5, x0=1, phases=0.1),
        vt.Group(other, S, 0.3, x0=lambda s: s),
        vt.Group(2.0, x0=0),
    ]
    classes = [
        (SINE, 5.0, np.array([0.1]), [0.5]),
        (other if S else vt.constant(1.5), S or 1, NODES, 0.3 * WEIGHTS),
        (vt.constant(2.0), 1, np.zeros(1), [0.2]),
    ]
    result, (w, readings) = reduced(groups), integrated(classes, 5.0)
    assert_clock(result, readings)
    assert result.shares[1] == pytest.approx(w[0][0] + w[1] @ NODES, abs=2e-5)


def test_seasonal_groups_share_their_least_common_period():
    groups = [vt.Group(SINE, 4.0, x0=1, phases=0.0), vt.Group(SINE, 6.0, x0=0, phases=0.25)]
    classes = [(SINE, 4.0, np.zeros(1), [0.5]), (SINE, 6.0, np.array([0.25]), [0.5])]
    result, (w, readings) = reduced(groups), integrated(classes, 12.0)
    assert result.pace[0] == 12
    assert_clock(result, readings)
    assert result.shares[1] == pytest.approx(w[0][0], abs=2e-5)


def test_seasonal_groups_with_no_common_period_have_no_theory():
    with pytest.raises(vt.NoTheoryError, match="no common multiple"):
        reduced([vt.Group(SINE, 1.0), vt.Group(SINE, 2**0.5)], phases=0.0)


@pytest.mark.parametrize("S", [1e-9, 32, 1e9])
def test_all_in_phase_is_a_change_of_time(S):
    result, theta = reduced(SAW, S, phases=0.7, x0=lambda s: s), np.array([1e-8, 0.3, 0.6, 1])

    def R(a):
        return a // 1 + 0.1 * (a % 1) + 0.9 * (a % 1) ** 2

    assert result.tau0 == pytest.approx(1, rel=1e-13)
    assert result.shares == pytest.approx([0.3, 0.7], rel=1e-13)
    assert reading(result, theta) == pytest.approx(R(0.7 + theta) - R(0.7), rel=1e-6)


def test_identical_groups_in_phase_are_one_population():
    apart = reduced(
        [vt.Group(CHILDHOOD, x0=1, share=0.2), vt.Group(CHILDHOOD, x0=0)], 50, phases=0.1
    )
    assert reading(apart, [0.1, 0.5, 0.95, 1]) == pytest.approx([0.3, 0.6, 0.75, 0.9], rel=1e-9)
    assert apart.shares == pytest.approx([0.8, 0.2], rel=1e-9)


@pytest.mark.parametrize("S", [0.5, 2048.0])
def test_a_flat_density_gives_the_papers_time(S, exact_steps):
    edges, values = [0, 0.3, 1], [3.0, 0.4]
    parts = np.array(exact_steps(edges, values, S), float)
    for density, tolerance in (lambda s: 3.0, 1e-10), (lambda s: 1 + 1e-12 * s, TOLERANCE):
        result = reduced(vt.steps(edges, values), S, phases=density, x0=lambda s: s >= 0.3)
        assert result.tau0 == pytest.approx(parts.sum(), rel=tolerance)
        assert result.shares == pytest.approx(parts / parts.sum(), abs=tolerance)


def test_slow_seasons_pass_through_the_static_limits():
    def slowness(theta):
        def R(a):
            return a // 1 * np.log(19) / 1.8 + np.log(0.1 + 1.8 * (a % 1)) / 1.8

        return 2 * (R(theta + 0.5) - R(theta))

    result = reduced(SAW, [0, 1e9, np.inf], phases=lambda s: s < 0.5)
    mean_rate = quad(lambda theta: 1 / slowness(theta), 0, 1, points=[0.5])[0]
    assert result.tau0[[0, 2]] == pytest.approx([1, slowness(0)], rel=1e-11)
    assert result.tau0[1] == pytest.approx(1 / mean_rate, rel=result.error[1])
    assert result.tau0[1] / result.pace[2][1, 0] == pytest.approx(slowness(0), rel=1e-4)
    assert (result.pace[2][[0, 2]] == 1).all()


def test_groups_that_take_turns_to_stand_still():
    """At large S the whole weight passes to one group and then back, in two pulses."""
    first, second = vt.steps([0, 0.5, 1], [1, 0]), vt.steps([0, 0.5, 1], [0, 1])
    result = reduced([vt.Group(first, x0=1), vt.Group(second, x0=0)], 1e6, phases=0.25)
    # Each pulse is ∫ ½ r w² dt with w = 2 exp(−t/2), which is 2.
    assert result.tau0 == pytest.approx(1e6 / 4, rel=result.error)
    assert result.error < TOLERANCE
    assert result.shares == pytest.approx([1, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("rate", "density", "tau0"),
    [
        (CHILDHOOD, lambda s: s < 0.3, 1 / 3),
        (CHILDHOOD, lambda s: s < 0.31, np.inf),
        (vt.linear(1.0), lambda s: s > 0.5, np.log(2)),
        (vt.linear(1.0), pyramid, np.inf),
        (CHILDHOOD, 0.5, np.inf),
    ],
)
def test_static_zeros_count_only_where_there_are_agents(rate, density, tau0):
    assert reduced(rate, np.inf, phases=density).tau0 == pytest.approx(tau0, rel=1e-10)


def test_a_crowd_of_listed_agents_is_its_density():
    s = 1 - np.sqrt(1 - (np.arange(200_000) + 0.5) / 200_000)
    crowd = reduced(SAW, 32, phases=s, x0=s < 0.2)
    smooth = reduced(SAW, 32, phases=pyramid, x0=lambda s: s < 0.2)
    assert crowd.tau0 == pytest.approx(smooth.tau0, rel=1e-4)
    assert crowd.weights @ (s < 0.2) == pytest.approx(smooth.shares[1], abs=1e-4)


def test_listed_agents_are_dealt_into_groups_at_random():
    result = reduced([vt.Group(SINE, x0=1, share=0.3), vt.Group(2.0, x0=0)], 3.0, phases=PHASES)
    classes = [(SINE, 3.0, PHASES, np.full(7, 0.3 / 7)), (vt.constant(2), 1, PHASES, [0.1] * 7)]
    w, readings = integrated(classes, 3.0)
    assert_clock(result, readings)
    assert result.weights == pytest.approx(w[0] + w[1], rel=1e-4)


def test_static_rates():
    rates = np.random.default_rng(0).uniform(0.1, 2, 1_000_000)
    result = reduced(rates, x0=rates > 1)
    assert result.pace is None
    assert result.tau0 == pytest.approx(np.mean(1 / rates), rel=1e-12)
    assert result.shares[1] == pytest.approx((1 / rates[rates > 1]).sum() / (1 / rates).sum())


def test_static_rates_on_a_network():
    star, rates = nx.star_graph(3), np.array([2.0, 1.0, 1.0, 0.5])
    result, pi = reduced(rates, network=star), np.array([3, 1, 1, 1]) / 6
    assert result.weights == pytest.approx(np.array([3, 2, 2, 4]) / 11)
    assert result.tau0 == pytest.approx((pi @ pi) / (rates @ result.weights**2))


def test_a_single_agent_who_never_updates_has_no_theory():
    with pytest.raises(vt.NoTheoryError, match="zero for ever"):
        reduced([1.0, 0.0, 2.0])


def test_random_phases_on_a_network_leave_the_weights_of_its_nodes():
    case = {"phases": pyramid, "x0": [1, 0, 0, 0]}
    result = reduced(SINE, [[1.0], [8.0]], network=nx.star_graph(3), **case)
    assert result.weights.shape == (2, 1, 4)
    assert result.shares == pytest.approx(np.full((2, 1, 2), 0.5))
    assert result.tau0[1, 0] == reduced(SINE, 8.0, **case).tau0


def test_static_rates_are_differentiable_one_by_one(x64):
    rates = np.array([0.5, 1.0, 4.0])
    hessian = jax.hessian(lambda r: reduced(r).tau0)(rates)
    assert np.asarray(hessian) == pytest.approx(np.diag(2 / rates**3 / 3), abs=1e-12)
    assert np.isnan(jax.jit(lambda r: reduced(r).tau0)(rates - 0.5))


def step(edge):
    return vt.steps(jnp.array([0, edge, 1]), [3.0, 0.5])


CASES = {
    "in phase": lambda a, S: reduced(step(a), S, phases=0.2, x0=a),
    "density": lambda a, S: reduced(vt.linear(a), S, phases=pyramid, x0=lambda s: s > 0.2),
    "network": lambda a, S: reduced(
        step(a), S, phases=PHASES, x0=np.arange(7) % 2, network=nx.wheel_graph(7)
    ),
    "groups": lambda a, S: reduced(
        [vt.Group(SINE, S, a, x0=1, phases=0.0), vt.Group(SAW, 2.1 * S * a, x0=a / 2)]
    ),
}


def summary(name, v):
    result = CASES[name](v[0], v[1])
    _, edges, relative = result.pace
    return result.tau0 + result.shares[1] + (edges[1:] - edges[:-1]) @ relative**2


def differences(function, at, h=1e-5):
    return np.array([(function(at + e) - function(at - e)) / (2 * h) for e in h * np.eye(len(at))])


@pytest.mark.parametrize("transform", [lambda f: f, jax.jit], ids=["grad", "jit"])
@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_gradients_match_differences(name, transform, x64):
    at = np.array([0.6, 5.0])
    value, slope = transform(jax.value_and_grad(lambda v: summary(name, v)))(at)
    assert value == pytest.approx(summary(name, at), rel=1e-4)
    expected = differences(lambda v: summary(name, v), at)
    if name == "in phase":
        expected[1] = 0  # a pure change of time, so the difference by S is only rounding
    assert np.asarray(slope) == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("phases", [PHASES, pyramid], ids=["agents", "density"])
def test_single_precision_keeps_its_digits_at_every_period(phases):
    def both(S):
        result = reduced(SAW, S, phases=phases, x0=lambda s: s > 0.2)
        return jnp.stack([result.tau0, result.shares[..., 1]])

    S = np.array([0, 1e-9, 1, 32, 1e9, np.inf])
    with jax.enable_x64(False):
        assert np.asarray(jax.jit(both)(S)) == pytest.approx(np.asarray(both(S)), rel=5e-4)
