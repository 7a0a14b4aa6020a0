import jax
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from voter_theory.numerics import nodes, periodic_solution

EDGES = np.array([0, 0.1, 0.3, 0.3, 0.6, 1])


@settings(max_examples=30)
@given(st.integers(0, 8), st.floats(-3, 9), st.booleans())
def test_many_periods_at_once_equal_each_alone_however_steep_the_rate(power, top, ending):
    r, S = nodes(EDGES) ** power, np.append(0, np.geomspace(1e-6, 10**top, 20))
    each = [periodic_solution(EDGES, r, period, ending=ending)[0] for period in S]
    each, many = np.array(each), periodic_solution(EDGES, r, S, ending=ending)[0]
    assert np.all(abs(many - each) <= 1e-10 * abs(each).max((1, 2), keepdims=True))


def test_so_do_their_derivatives_where_the_rate_is_zero_or_a_panel_is_empty(x64):
    def tau(x, S):
        edges = EDGES + np.array([0, 0, 0, 1, 0, 0]) * x[0]
        r = np.array([0, 1, 3, 0.5, 2])[:, None] * (1 + nodes(edges)) + x[1]
        return periodic_solution(edges, r, S * (1 + x[2]))[0].mean((-2, -1))

    S = np.geomspace(1e-3, 300, 16)
    many = jax.jit(jax.jacfwd(tau))(np.zeros(3), S)
    each = jax.jit(jax.vmap(jax.jacfwd(tau), (None, 0)))(np.zeros(3), S)
    assert_allclose(many, each, rtol=1e-9, atol=1e-12)
