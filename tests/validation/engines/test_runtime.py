"""The runs are the same, or the error is clear, whatever has been done to JAX."""

import json
import os
import subprocess
import sys

import pytest

from validation import simulate

CASES = [
    {"rate": "1 + sin(2*pi*s)", "S": 3, "N": 6, "method": "forward", "selection": 0.1},
    {"rate": "1 + sin(2*pi*s)", "S": 3, "N": 6, "method": "lineage"},
]
REPORT = f"""
import json, validation
print(json.dumps([validation.simulate(**case, runs=20).times.tolist() for case in {CASES}]))
"""
FORK = """
import multiprocessing, jax.numpy

def work():
    import validation
    return validation.simulate(1.0, N=4, runs=7).runs

def in_a_fork():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            print(pool.apply_async(work).get(60))
        except RuntimeError as error:
            print(error)
"""


def python(program, **environment):
    command, environment = [sys.executable, "-c", program], os.environ | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


@pytest.fixture(scope="module")
def usual():
    return [simulate(**case, runs=20).times.tolist() for case in CASES]


def test_users_settings_do_not_reach_the_kernels(usual):
    done = python(
        REPORT + "import jax; assert jax.config.jax_debug_nans and jax.config.jax_disable_jit",
        JAX_DEBUG_NANS="1",
        JAX_DEBUG_INFS="1",
        JAX_DISABLE_JIT="1",
        JAX_NUMPY_RANK_PROMOTION="raise",
        JAX_NUMPY_DTYPE_PROMOTION="strict",
        JAX_TRANSFER_GUARD="disallow",
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == usual


def test_platforms_without_the_cpu_are_named(tmp_path):
    flags = ["simulate", "--rate", "sine", "-S", "3", "--file", str(tmp_path / "runs")]
    done = python(f"from validation.cli import main; exit(main({flags}))", JAX_PLATFORMS="cuda")
    assert done.returncode == 2
    assert "JAX_PLATFORMS=cuda; unset that, or list cpu" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "spoil",
    [
        "from validation.engines.kernels import _native; _native._OPTIONS['xla_gone'] = 'true'",
        pytest.param(
            "import sys; sys.modules['jax.experimental.xla_metadata'] = None",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_rejected_hints_only_slow_the_runs(usual, spoil):
    done = python(spoil + REPORT)
    assert "many times slower" in done.stderr
    for found, expected in zip(json.loads(done.stdout), usual, strict=True):
        assert found == pytest.approx(expected, rel=1e-13)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a fork that is otherwise safe")
def test_a_fork_works_until_the_parent_has_simulated():
    before, after = python(
        FORK + "import validation; in_a_fork(); work(); in_a_fork()"
    ).stdout.splitlines()
    assert before == "7"
    assert 'get_context("spawn")' in after


@pytest.mark.skipif(sys.platform != "linux", reason="needs a fork that is otherwise safe")
def test_a_fork_is_seen_when_only_the_child_imports_the_package():
    assert "spawn" in python(FORK + "jax.numpy.ones(2) + 1; in_a_fork()").stdout
