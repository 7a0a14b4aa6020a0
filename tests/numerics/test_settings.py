"""The caller's JAX settings change no result, and are left as they were."""

import contextlib
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import networkx as nx
import pytest

import voter_theory as vt

GRAPH = nx.random_regular_graph(6, 100, seed=0)
CASES = {
    "sine": lambda a: vt.predict(vt.sine(a), 32).T,
    "jump": lambda a: vt.predict(lambda s: jnp.where(s < a, 2.0, 0.0), 32).T,
    "formula": lambda a: vt.predict(vt.rate("1 + sqrt(max(s - a, 0))", a=a), 32).T_het,
    "quantile": lambda a: vt.predict(1.0, x0=a, selection=0.01).quantile(0.5),
    "phases": lambda a: vt.predict(vt.steps([0, 0.5, 1], [a, 1.0]), 32, phases=0.2).T,
    "network": lambda a: vt.predict(vt.linear(a), 32, network=GRAPH).T,
}


@contextlib.contextmanager
def strictest(disable_jit):
    with (
        jax.debug_nans(True),
        jax.numpy_rank_promotion("raise"),
        jax.numpy_dtype_promotion("strict"),
        jax.disable_jit(disable_jit),
    ):
        yield
        assert jax.config.jax_debug_nans and jax.config.jax_numpy_dtype_promotion == "strict"


def test_gradient_by_name():
    with strictest(disable_jit=True):
        assert vt.predict(vt.sine(0.9), 32).gradient("T")["r_d"] == pytest.approx(1091.1305235)


@pytest.mark.parametrize(
    ("name", "disable_jit"),
    [
        ("sine", True),
        *(pytest.param(name, off, marks=pytest.mark.slow) for name in CASES for off in (0, 1)),
    ],
)
def test_the_callers_own_gradient(x64, name, disable_jit):
    f, h = CASES[name], 1e-5
    with strictest(bool(disable_jit)):
        slope = jax.grad(f)(0.3)
    assert slope == pytest.approx((f(0.3 + h) - f(0.3 - h)) / (2 * h), rel=1e-5)


def test_a_platform_that_is_missing_stops_only_gradients_and_says_why():
    program = (
        "import voter_theory as vt\n"
        "p = vt.predict(vt.rate(lambda s, a: 1 + a * s, a=1), 0)\n"
        "print(round(p.tau0, 6)); p.gradient('T')"
    )
    environment = os.environ | {"JAX_PLATFORMS": "absent"}
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout.strip() == "0.666667"
    assert "JAX_PLATFORMS=absent; add cpu" in done.stderr.splitlines()[-1]
