"""``compare``."""

import dataclasses
import itertools
import os
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from validation.comparison._result import Comparison
from validation.comparison._rows import FALSE_ALARM, at_each_S, rows
from validation.comparison._share_rows import plan, share_rows
from validation.jobs import Client, Simulation, results_of, run_job
from voter_theory.arguments import ModelArguments, Periods, Rates, takes_model
from voter_theory.errors import InputError, Mention
from voter_theory.model import Model, Scattered, apportion
from voter_theory.prediction import Prediction, predict, solution_of, variant_of
from voter_theory.reduction import METHODS


@takes_model
def compare(
    rate: Rates,
    S: Periods | None = None,
    *,
    at: ArrayLike | None = None,
    finite_size: bool = False,
    network_method: str = "auto",
    runs: int = 10_000,
    seed: int = 0,
    method: str = "auto",
    max_time: float | None = None,
    file: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: "Client | None" = None,
    progress: bool | None = None,
    **arguments: Unpack[ModelArguments],
) -> Comparison:
    """Test a prediction against exact simulation of the same population.

    The table has T, T0, T1, the exit probability, the variance and the whole distribution.
    With ``at``, or where no consensus lasts, it has the law of the share instead.
    Each difference is set against sampling noise, and then against an allowance for finite N
    that comes from ``Prediction.finite_size_error``. The arguments that steer the runs are
    those of ``simulate``.

    Args:
        at: Times at which to test the law of the share against ``Prediction.at``: its mean,
            variance, chances of loss and fixation, and distribution. Where no consensus lasts,
            ``inf`` tests the stationary law, and is the default.
        finite_size: Whether the theory includes its correction in 1/N.
        network_method: The ``method`` of ``predict``. Here ``method`` chooses the engine.

    Examples:
        >>> import voter_theory as vt
        >>> compare(vt.sine(0.9), 32, N=200, runs=1000).agrees
        True
    """
    if isinstance(rate, Prediction):
        raise InputError(
            "compare takes the same arguments as predict, not its result", argument="rate"
        )
    if not isinstance(network_method, str) or network_method not in METHODS:
        raise InputError(
            f"network_method must be one of {METHODS}, not {network_method!r:.40}",
            argument="network_method",
        )
    if isinstance(method, str) and method != "auto" and method in METHODS:
        raise InputError(
            "method chooses the engine",
            f"the theory takes network_method={method!r}",
            argument="method",
        )
    if network_method != "auto" and arguments.get("network") is None:
        mention = Mention("network_method", network_method)
        cause = mention, " applies to a network, but none was given"
        raise InputError(cause, argument="network_method")
    p = predict(rate, S, method=network_method, finite_size=finite_size, **arguments)
    model = solution_of(p).model
    p = variant_of(p, _in_whole_agents(model))
    times = plan(p, at, max_time)
    record = sorted(set(times.values())) or None
    if record and max_time in (None, np.inf):
        max_time = record[-1]
    options = runs, seed, method, max_time, file, workers, client, progress
    return judge(p, run_job(model, *options, record, among_updating=True), times)


def judge(
    p: Prediction, simulation: Simulation, times: dict[float, float] | None = None
) -> Comparison:
    """Compare any prediction with any runs that have the same shape of S.

    With ``times``, the predicted law of the share at each key meets the runs' at its value.
    """
    pairs, job = at_each_S(p, simulation), results_of(simulation).job
    budget, record = FALSE_ALARM / len(pairs), job.trajectory_times or []
    with np.errstate(all="ignore"):
        tables = [
            share_rows(*pair, times, record, budget) if times else rows(*pair, job.max_time, budget)
            for pair in pairs
        ]
        return Comparison(p, simulation, tuple(itertools.chain(*tables)), times or {})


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
