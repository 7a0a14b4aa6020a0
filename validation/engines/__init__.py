"""Internal. The two stochastic engines: the forward process and the lineage sampler.

``prepare`` turns a model into an ``Engine``, whose ``run`` gives any stretch of the numbered runs
of a seed. A call uses one core and releases the interpreter's lock, so threads run side by side.
The engines take nothing from the theory: even the τ that weights ξ(t) is computed here.
"""

import numpy as np
from numpy.typing import ArrayLike

from validation.engines._bands import Bands
from validation.engines._engine import Engine, Runs
from validation.engines._forward import Forward
from validation.engines._lineage import Lineage, obstacle
from validation.engines._population import Population
from validation.engines._stalemate import endless, undecidable
from validation.engines._watch import Stopped, Watch
from validation.engines.kernels import cpu
from voter_theory.errors import InputError, Mention, about
from voter_theory.model import Model

__all__ = ["Engine", "Runs", "Stopped", "Watch", "cpu", "prepare"]


@about("method")
def prepare(
    model: Model,
    method: str = "auto",
    *,
    max_time: float | None = None,
    record: ArrayLike | None = None,
    bands: np.ndarray | None = None,
    among_updating: bool = False,
) -> Engine:
    """Choose an engine. Nothing of size N is allocated, nor anything compiled, until it runs.

    Args:
        model: A model with one value of S, in plain numbers.
        method: "forward", "lineage", or "auto" for lineage wherever it is exact.
        max_time: The time after which a run is given up as unfinished.
        record: Increasing times at which to record x(t) and ξ(t), which takes forward runs.
        bands: The edges of bands of phase, within which x(t) is recorded as well.
        among_updating: Whether ξ leaves out agents of rate zero, as it does in any case if
            there are pushes or a group of zealots.
    """
    if method not in ("auto", "forward", "lineage"):
        raise InputError(f"method must be 'auto', 'forward' or 'lineage', not {method!r}")
    times = None if record is None else np.asarray(record, float)
    population = Population.of(model)
    reason = obstacle(population) if times is None else "lineages have no trajectory to record"
    if method == "lineage" and reason:
        raise InputError(
            (Mention("method", "lineage"), f" does not apply: {reason}"),
            "use {}",
            Mention("method", "forward"),
        )
    if max_time is None and (why := endless(population)):
        remedy = "give {}, and {} to record the share"
        mentions = Mention("max_time"), Mention("trajectories")
        raise InputError(f"no run can end, since {why}", remedy, *mentions, argument="max_time")
    if max_time is None and (risk := undecidable(population)):
        cause = f"a run might never end, and this cannot be recognised for {risk}"
        raise InputError(cause, "give {}", Mention("max_time"), argument="max_time")
    engine = Forward if method == "forward" or reason else Lineage
    among_updating |= bool(population.pushes) or any(c.never_updates for c in model.cohorts)
    return engine(
        population,
        float(max_time or np.inf),
        times,
        None if bands is None else Bands.of(bands, model, population),
        among_updating and times is not None and population.may_freeze,
    )
