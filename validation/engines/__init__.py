"""Internal. The two stochastic engines: the forward process and the lineage sampler.

``prepare`` turns a model into an ``Engine``, whose ``run`` gives any stretch of the numbered runs
of a seed. A call uses one core and releases the interpreter's lock, so threads run side by side.
The engines take nothing from the theory: even the τ that weights ξ(t) is computed here.
"""

from typing import Any

import numpy as np

from validation.engines._engine import Engine, Runs, Stopped
from validation.engines._forward import Forward
from validation.engines._lineage import Lineage, obstacle
from validation.engines._population import Population
from voter_theory.errors import InputError, Mention
from voter_theory.model import Model
from voter_theory.numerics import is_traced, real

__all__ = ["Engine", "Runs", "Stopped", "prepare"]


def prepare(
    model: Model, method: str = "auto", *, max_time: Any = None, record: Any = None
) -> Engine:
    """Choose an engine. Nothing of size N is allocated, nor anything compiled, until it runs.

    Args:
        model: A model with one value of S.
        method: "forward", "lineage", or "auto" for lineage wherever it is exact.
        max_time: The time after which a run is given up as unfinished.
        record: Increasing times at which to record x(t) and ξ(t), which takes forward runs.
    """
    if method not in ("auto", "forward", "lineage"):
        raise InputError(f"method must be 'auto', 'forward' or 'lineage', not {method!r}")
    if is_traced(model):
        raise InputError("a simulation cannot be traced by JAX", "give it plain numbers")
    if model.shape:
        raise InputError("a simulation takes one value of S", "loop over several")
    limit, times = _time_limit(max_time), _recording_times(record)
    population = Population.of(model)
    reason = obstacle(population) if times is None else "lineages have no trajectory to record"
    if method == "lineage" and reason:
        raise InputError(
            (Mention("method", "lineage"), f" does not apply: {reason}"),
            "use {}",
            Mention("method", "forward"),
        )
    return (Forward if method == "forward" or reason else Lineage)(population, limit, times)


def _time_limit(max_time: Any) -> float:
    limit = real(np.inf if max_time is None else max_time, "max_time")
    if limit.ndim or not limit > 0:
        raise InputError(f"max_time must be one positive number, not {max_time!r:.60}")
    return float(limit)


def _recording_times(record: Any) -> np.ndarray | None:
    if record is None:
        return None
    times = real(record, "record")
    if times.ndim != 1 or not np.isfinite(times).all() or (np.diff(times, prepend=0) < 0).any():
        raise InputError("record must be a list of finite times that increase from zero or more")
    return times
