"""JAX's derivatives against differences of plain calls. Compiling is what takes the time."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from voter_theory.diffusion import ConsensusTime, Neutral, Periodic, Selected, Steady
from voter_theory.numerics._arrays import namespace

slow = pytest.mark.slow


def shares(xi):
    return namespace(xi).stack([1 - xi, xi], axis=-1)


def neutral(p):
    return ConsensusTime(Neutral(shares(p[0])), Steady(p[1]))


def selected(p):
    return ConsensusTime(Selected(shares(p[0]), p[1]), Steady(1.0))


def periodic(p, law=None):
    xp = namespace(p)
    clock = Periodic(p[1], xp.array([0, 0.2, p[2], 1]), xp.array([0, p[3], 0.5]))
    return ConsensusTime(law or Neutral(shares(p[0])), clock)


def both(p):
    return periodic(p, Selected(shares(p[0]), 10 * p[3]))


def moments(time):
    return namespace(time).stack([time.moment(1, 1), time.std()])


def mean(time):
    return time.moment(1)


def density(time):
    return time.pdf(np.array([0.03, 0.21, 0.9]))


def quantiles(time):
    return time.quantile(np.array([1e-25, 0.3, 0.99]), 0)


def differences(function, p, step=2e-4):
    """The Jacobian by the five-point rule."""
    return np.stack(
        [
            (8 * (function(p + h) - function(p - h)) - function(p + 2 * h) + function(p - 2 * h))
            for h in step * np.eye(len(p))
        ],
        axis=-1,
    ) / (12 * step)


CASES = [
    (neutral, moments, [0.5, 1.3]),
    (neutral, density, [0.1, 1.3]),
    (neutral, quantiles, [0.3, 1.3]),
    (selected, mean, [0.3, 0.0]),
    (periodic, mean, [0.3, 0.4, 0.6, 2.0]),
    (selected, moments, [0.1, -40.0]),
    (selected, density, [0.3, 5.0]),
    (selected, quantiles, [0.3, 5.0]),
    (periodic, moments, [0.3, 0.05, 0.6, 2.0]),
    (periodic, quantiles, [0.3, 0.4, 0.6, 2.0]),
    (both, mean, [0.3, 0.1, 0.6, 2.0]),
]


@pytest.mark.parametrize(
    ("model", "statistic", "p"),
    [CASES[0], CASES[3], *(pytest.param(*c, marks=slow) for c in (*CASES[1:3], *CASES[4:]))],
)
def test_reverse_mode(x64, model, statistic, p):
    def function(p):
        return statistic(model(p))

    found, p = jax.jit(jax.jacrev(function))(np.array(p)), np.array(p)
    # Long steps, extrapolated: short ones would magnify the quadrature's error of 1e-12.
    expected = (16 * differences(function, p, 1e-3) - differences(function, p, 2e-3)) / 15
    assert_allclose(found, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "statistic", "p"), [CASES[0], *(pytest.param(*c, marks=slow) for c in CASES[1:5])]
)
def test_hessian(x64, model, statistic, p):
    def function(p):
        return statistic(model(p))

    expected = differences(lambda p: differences(function, p, 1e-3), np.array(p), 1e-3)
    assert_allclose(jax.jit(jax.hessian(function))(np.array(p)), expected, rtol=1e-5, atol=1e-7)


def test_the_slope_of_the_mean_near_the_ends(x64):
    xi = np.array([2.0**-40, 0.2, 1 - 2.0**-40])
    slope = jax.jit(jax.vmap(jax.grad(lambda xi: Neutral(shares(xi)).moment(1))))(xi)
    assert_allclose(slope, np.log((1 - xi) / xi), rtol=1e-12)


def test_selection_is_smooth_through_zero(x64):
    def chance(alpha):
        return Selected(shares(0.3), alpha).chances()[1]

    assert_allclose(jax.grad(chance)(0.0), 0.21 / 2, rtol=1e-14)
    assert_allclose(jax.hessian(chance)(0.0), 0.21 * 0.4 / 6, rtol=1e-13)
    rate = jax.jit(jax.hessian(lambda alpha: Selected(shares(0.3), alpha).decay_rate()))
    assert_allclose(rate(0.0), 0.1, rtol=1e-9)


def test_the_slope_of_a_quantile_is_one_over_the_density(x64):
    time, q = neutral([0.3, 2.0]), np.array([1e-200, 0.4, 1 - 1e-12])
    slope = jax.jit(jax.vmap(jax.jacfwd(time.quantile)))(q)
    assert_allclose(slope, 1 / time.pdf(time.quantile(q)), rtol=1e-10)


@pytest.mark.parametrize(
    ("model", "points"),
    [
        (neutral, [[0, 1], [1, 1], [1e-12, 1], [1e-12, 1e12], [0.3, 1e-9], [0.3, 1e9]]),
        pytest.param(selected, [[0, 3], [1, 0], [1e-12, 1e5], [0.3, -1e5], [0.3, 2]], marks=slow),
        pytest.param(
            periodic,
            [[xi, period, 0.6, 2] for xi in (0, 1e-12, 0.3) for period in (1e-9, 0.7, 1e9)],
            marks=slow,
        ),
    ],
)
def test_float32_has_four_digits_and_finite_gradients_at_the_extremes(model, points):
    def function(p):
        time = model(p)
        return namespace(p).stack([time.moment(1), time.moment(2, 1), time.sf(0.3)])

    def with_gradient(p):
        value, pull = jax.vjp(function, p)
        return value, pull(jnp.ones(3))[0]

    points = np.array(points, float)
    with jax.enable_x64(False):
        values, gradients = jax.jit(jax.vmap(with_gradient))(points)
    assert values.dtype == np.float32
    assert_allclose(values, [function(p) for p in points], rtol=1e-4, atol=1e-30)
    assert np.isfinite(gradients).all()
