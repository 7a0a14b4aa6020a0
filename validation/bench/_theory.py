"""The theory's speed: τ0 against general-purpose solvers, gradients, and first calls."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from scipy.integrate import odeint

import voter_theory as vt
from validation.bench._measurement import Measurement, fastest, in_new_process

_Solver: TypeAlias = Callable[[np.ndarray, float], np.ndarray]
"""Gives τ0 at each S, to a tolerance."""

COUNT = 9  # of the measurements that ``run`` yields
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


def run(quick: bool) -> Iterator[Measurement]:
    """Time τ0 at 256 values of S from 0.1 to 1e4, for the three families."""
    S, repeats = np.geomspace(0.1, 1e4, 256), 3 if quick else 9
    sample = S[8::16] if quick else S

    def ours(S: np.ndarray) -> np.ndarray:
        return np.array([vt.predict(getattr(vt, f)(_R_D), S, N=10**6).tau0 for f in _FAMILIES])

    cost = _best(repeats, ours, S) / S.size / len(_FAMILIES)
    with jax.enable_x64(True):
        yield _against("τ0 against LSODA", _lsoda, sample, ours(sample), cost, 20)
        yield _against("τ0 against nested quadgk", _quadax, sample, ours(sample), cost, 50)
        yield _gradient(S, repeats)
    yield from _course(repeats)
    yield _cold_start(repeats)
    yield from (_first_call(name, call, 1 if quick else 3) for name, call in _FIRST_CALLS.items())


def _best(repeats: int, job: Callable[..., object], *arguments: ArrayLike) -> float:
    """The least of several timings, in µs, after one untimed call that compiles."""
    jax.block_until_ready(job(*arguments))
    return 1e6 * fastest(lambda: jax.block_until_ready(job(*arguments)), repeats=repeats)[0]


def _against(
    name: str, peer: Callable, S: np.ndarray, truth: np.ndarray, cost: float, target: float
) -> Measurement:
    """Give the peer, for each family, the quickest of its settings that reach the error."""
    try:
        pairs = zip(map(peer, _FAMILIES), truth, strict=True)
        tuned = [min(_tuned(solve, S, tau0) for solve in solvers) for solvers, tau0 in pairs]
    except ImportError:
        note = "quadax is missing: pip install quadax"
        return Measurement(name, cost, None, "µs per S", target, note)
    _, costs, errors = zip(*tuned, strict=True)
    note = f"the whole of predict; the two differ by at most {max(errors):.0e}"
    return Measurement(name, cost, float(np.mean(costs)), "µs per S", target, note)


def _tuned(solve: _Solver, S: np.ndarray, truth: np.ndarray) -> tuple[bool, float, float]:
    """At the loosest tolerance that serves: whether none did, the cost per S, and the error."""
    for tolerance in _TOLERANCES:
        if (error := np.abs(solve(S, tolerance) / truth - 1).max()) <= _ERROR:
            break
    return error > _ERROR, _best(1, solve, S, tolerance) / S.size, error


def _lsoda(family: str) -> list[_Solver]:
    """One backward pass for a particular and a homogeneous solution, and their integrals.

    Through ``odeint`` the loop over steps is compiled, where ``solve_ivp`` would spend most of
    its time in Python. It is tried with the exact Jacobian and without.
    """
    r = _FAMILIES[family][0]

    def slope(y: np.ndarray, s: float, S: float) -> tuple[float, ...]:
        decay, (particular, homogeneous, _, _) = S * r(s, math), y.tolist()
        return decay * particular - S, decay * homogeneous, -particular, -homogeneous

    def jacobian(y: np.ndarray, s: float, S: float) -> list[list[float]]:
        decay = S * r(s, math)
        return [[decay, 0, 0, 0], [0, decay, 0, 0], [-1, 0, 0, 0], [0, -1, 0, 0]]

    def tau0(Dfun: Callable | None, S: np.ndarray, tolerance: float) -> np.ndarray:
        options = {"rtol": tolerance, "atol": tolerance, "tcrit": [0], "mxstep": 10**6}
        ends = [odeint(slope, [0, 1, 0, 0], [1, 0], (x,), Dfun, **options)[-1] for x in S.tolist()]
        particular, homogeneous, *integrals = np.transpose(ends)
        return integrals[0] + particular / (1 - homogeneous) * integrals[1]

    return [functools.partial(tau0, Dfun) for Dfun in (None, jacobian)]


def _quadax(family: str) -> list[_Solver]:
    """The paper's double integral, with the inner one split at the period's end.

    At large S the integrand is a spike that an adaptive rule steps over, so the inner integral
    stops where it has fallen by e^30 at the least rate.
    """
    from quadax import quadgk

    R = _FAMILIES[family][1]

    def tau0(S: jax.Array, tolerance: jax.Array) -> jax.Array:
        def integral(f: Callable, a: ArrayLike, b: ArrayLike) -> jax.Array:
            return quadgk(f, jnp.array([a, b]), epsabs=tolerance / 10, epsrel=tolerance)[0]

        def tau(s: jax.Array) -> jax.Array:
            def survival(x: jax.Array, periods: int) -> jax.Array:
                return S * jnp.exp(-S * (periods + R(x, jnp) - R(s, jnp)))

            end = s + jnp.minimum(1.0, 30 / ((1 - _R_D) * S))
            before = integral(lambda x: survival(x, 0), s, jnp.minimum(end, 1.0))
            return before + integral(lambda x: survival(x, 1), 0.0, jnp.maximum(end - 1, 0.0))

        return integral(tau, 0.0, 1.0) / -jnp.expm1(-S)

    return [jax.jit(lambda S, tolerance: jax.lax.map(lambda x: tau0(x, tolerance), S))]


def _gradient(S: np.ndarray, repeats: int) -> Measurement:
    def total(family: str, r_d: jax.Array, r0: jax.Array, S: jax.Array) -> jax.Array:
        return jnp.sum(vt.predict(getattr(vt, family)(r_d, r0), S).T)

    values = [functools.partial(total, family) for family in _FAMILIES]
    alone, both = (
        sum(_best(repeats, jax.jit(function), _R_D, 1.0, S) for function in functions)
        for functions in (values, [jax.value_and_grad(value, (0, 1, 2)) for value in values])
    )
    cost, limit = np.array([both, 4 * alone]) / S.size / len(_FAMILIES)
    note = f"by r_d, r0 and every S it takes {both / alone:.2f} times the value, both under jit"
    name = "value and gradient against 4 × the value"
    return Measurement(name, cost, limit, "µs per S", 1, note)


def _course(repeats: int) -> Iterator[Measurement]:
    """The share's law at 100 times, and at the middle one alone, in CPU time."""
    p = vt.predict(vt.sine(_R_D), 32, N=100_000, x0=0.01, selection=0.01)

    def read(t: ArrayLike) -> object:
        c = p.at(t)
        return c.mean, c.variance, c.lost, c.fixed, c.cdf(0.5)

    spacings = {"even": np.linspace(0.02, 2, 100), "over 8 decades": np.geomspace(1e-7, 10, 100)}
    for name, t in spacings.items():
        jobs = (functools.partial(read, p.T * each) for each in (t, t[50]))
        many, one = fastest(*jobs, repeats=repeats, cpu=True)
        note = f"Nσ = 1,000; 100 times take {many / one:.1f} times as long as one"
        yield Measurement(f"p.at, 100 times {name}, against 10 × one", many, 10 * one, "s", 1, note)


def _cold_start(repeats: int) -> Measurement:
    program = "import sys; from voter_theory.cli import main; sys.exit(main())"
    flags = "predict", "--rate", "sine", "-S", "32"
    jobs = (lambda: in_new_process(program, *flags)), (lambda: in_new_process("import jax"))
    ours, theirs = fastest(*jobs, repeats=repeats)
    note = f"voter-theory predict takes {ours / theirs:.2f} times as long as importing JAX"
    name = "cold start against 2.5 × import jax"
    return Measurement(name, ours, 2.5 * theirs, "s", 1, note)


def _first_call(name: str, call: str, repeats: int) -> Measurement:
    program = (
        "import time, voter_theory as vt; start = time.perf_counter(); "
        f"{call}; print(time.perf_counter() - start)"
    )
    seconds = min(float(in_new_process(program)) for _ in range(repeats))
    note = "in a new process, after importing voter_theory"
    return Measurement(name, seconds, None, "s", None, note)
