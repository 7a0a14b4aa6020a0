import csv
import itertools
import os
from pathlib import Path

import jax
import mpmath as mp
import numpy as np
import pytest
from hypothesis import settings
from jax._src import compiler

from voter_theory.numerics._haste import _known_options

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _quick_compilation(request, monkeypatch):
    """A quick test runs each program about once, so XLA need not optimise the machine code.

    Slow tests, those of ``validation``, new processes and programs with options of their own are
    compiled as they are for users. JAX has no public way to set options for all other programs.
    """
    if request.node.get_closest_marker("slow") or "validation/" in request.node.nodeid:
        return
    usual, hasty = compiler.get_compile_options, _known_options()

    def options(*args, env_options_overrides=None, **kwargs):
        return usual(*args, env_options_overrides=env_options_overrides or hasty, **kwargs)

    monkeypatch.setattr(compiler, "get_compile_options", options)


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def reference():
    """Independently computed values for r0 = 1, to 13 digits: columns by family, then name."""
    with open(Path(__file__).parent / "data" / "tau0.csv") as file:
        rows = list(csv.DictReader(file))
    return {
        family: {
            name: np.array([float(row[name]) for row in rows if row["family"] == family])
            for name in rows[0]
            if name != "family"
        }
        for family in ("sine", "linear", "quadratic")
    }


@pytest.fixture(scope="session")
def exact_steps():
    """∫ τ ds over each step of a step rate, from the exponential solution, in mpmath."""

    def integrals(edges, values, S):
        with mp.workdps(max(mp.mp.dps, 80)):
            S = mp.mpf(S)
            h = [mp.mpf(b) - mp.mpf(a) for a, b in itertools.pairwise(edges)]
            steps = [(width, mp.mpf(r)) for width, r in zip(h, values, strict=True)][::-1]

            def cross(tau, h, r):
                if r == 0:
                    return tau + S * h, tau * h + S * h * h / 2
                lost = -mp.expm1(-S * r * h)
                return tau + (1 / r - tau) * lost, h / r + (tau - 1 / r) * lost / (S * r)

            tau = mp.mpf(0)
            for step in steps:
                tau = cross(tau, *step)[0]
            tau /= -mp.expm1(-S * sum(h * r for h, r in steps))
            parts = []
            for step in steps:
                tau, part = cross(tau, *step)
                parts.append(part)
            return parts[::-1]

    return integrals
