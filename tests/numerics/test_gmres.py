import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from voter_theory.numerics import gmres

RNG = np.random.default_rng(0)
A, B = np.eye(30) + RNG.standard_normal((30, 30)) / 9, RNG.standard_normal(30)


@pytest.mark.parametrize(("restart", "cycles"), [(30, 1), (6, 40)])
def test_the_solution_and_both_kinds_of_derivative(x64, restart, cycles):
    def solution(shift):
        return gmres(lambda x: A @ x + shift * x, B, 1e-13, restart, cycles, traced=True)

    exact = np.linalg.solve(A, B)
    value, slope = jax.jvp(solution, (0.0,), (1.0,))
    assert_allclose(value, exact, atol=1e-11)
    assert_allclose(slope, -np.linalg.solve(A, exact), atol=1e-11)
    assert_allclose(jax.grad(lambda t: solution(t) @ B)(0.0), slope @ B, atol=1e-10)


def test_no_step_or_one_may_be_enough_and_a_cyclic_shift_stalls_until_the_last(x64):
    right = np.array([np.zeros(8), np.ones(8), np.eye(8)[0]])
    found = jax.vmap(lambda b: gmres(lambda x: jax.numpy.roll(x, 1), b, 1e-13, 8, 1, True))(right)
    assert_allclose(found, np.roll(right, -1, axis=1), atol=1e-14)
