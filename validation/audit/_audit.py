"""Run the audit."""

import warnings

import numpy as np

import voter_theory as vt
from validation.audit._models import Case, random_case
from validation.audit._result import Audit, Finding
from validation.engines import prepare
from validation.jobs import Simulation, simulate
from voter_theory.display import progress_bar
from voter_theory.numerics import positive, whole
from voter_theory.prediction import solution_of

_PRECISION = 0.01  # the standard error that is aimed for
_BATCHES, _FEWEST_RUNS = 8, 256  # what a costly model gets instead; a batch takes half a second
_LOOKS = np.arange(1, 11)  # correlation times at which a share that never settles is recorded


def audit(
    models: int = 300,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
    progress: bool | None = None,
) -> Audit:
    """Test so many random models. ``effort`` multiplies the runs of each."""
    models, seed = whole(models, "models", 1, 2**20), whole(seed, "seed", 0, 2**32)
    effort, findings = float(positive(effort, "effort")), []
    with progress_bar(progress, models, "models") as advance:
        for number in range(models):
            case = random_case(seed, number)
            findings.append(_examine(case, number, seed * 2**20 + number, effort, workers))
            advance(1)
    return Audit(seed, tuple(findings))


def _examine(case: Case, number: int, seed: int, effort: float, workers: int | None) -> Finding:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        p = vt.predict(case.rate, case.S, finite_size=case.finite_size, **case.arguments)
    warned = any(issubclass(each.category, vt.ValidityWarning) for each in caught)
    times = float(np.max(p.correlation_time)) * _LOOKS if solution_of(p).endless else None
    runs = max(round(effort * _runs(p, times)), 30)
    r = simulate(
        case.rate,
        case.S,
        runs=runs,
        seed=seed,
        max_time=None if times is None else times[-1],
        trajectories=times,
        workers=workers,
        progress=False,
        **case.arguments,
    )
    found = (p.T, r.T, r.standard_error("T")) if times is None else _variances(p, r, times)
    theory, simulated, error, stated = map(float, (*found, p.finite_size_error))
    quantity = "T" if times is None else "variance"
    words = "; ".join(case.words)
    return Finding(number, words, runs, warned, theory, simulated, error, stated, quantity)


def _variances(p: vt.Prediction, r: Simulation, times: np.ndarray) -> tuple[float, float, float]:
    """The share's mean square distance from its predicted mean: theory, runs, standard error."""
    assert r.x is not None and r.xi is not None
    course, own = p.at(times), np.s_[..., 1] if solution_of(p).model.many else np.s_[...]
    squares = ((np.where(np.isnan(r.xi), r.x, r.xi) - course.mean[own]) ** 2).mean(1)
    return float(course.variance[own].mean()), squares.mean(), squares.std(ddof=1) / r.runs**0.5


def _runs(p: vt.Prediction, times: np.ndarray | None) -> float:
    """Judged from the model and not from a clock, so that a seed gives one result everywhere."""
    model = solution_of(p).model
    if times is not None:
        batch = prepare(model, max_time=times[-1], record=times).batch
        return float(min(2 / len(times) / _PRECISION**2, max(_BATCHES * batch, _FEWEST_RUNS / 2)))
    engine = prepare(model)
    plain = engine.method == "forward" and not model.pushes
    shortened = max(0.7 * p.N * float(p.tau0 / p.T), 1) if plain else 1
    affordable = max(_BATCHES * engine.batch * shortened, _FEWEST_RUNS)
    return float(np.clip((p.std / p.T / _PRECISION) ** 2, _FEWEST_RUNS, affordable))
