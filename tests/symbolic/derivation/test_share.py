"""The share's moments in closed form."""

import numpy as np
import pytest
import sympy as sp

from voter_theory import symbolic
from voter_theory.diffusion import WrightFisher
from voter_theory.symbolic import N, share_moment, t, tau0, xi0


@pytest.mark.parametrize("theta", [(0, 0), (0.5, 0), sp.symbols("theta0 theta1", positive=True)])
def test_a_moment_solves_the_backward_equation(theta):
    m, (theta0, theta1) = share_moment(3, theta=theta), map(sp.nsimplify, theta)
    change = xi0 * (1 - xi0) * m.diff(xi0, 2) + (theta1 * (1 - xi0) - theta0 * xi0) * m.diff(xi0)
    point = {N: 7, tau0: 3, t: 2, xi0: sp.Rational(1, 3)}
    point |= {x: sp.Rational(k + 2, 5) for k, x in enumerate(theta) if isinstance(x, sp.Symbol)}
    assert sp.expand((N * tau0 * m.diff(t) - change).subs(point)) == 0
    assert sp.cancel(m.subs(t, 0)) == xi0**3


def test_numbers_and_latex():
    share = WrightFisher(np.array([0.7, 0.3]), 0.0, np.array([0.2, 1.5])).at(0.1)
    square = symbolic.lambdify(share_moment(2, theta=(0.2, 1.5)), [t, N, tau0, xi0])
    assert square(20, 100, 2, 0.3) == pytest.approx(share.variance() + share.mean() ** 2)
    assert r"\xi_{0}" in symbolic.latex(share_moment(2))


@pytest.mark.parametrize("theta", [0.3, (1,), (-1, 0), (np.inf, 0), "ab"])
def test_bad_pushes(theta):
    with pytest.raises(ValueError, match=r"theta|number"):
        share_moment(2, theta=theta)


@pytest.mark.parametrize("alpha", [0, -3.5])
def test_the_stationary_law_against_the_propagator(alpha):
    share = WrightFisher(np.array([0.7, 0.3]), alpha, np.array([0.6, 2.5])).at(np.inf)
    density = symbolic.stationary_density((0.6, 2.5), alpha=alpha)
    assert float(density.subs(symbolic.xi, 0.3)) == pytest.approx(share.pdf(0.3))
    assert symbolic.lambdify(density, [symbolic.xi])(0.3) == pytest.approx(share.pdf(0.3))
    square = symbolic.stationary_moment(2, (0.6, 2.5), alpha=alpha)
    assert float(square) == pytest.approx(share.variance() + share.mean() ** 2)
    with pytest.raises(ValueError, match="both be positive"):
        symbolic.stationary_density((0, 1))
