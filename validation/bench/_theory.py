"""The theory's speed: τ0 against general-purpose solvers, gradients, and first calls."""

import math
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import voter_theory as vt
from validation.bench._measurement import Measurement

_R_D, _ERROR = 0.9, 1e-10
_TOLERANCES = 10.0 ** -np.arange(6, 14.1, 0.5)

# Each family's r(s) and its antiderivative R(s), for the peers; ``m`` is math or jax.numpy.
_FAMILIES: dict[str, tuple[Callable, Callable]] = {
    "sine": (
        lambda s, m: 1 + _R_D * m.sin(2 * m.pi * s),
        lambda s, m: s + _R_D * (1 - m.cos(2 * m.pi * s)) / (2 * m.pi),
    ),
    "linear": (lambda s, m: 1 - _R_D + 2 * _R_D * s, lambda s, m: (1 - _R_D + _R_D * s) * s),
    "quadratic": (
        lambda s, m: 1 - _R_D + 3 * _R_D * (1 - s) ** 2,
        lambda s, m: (1 - _R_D) * s + _R_D * (1 - (1 - s) ** 3),
    ),
}
_FIRST_CALLS = {
    "a new Python function": "vt.predict(lambda s: 2.0 if s < 0.3 else 0.5, 32).T",
    "first gradient": "vt.predict(vt.sine(0.9), 32).gradient('T')",
    "symbolic moment of order 8": "from voter_theory import symbolic; symbolic.moment(8)",
}


def run(quick: bool) -> list[Measurement]:
    """Time τ0 at 256 values of S from 0.1 to 1e4, for the three families."""
    S, repeats = np.geomspace(0.1, 1e4, 256), 3 if quick else 9
    sample = S[8::16] if quick else S

    def ours(S: np.ndarray) -> np.ndarray:
        return np.array([vt.predict(getattr(vt, f)(_R_D), S, N=10**6).tau0 for f in _FAMILIES])

    cost = _best(lambda: ours(S), repeats) / S.size / len(_FAMILIES)
    with jax.enable_x64(True):
        return [
            _against("τ0 against LSODA", _lsoda, sample, ours(sample), cost, 40),
            _against("τ0 against nested quadgk", _quadax, sample, ours(sample), cost, 50),
            _gradient(S, repeats),
            _cold_start(repeats),
            *(_first_call(name, call, 1 if quick else 3) for name, call in _FIRST_CALLS.items()),
        ]


