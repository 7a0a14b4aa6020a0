"""``compare``."""

import dataclasses
import os
from typing import Any, Unpack

import numpy as np

from validation._points import points
from validation.comparison._result import Comparison
from validation.comparison._rows import FALSE_ALARM, rows
from validation.jobs import Simulation, run_job
from voter_theory.arguments import ModelArguments, Periods, Rates, takes_model
from voter_theory.errors import InputError
from voter_theory.model import Model, Scattered, apportion
from voter_theory.prediction import Prediction, predict
from voter_theory.reduction import METHODS


@takes_model
def compare(
    rate: Rates,
    S: Periods | None = None,
    *,
    finite_size: bool = False,
    network_method: str = "auto",
    runs: int = 10_000,
    seed: int = 0,
    method: str = "auto",
    max_time: float | None = None,
    file: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    **arguments: Unpack[ModelArguments],
) -> Comparison:
    """Test a prediction against exact simulation of the same population.

    The table has T, T0, T1, the exit probability, the variance and the whole distribution.
    Each difference is set against sampling noise, and then against an allowance for finite N
    that comes from ``Prediction.finite_size_error``. The arguments that steer the runs are
    those of ``simulate``.

    Args:
        finite_size: Whether the theory includes its correction in 1/N.
        network_method: The ``method`` of ``predict``. Here ``method`` chooses the engine.

    Examples:
        >>> import voter_theory as vt
        >>> compare(vt.sine(0.9), 32, N=200, runs=1000).agrees
        True
    """
    if isinstance(rate, Prediction):
        raise InputError("compare takes the same arguments as predict, not its result")
    if not isinstance(network_method, str) or network_method not in METHODS:
        raise InputError(f"network_method must be one of {METHODS}, not {network_method!r:.40}")
    if isinstance(method, str) and method != "auto" and method in METHODS:
        raise InputError("method chooses the engine", f"the theory takes network_method={method!r}")
    p = predict(rate, S, method=network_method, finite_size=finite_size, **arguments)
    simulation = run_job(
        p._model,
        runs=runs,
        seed=seed,
        method=method,
        max_time=max_time,
        file=file,
        workers=workers,
        client=client,
        progress=progress,
    )
    return judge(p._of(_in_whole_agents(p._model)), simulation)


def judge(p: Prediction, simulation: Simulation) -> Comparison:
    """Compare any prediction with any runs that have the same shape of S."""
    each = [p._of(model) for model in points(p._model)] if p._model.shape else [p]
    runs = zip(each, simulation._runs["times"], simulation._runs["winners"], strict=True)
    limit, budget = simulation._job.max_time, FALSE_ALARM / len(each)
    with np.errstate(all="ignore"):
        table = tuple(row for point in runs for row in rows(*point, limit, budget))
    return Comparison(p, simulation, table)


def _in_whole_agents(model: Model) -> Model:
    """The model with the shares that runs really have, so that rounding is not an error."""
    sizes = apportion([cohort.share for cohort in model.cohorts], model.N)
    cohorts = []
    for cohort, size in zip(model.cohorts, sizes, strict=True):
        opinions, among = cohort.opinions, size if model.scattered is None else model.N
        if isinstance(opinions, Scattered) and among:
            opinions = Scattered(apportion(opinions.shares, among) / among)
        cohorts.append(dataclasses.replace(cohort, share=size / model.N, opinions=opinions))
    return dataclasses.replace(model, cohorts=tuple(cohorts))
