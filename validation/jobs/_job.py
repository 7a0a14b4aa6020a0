"""What identifies a job, and the arrays that its runs fill."""

import dataclasses
import hashlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from validation.engines import Engine
from voter_theory.model import (
    ByAgent,
    ByPhase,
    Density,
    Given,
    Model,
    PerAgent,
    Rate,
    is_static,
    quantiles_of,
    survey_of,
)

Block = dict[str, np.ndarray]
"""Consecutive runs at one S: an array for each of ``Job.columns``, with a row for each run."""

_PROBES = np.arange(1, 1025) * (math.sqrt(5) - 1) / 2 % 1  # evenly spread, and never round


@dataclasses.dataclass(frozen=True)
class Job:
    """All that decides the outcome of run k, as a results file records it.

    Attributes:
        description: The model in words.
        fingerprint: A hash of the model.
        N: The number of agents.
        opinions: The number of opinions.
        many: Whether they were given as ``shares``.
        shape: The shape of S.
        periods: For each element of S, each group's period.
        seed: The seed.
        methods: For each element of S, the engine's name.
        engines: For each element of S, a hash of the engine's inputs, and its version.
        max_time: The time at which a run is given up, if any.
        trajectory_times: The times at which x and ξ are recorded, if any.
        version: The version of this package that began the job.
        bands: The edges of the bands of phase within which x is recorded too, if any.
    """

    description: list[str]
    fingerprint: str
    N: int
    opinions: int
    many: bool
    shape: list[int]
    periods: list[list[float]]
    seed: int
    methods: list[str]
    engines: list[str]
    max_time: float | None
    trajectory_times: list[float] | None
    version: str
    bands: list[float] | None = None

    @property
    def columns(self) -> dict[str, np.dtype]:
        """The type and shape of what each run yields."""
        columns: dict[str, np.dtype] = {"times": np.dtype("<f8"), "winners": np.dtype("<i4")}
        if self.trajectory_times is not None:
            columns["x"] = columns["xi"] = np.dtype(("<f8", (len(self.trajectory_times),)))
            if self.bands is not None:
                shape = len(self.trajectory_times), len(self.bands) - 1
                columns["x_by_band"] = np.dtype(("<f8", shape))
        return columns

    @property
    def run_bytes(self) -> int:
        return sum(dtype.itemsize for dtype in self.columns.values())

    def difference(self, other: "Job", engines: Sequence[Engine]) -> str | None:
        """Why this job's engines cannot add to another job's runs, in words; None if they can."""
        if (self.fingerprint, self.shape) != (other.fingerprint, other.shape):
            return f"a different model ({'; '.join(other.description)})"
        if self.seed != other.seed:
            return f"seed {other.seed}"
        if self.max_time != other.max_time:
            return f"max_time = {other.max_time}"
        if self.trajectory_times != other.trajectory_times:
            return "other trajectories"
        if self.bands != other.bands:
            return "other bands"
        if self.methods != other.methods:
            return f"the method {' and '.join(sorted(set(other.methods)))}"
        if self.engines != other.engines and not all(map(Engine.continues, engines, other.engines)):
            return f"a slightly different model (begun by version {other.version})"
        return None


def fingerprint(model: Model) -> str:
    """A hash of what a model is, however it was written: a function counts by its values."""
    digest = hashlib.sha256()
    for part in _parts(model):
        text = part.encode() if isinstance(part, str) else np.asarray(part, "<f8").tobytes()
        digest.update(b"%d:%b" % (len(text), text))
    return digest.hexdigest()


def _parts(model: Model) -> Iterator[object]:
    yield [model.N, model.many, float(model.selection or 0)]
    yield "well mixed" if model.network is None else model.network.digest
    for cohort in model.cohorts:
        yield from ([] if cohort.intervals else _values(cohort.rate), cohort.S, cohort.share)
        phases, opinions = cohort.phases, cohort.opinions
        if isinstance(phases, Density):
            yield from ("density", _values(phases.profile))
        elif isinstance(phases, Given):
            yield from ("given", phases.values)
        if isinstance(opinions, ByPhase):
            yield from ("by phase", *map(_values, opinions.profiles))
        elif isinstance(opinions, ByAgent):
            yield from ("by agent", opinions.chances)
        else:
            yield from ("scattered", opinions.shares)
        for name, function in ("influence", cohort.influence), ("survival", cohort.survival):
            if function is not None:
                yield from (name, str(is_static(function)), _values(function))
        if cohort.intervals is not None:
            yield from (
                "intervals",
                _values(quantiles_of(cohort.intervals)),
                cohort.intervals.scale,
            )
    if model.activity is not None:
        yield from ("activity", _rounded(np.asarray(model.activity)))
    if model.reset:
        yield "reset"
    for name, values in model.pushes.items():
        if values.any():
            yield from (name, values)


def _values(function: Rate) -> np.ndarray:
    """Samples and the mean."""
    if isinstance(function, PerAgent):
        return np.asarray(function.rates)
    return _rounded(np.append(function(_PROBES), survey_of(function).pieces.mean()))


def _rounded(values: np.ndarray) -> np.ndarray:
    """Cut to 30 bits, since the last ones vary between platforms."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**30), exponent - 30) + 0.0