def _best(job: Callable[[], Any], repeats: int) -> float:
    """The least of several timings, in µs, after one untimed call that compiles."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        jax.block_until_ready(job())
        times.append(time.perf_counter() - start)
    return 1e6 * min(times[1:])


def _against(
    name: str, peer: Callable, S: np.ndarray, truth: np.ndarray, cost: float, target: float
) -> Measurement:
    """Give the peer, for each family, the loosest tolerance at which it reaches the error."""
    costs, errors = [], []
    for family, expected in zip(_FAMILIES, truth, strict=True):
        try:
            solve = peer(family)
        except ImportError:
            note = "quadax is missing: pip install quadax"
            return Measurement(name, cost, None, "µs per S", None, target, note)
        for tolerance in _TOLERANCES:
            error = np.abs(solve(S, tolerance) / expected - 1).max()
            if error <= _ERROR:
                break
        costs.append(_best(lambda f=solve, t=tolerance: f(S, t), 1) / S.size)  # type: ignore[misc]
        errors.append(error)
    theirs = float(np.mean(costs))
    note = f"the whole of predict; the two differ by at most {max(errors):.0e}"
    return Measurement(name, cost, theirs, "µs per S", theirs / cost, target, note)


def _lsoda(family: str) -> Callable:
    """One backward pass for a particular and a homogeneous solution, and their integrals."""
    from scipy.integrate import solve_ivp

    r = _FAMILIES[family][0]

    def tau0(S: float, tolerance: float) -> float:
        def slope(s: float, y: np.ndarray) -> list[float]:
            decay = S * r(s, math)
            return [decay * y[0] - S, decay * y[1], -y[0], -y[1]]

        path = solve_ivp(slope, (1, 0), [0, 1, 0, 0], "LSODA", rtol=tolerance, atol=tolerance)
        particular, homogeneous, *integrals = path.y[:, -1]
        return integrals[0] + particular / (1 - homogeneous) * integrals[1]

    return lambda S, tolerance: np.array([tau0(x, tolerance) for x in S])


def _quadax(family: str) -> Callable:
    """The paper's double integral, with the inner one split at the period's end.

    At large S the integrand is a spike that an adaptive rule steps over, so the inner integral
    stops where it has fallen by e^30 at the least rate.
    """
    from quadax import quadgk

    R = _FAMILIES[family][1]

    def tau0(S: Any, tolerance: Any) -> Any:
        def integral(f: Callable, a: Any, b: Any) -> Any:
            return quadgk(f, jnp.array([a, b]), epsabs=tolerance / 10, epsrel=tolerance)[0]

        def tau(s: Any) -> Any:
            def survival(x: Any, periods: int) -> Any:
                return S * jnp.exp(-S * (periods + R(x, jnp) - R(s, jnp)))

            end = s + jnp.minimum(1.0, 30 / ((1 - _R_D) * S))
            before = integral(lambda x: survival(x, 0), s, jnp.minimum(end, 1.0))
            return before + integral(lambda x: survival(x, 1), 0.0, jnp.maximum(end - 1, 0.0))

        return integral(tau, 0.0, 1.0) / -jnp.expm1(-S)

    return jax.jit(lambda S, tolerance: jax.lax.map(lambda x: tau0(x, tolerance), S))


def _gradient(S: np.ndarray, repeats: int) -> Measurement:
    alone = both = 0.0
    for family in _FAMILIES:

        def total(r_d: Any, r0: Any, S: Any, family: str = family) -> Any:
            return vt.predict(getattr(vt, family)(r_d, r0), S).T.sum()

        value, with_gradient = jax.jit(total), jax.jit(jax.value_and_grad(total, (0, 1, 2)))
        alone += _best(lambda f=value: f(_R_D, 1.0, S), repeats)  # type: ignore[misc]
        both += _best(lambda f=with_gradient: f(_R_D, 1.0, S), repeats)  # type: ignore[misc]
    cost, limit = np.array([both, 4 * alone]) / S.size / len(_FAMILIES)
    note = f"by r_d, r0 and every S it takes {both / alone:.2f} times the value, both under jit"
    name = "value and gradient against 4 × the value"
    return Measurement(name, cost, limit, "µs per S", limit / cost, 1, note)


def _cold_start(repeats: int) -> Measurement:
    def cold(*arguments: str) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-P", "-c", *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    program = "import sys; from voter_theory.cli import main; sys.exit(main())"
    flags = "predict", "--rate", "sine", "-S", "32"
    # In turns, so that a slow spell of the machine falls on both.
    pairs = [(cold(program, *flags), cold("import jax")) for _ in range(repeats)]
    ours, theirs = np.min(pairs, axis=0)
    note = f"voter-theory predict takes {ours / theirs:.2f} times as long as importing JAX"
    name = "cold start against 2.5 × import jax"
    return Measurement(name, ours, 2.5 * theirs, "s", 2.5 * theirs / ours, 1, note)


def _first_call(name: str, call: str, repeats: int) -> Measurement:
    program = (
        "import time, voter_theory as vt; start = time.perf_counter(); "
        f"{call}; print(time.perf_counter() - start)"
    )
    command = [sys.executable, "-P", "-c", program]
    seconds = min(float(subprocess.check_output(command)) for _ in range(repeats))
    note = "in a new process, after importing voter_theory"
    return Measurement(name, seconds, None, "s", None, None, note)
