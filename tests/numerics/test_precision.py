"""JAX's precision setting is global, so each case runs in a process of its own."""

import json
import os
import subprocess
import sys

import pytest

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
import sys
import jax, numpy as np, voter_theory as vt
T = lambda sigma: vt.predict(1.0, x0=0.3, selection=sigma).T
errors = {}
for x64 in map(int, sys.argv[1]):
    with jax.enable_x64(bool(x64)):
        errors[x64] = abs(float(jax.jit(T)(0.01)) / T(0.01) - 1)
        jax.make_jaxpr(jax.grad(T))(0.01)
print(errors[0], errors[1])
"""


@pytest.mark.parametrize("order", ["01", "10"])
def test_one_program_may_use_both_precisions(order):
    """Tables of quadrature nodes must not keep the precision in which JAX first met them."""
    done = subprocess.run([sys.executable, "-c", MIXED, order], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    single, double = map(float, done.stdout.split())
    assert single < 1e-4
    assert double < 1e-12
