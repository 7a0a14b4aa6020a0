import jax
import numpy as np
from numpy.testing import assert_allclose

from voter_theory.numerics import _haste, in_haste, kernel


@kernel()
def square(x):
    return x * x


def test_a_kernel_runs_alone_and_inside_another_program():
    def both(x):
        return square(x) + jax.lax.map(lambda k: k * square(x), np.arange(3.0)).sum()

    assert_allclose(in_haste(lambda: jax.jvp(both, (3.0,), (1.0,))), (36, 24))
    assert jax.jit(both)(3.0) == 36


def test_a_job_is_done_once_unless_it_needs_reverse_mode():
    calls = []

    def counted(x):
        calls.append(x)
        return square(x)

    assert in_haste(lambda: jax.jacfwd(counted)(3.0)) == 6
    assert len(calls) == 1
    assert in_haste(lambda: jax.grad(counted)(3.0)) == 6


def test_an_option_that_xla_does_not_know_is_dropped(monkeypatch):
    monkeypatch.setattr(_haste, "_OPTIONS", {"xla_none": 1, "xla_backend_optimization_level": 0})
    assert _haste._known_options.__wrapped__() == {"xla_backend_optimization_level": 0}
