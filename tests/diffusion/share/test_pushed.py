"""The time to consensus under a push from one side."""

import jax
import numpy as np
import pytest
from scipy import integrate, special

from voter_theory import NoTheoryError
from voter_theory.diffusion import ConsensusTime, Pushed, Steady


def towards_1(theta):
    return theta * np.array([0.0, 1.0])


@pytest.mark.parametrize("theta", [1e-3, 1.0, 12.5])
def test_from_the_far_end_the_time_is_a_sum_of_exponentials(theta):
    """Without selection their rates are k (k − 1 + θ)."""
    k = np.arange(1.0, 1e5)
    mean = np.pi**2 / 6 if theta == 1 else (special.psi(theta) - special.psi(1)) / (theta - 1)
    time = ConsensusTime(Pushed(np.array([1.0, 0.0]), 0.0, towards_1(theta)), Steady(np.array(1.0)))
    assert time.moment(1) == pytest.approx(mean, rel=1e-8)
    assert time.std() ** 2 == pytest.approx(np.sum((k * (k - 1 + theta)) ** -2), rel=1e-6)
    assert time.decay_rate() == pytest.approx(theta)


@pytest.mark.parametrize(("alpha", "theta"), [(500.0, 0.5), (3.0, 2.0), (-60.0, 1.5)])
def test_the_mean_solves_the_backward_equation(alpha, theta):
    """−T′ = ∫₀^ξ (z/ξ)^θ e^(α(z − ξ)) dz / (z (1 − z))."""

    def slope(x):
        def integrand(z):
            return (z / x) ** theta * np.exp(alpha * (z - x)) / (z * (1 - z))

        return integrate.quad(integrand, 0, x, points=[0.9 * x], epsabs=0, epsrel=1e-9)[0]

    expected = integrate.quad(slope, 0.2, 1, epsabs=0, epsrel=1e-8)[0]
    law = Pushed(np.array([0.8, 0.2]), alpha, towards_1(theta))
    assert law.moment(1) == pytest.approx(expected, rel=1e-7)
    mirror = Pushed(np.array([0.2, 0.8]), -alpha, towards_1(theta)[::-1])
    assert mirror.moment(1, 0) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("alpha", [5.0, -40.0])
def test_quantiles_and_the_density_agree_with_the_cdf(alpha):
    time = ConsensusTime(
        Pushed(np.array([1.0, 0.0]), alpha, towards_1(0.7)), Steady(np.array(50.0))
    )
    q = np.array([1e-4, 0.5, 0.999])
    t = time.quantile(q)
    below, at, above = time.cdf(t * np.array([[1 - 1e-4], [1], [1 + 1e-4]]))
    assert at == pytest.approx(q, abs=1e-9)
    assert time.pdf(t) * t == pytest.approx((above - below) / 2e-4, rel=1e-5)


def test_only_the_pushed_opinion_wins():
    law = Pushed(np.array([[1.0, 0.0], [0.0, 1.0]]), 0.0, towards_1(2.0))
    assert law.chances().tolist() == [[0, 1], [0, 1]]
    assert law.moment(1) == pytest.approx([1, 0])
    assert np.isnan(law.moment(1, 0)).all()
    with pytest.raises(NoTheoryError, match="above order 4"):
        law.moment(5)


@pytest.mark.slow
def test_the_derivative_of_the_mean(x64):
    def mean(v):
        return Pushed(np.array([0.8, 0.2]), v[0], towards_1(v[1])).moment(1)

    v = np.array([-3.0, 0.4])
    differences = [(mean(v + h) - mean(v - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    assert jax.grad(mean)(v) == pytest.approx(np.array(differences), rel=1e-6)
