"""JAX's precision setting is global, so each case runs in a process of its own."""

import importlib
import json
import os
import pkgutil
import subprocess
import sys

import numpy as np
import pytest

from voter_theory import diffusion, model, numerics, reduction

PROGRAM = """
import json, sys, warnings
import jax, jax.numpy as jnp, numpy as np
before = jax.config.jax_enable_x64
import voter_theory as vt
warnings.simplefilter("error", UserWarning)
heavy = [name for name in ("sympy", "matplotlib", "networkx", "validation") if name in sys.modules]
rate = vt.sine(0.9)
traced = lambda: jax.jit(jax.value_and_grad(lambda r: vt.predict(vt.sine(r), 32).tau0))(0.9)
first = traced()
own = lambda s: 1 + 0.9 * jnp.sin(2 * jnp.pi * s)
p = vt.predict(own, jnp.array(32.0))
slope = vt.predict(rate, 32).gradient("tau0")["r_d"]
inside = jax.jit(lambda x: x * vt.predict(own, 32).tau0)(1.0)
print(json.dumps({
    "unchanged": before == jax.config.jax_enable_x64, "heavy": heavy,
    "types": [type(p.T).__name__, type(slope).__name__, str(first[0].dtype)],
    "plain": [p.tau0, slope], "traced": [float(x) for x in first], "inside": float(inside),
}))
"""


@pytest.mark.parametrize(
    ("x64", "dtype", "digits"), [("0", "float32", 1e-5), ("1", "float64", 1e-11)]
)
def test_plain_calls_are_float64_and_transformations_follow_the_caller(x64, dtype, digits):
    environment = os.environ | {"JAX_ENABLE_X64": x64}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found, expected = json.loads(done.stdout), [1.76681848456, 3.148337190353]
    assert found["unchanged"]
    assert found["heavy"] == []
    assert found["types"] == ["float64", "float64", dtype]
    assert found["plain"] == pytest.approx(expected, rel=1e-11)
    assert found["traced"] == pytest.approx(expected, rel=digits)
    assert found["inside"] == pytest.approx(expected[0], rel=digits)


MIXED = """
import json, sys
import jax, jax.numpy as jnp, networkx as nx, voter_theory as vt
graph = nx.random_regular_graph(6, 100, seed=0)
jump = lambda a: lambda s: jnp.where(s < a, 2.0, 0.5)
cases = {
    "selection": lambda a: vt.predict(1.0, x0=0.3, selection=a / 30).cdf(300.0),
    "tau": lambda a: vt.predict(jump(a), 32).tau(0.1),
    "phases": lambda a: vt.predict(vt.sine(a), 32, phases=0.2).T,
    "density": lambda a: vt.predict(vt.sine(0.9), float("inf"), phases=vt.linear(a)).T,
    "finite_size": lambda a: vt.predict(vt.sine(a), 32, finite_size=True).T,
    "network": lambda a: vt.predict(vt.sine(a), 32, network=graph).T,
}
errors = [{}, {}]
for x64 in map(int, sys.argv[1]):
    with jax.enable_x64(bool(x64)):
        for name in sys.argv[2:] or cases:
            T = cases[name]
            errors[x64][name] = abs(float(jax.jit(T)(0.3)) / T(0.3) - 1)
            jax.make_jaxpr(jax.grad(T))(0.3)
print(json.dumps(errors))
"""


@pytest.mark.parametrize(
    ("order", "cases"),
    [
        ("01", ["selection"]),
        ("10", ["tau"]),
        *(pytest.param(order, [], marks=pytest.mark.slow) for order in ("01", "10")),
    ],
)
def test_one_program_may_use_both_precisions(order, cases):
    """Tables of quadrature nodes must not keep the precision in which JAX first met them."""
    command = [sys.executable, "-c", MIXED, order, *cases]
    environment = os.environ | {"JAX_DISABLE_MOST_OPTIMIZATIONS": "1" if cases else "0"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    single, double = json.loads(done.stdout)
    assert max(single.values()) < 1e-4, single
    assert max(double.values()) < 1e-12, double


def test_no_module_of_the_theory_holds_an_array_that_jax_could_remember():
    held = [
        f"{found.name}.{name}"
        for package in (numerics, model, reduction, diffusion)
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for name, value in vars(importlib.import_module(found.name)).items()
        if isinstance(value, np.ndarray)
    ]
    assert held == []
    assert numerics.PANEL.nodes is not numerics.PANEL.nodes
