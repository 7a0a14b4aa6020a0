"""The theory's speed: τ0 against general-purpose solvers, gradients, and first calls."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
from jax.typing import ArrayLike
from scipy.integrate import odeint

import voter_theory as vt
from validation.bench._measurement import Measurement, fastest, in_new_process

_Solver: TypeAlias = Callable[[np.ndarray, float], np.ndarray]
"""Gives τ0 at each S, to a tolerance."""

COUNT = 14  # of the measurements that ``run`` yields
_R_D, _ERROR = 0.9, 1e-10
_TOLERANCES = 10.0 ** -np.arange(6, 14.1, 0.5)
_NEW_PROCESS = "in a new process, after importing voter_theory"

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
    "symbolic moment of order 8": "from voter_theory import symbolic; symbolic.moment(8)",
}
_FIRST_GRADIENTS = {
    "plain": ("", 1.5),
    "with selection": ("selection=0.01", 2),
    "with a density of phases": ("phases=lambda s: 1 - s", 3),
}


def run(quick: bool) -> Iterator[Measurement]:
    """Time τ0 at 256 values of S from 0.1 to 1e4, for the three families."""
    S, repeats = np.geomspace(0.1, 1e4, 256), 3 if quick else 7
    few = S[8::16]
    with jax.enable_x64(True):
        yield _against("τ0 for 256 S against LSODA", _lsoda, [S], few if quick else S, repeats, 60)
        yield _against("τ0 for one S against LSODA", _lsoda, few.tolist(), few, repeats, 1)
        yield _against("τ0 against nested quadgk", _quadax, [S], few, repeats, 50)
        yield _jitted(S, repeats)
        yield _gradient(S, repeats)
    yield from _course(repeats)
    yield _graphs(1 if quick else 3)
    yield _cold_start(repeats)
    yield from _first_gradients(1 if quick else 3)
    for name, call in _FIRST_CALLS.items():
        seconds = min(_first_call(call) for _ in range(1 if quick else 3))
        yield Measurement(name, seconds, None, "s", None, _NEW_PROCESS)


def _tau0(r_d: ArrayLike, S: ArrayLike) -> list[ArrayLike]:
    return [vt.predict(getattr(vt, family)(r_d), S, N=10**6).tau0 for family in _FAMILIES]


def _best(repeats: int, *jobs: Callable[[], object]) -> np.ndarray:
    """Each job's least time in µs, after one untimed call that compiles."""
    finished = [lambda job=job: jax.block_until_ready(job()) for job in jobs]
    for job in finished:
        job()
    return 1e6 * np.array(fastest(*finished, repeats=repeats))


def _against(
    name: str,
    peer: Callable,
    calls: Sequence[ArrayLike],
    S: np.ndarray,
    repeats: int,
    target: float,
) -> Measurement:
    """Our cost per S in these ``calls``, and the peer's at S with its quickest settings."""

    def ours() -> object:
        return [_tau0(_R_D, each) for each in calls]

    count = np.asarray(calls).size * len(_FAMILIES)
    try:
        pairs = zip(map(peer, _FAMILIES), _tau0(_R_D, S), strict=True)
        tuned = [min(_tuned(solve, S, tau0) for solve in solvers) for solvers, tau0 in pairs]
    except ImportError:
        note = "quadax is missing: pip install quadax"
        return Measurement(name, _best(repeats, ours)[0] / count, None, "µs per S", target, note)
    cost, other = _best(repeats, ours, lambda: [each.job() for each in tuned])
    note = f"the whole of predict; the two differ by at most {max(x.error for x in tuned):.0e}"
    return Measurement(name, cost / count, other / S.size / len(tuned), "µs per S", target, note)


class _Tuned(NamedTuple):
    """A peer at one setting. The least of several is the best."""

    missed: bool
    cost: float
    error: float
    job: Callable[[], object]


def _tuned(solve: _Solver, S: np.ndarray, truth: ArrayLike) -> _Tuned:
    """A solver at the loosest tolerance that reaches the error."""
    for tolerance in _TOLERANCES:
        if (error := np.abs(solve(S, tolerance) / truth - 1).max()) <= _ERROR:
            break
    job = functools.partial(solve, S, tolerance)
    return _Tuned(error > _ERROR, _best(1, job)[0], error, job)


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


def _jitted(S: np.ndarray, repeats: int) -> Measurement:
    jobs = (functools.partial(function, _R_D, S) for function in (jax.jit(_tau0), _tau0))
    jitted, plain = _best(repeats, *jobs) / S.size / len(_FAMILIES)
    note = f"with r_d and S traced it takes {jitted / plain:.2f} times as long"
    name = "τ0 for 256 S under jit against 1.5 × a plain call"
    return Measurement(name, jitted, 1.5 * plain, "µs per S", 1, note)


def _gradient(S: np.ndarray, repeats: int) -> Measurement:
    def total(r_d: jax.Array, r0: jax.Array, S: jax.Array) -> jax.Array:
        rates = (getattr(vt, family)(r_d, r0) for family in _FAMILIES)
        return jnp.stack([vt.predict(rate, S).T for rate in rates]).sum()

    functions = total, jax.value_and_grad(total, (0, 1, 2))
    alone, both = _best(repeats, *(functools.partial(jax.jit(f), _R_D, 1.0, S) for f in functions))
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


def _graphs(repeats: int) -> Measurement:
    """Random graphs on either side of the size up to which meeting times are solved for."""

    def job(N: int) -> Callable[[], object]:
        # A new graph for each timing, since the work on one is remembered.
        made = (nx.gnm_random_graph(N, 5 * N, seed) for seed in range(repeats))
        graphs = [vt.largest_component(graph) for graph in made]
        return lambda: vt.predict(vt.sine(_R_D), 32, network=graphs.pop()).T

    solved, sampled = fastest(job(3000), job(3100), repeats=repeats)
    note = f"mean degree 10; 3,000 nodes take {solved / sampled:.1f} times as long as 3,100"
    return Measurement(
        "a graph of 3,000 nodes against 3 × 3,100", solved, 3 * sampled, "s", 1, note
    )


def _cold_start(repeats: int) -> Measurement:
    program = "import sys; from voter_theory.cli import main; sys.exit(main())"
    flags = "predict", "--rate", "sine", "-S", "32"
    jobs = (lambda: in_new_process(program, *flags)), (lambda: in_new_process("import jax"))
    ours, theirs = fastest(*jobs, repeats=repeats)
    note = f"voter-theory predict takes {ours / theirs:.2f} times as long as importing JAX"
    name = "cold start against 2.5 × import jax"
    return Measurement(name, ours, 2.5 * theirs, "s", 1, note)


def _first_gradients(repeats: int) -> Iterator[Measurement]:
    for name, (arguments, most) in _FIRST_GRADIENTS.items():
        call = f"vt.predict(vt.sine(0.9), 32, {arguments}).gradient('T')"
        rounds = [
            (_first_call(call), *fastest(lambda: in_new_process("import jax"), repeats=1))
            for _ in range(repeats)
        ]
        ours, theirs = np.min(rounds, axis=0)
        note = f"{_NEW_PROCESS}, it takes {ours / theirs:.2f} times as long as importing JAX"
        name = f"first gradient, {name}, against {most} × import jax"
        yield Measurement(name, ours, most * theirs, "s", 1, note)


def _first_call(call: str) -> float:
    program = (
        "import time, voter_theory as vt; start = time.perf_counter(); "
        f"{call}; print(time.perf_counter() - start)"
    )
    return float(in_new_process(program))
