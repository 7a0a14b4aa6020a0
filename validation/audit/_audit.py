"""Run the audit."""

import warnings

import numpy as np

import voter_theory as vt
from validation.audit._models import Case, random_case
from validation.audit._result import Audit, Finding
from validation.engines import prepare
from validation.jobs import simulate
from voter_theory.display import progress_bar
from voter_theory.numerics import positive, whole
from voter_theory.prediction import solution_of

_PRECISION = 0.01  # the standard error that is aimed for
_BATCHES, _FEWEST_RUNS = 8, 256  # what a costly model gets instead; a batch takes half a second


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
    runs = max(round(effort * _runs(p)), 30)
    r = simulate(
        case.rate, case.S, runs=runs, seed=seed, workers=workers, progress=False, **case.arguments
    )
    numbers = map(float, (p.T, r.T, r.standard_error("T"), p.finite_size_error))
    return Finding(number, "; ".join(case.words), runs, warned, *numbers)


def _runs(p: vt.Prediction) -> float:
    """Judged from the model and not from a clock, so that a seed gives one result everywhere."""
    engine = prepare(solution_of(p).model)
    shortened = max(0.7 * p.N * float(p.tau0 / p.T), 1) if engine.method == "forward" else 1
    affordable = max(_BATCHES * engine.batch * shortened, _FEWEST_RUNS)
    return float(np.clip((p.std / p.T / _PRECISION) ** 2, _FEWEST_RUNS, affordable))
