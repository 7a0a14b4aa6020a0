"""``simulate`` and ``load``."""

from __future__ import annotations

import collections
import contextlib
import itertools
import math
import operator
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from validation.engines import Engine, prepare
from validation.jobs._file import ResultsFile
from validation.jobs._job import Block, Job, fingerprint
from validation.jobs._memory import allocate
from validation.jobs._result import Results, Simulation
from validation.jobs._workers import Client, Cluster, Threads
from voter_theory import __version__
from voter_theory.arguments import ModelArguments, Periods, Rates, build_model, points, takes_model
from voter_theory.display import Progress, progress_bar
from voter_theory.errors import InputError, InputWarning, Mention, ValidityWarning, about, warn
from voter_theory.model import Model, describe
from voter_theory.numerics import positive, real, whole

MAX_RUNS = 2**40  # also the distance between the run numbers of one S and of the next
MAX_WORKERS = 4096
MAX_TRAJECTORY_TIMES = 1_000_000
MAX_BANDS = 1000
_MOST_SHARES = 10_000_000  # in one run, so that SQLite can store it
_BLOCK_BYTES = 2**22  # of the results of one task
_AHEAD = 4  # tasks in hand for each worker, so that a slow one holds up no other


@takes_model
def simulate(
    rate: Rates,
    S: Periods | None = None,
    *,
    runs: int = 10_000,
    seed: int = 0,
    method: str = "auto",
    max_time: float | None = None,
    trajectories: ArrayLike | None = None,
    bands: ArrayLike | None = None,
    file: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool | None = None,
    **arguments: Unpack[ModelArguments],
) -> Simulation:
    """Run a population to consensus many times.

    A number ``x0`` puts exactly round(x0 N) agents, placed at random, on opinion 1, and each
    run draws new phases. Run k depends on the seed and k alone, not on who ran it or when.

    Args:
        runs: The number of runs; with an array of S, at each S, all independent.
        seed: A whole number from 0 to 2⁶³ − 1.
        method: ``"forward"`` follows every update. ``"lineage"`` traces ancestry backwards, at
            far less cost, where that is exact. ``"auto"`` takes it wherever it is.
        max_time: The time at which a run is given up and reported as unfinished. A run that
            cannot end needs one.
        trajectories: Increasing times at which every run records x and ξ.
        bands: Record x within bands of phase, or age, as well: their number, or their edges.
        file: A results file. Runs that it holds are not repeated, and new ones are added as
            they finish, so the same call resumes an interrupted job.
        workers: The number of threads. By default one for each core.
        client: A ``distributed.Client`` whose workers do the runs.
        progress: Whether to show a bar on standard error. By default a terminal gets one, and
            elsewhere a very long job says once how far it has come.

    Raises:
        ValueError: An argument is invalid, the job cannot fit, or ``file`` holds something else.
        RuntimeError: The process was forked from one that had used JAX.
        OSError: The file cannot be written, or the cluster is lost. Saved runs are safe.

    Examples:
        >>> r = simulate(1.0, N=4, runs=2000)
        >>> bool(abs(r.T - 1.75) < 4 * r.standard_error("T")), r.method
        (True, 'lineage')
    """
    model = build_model(rate, S, **arguments)
    return run_job(
        model, runs, seed, method, max_time, file, workers, client, progress, trajectories, bands
    )


def load(file: str | os.PathLike[str]) -> Simulation:
    """Read a results file, which may belong to a job that is still running.

    An incomplete one gives a warning, and as many runs as every S that has any. An S that has
    none yet gets the time NaN and the winner −1 for each, and its estimates are NaN.
    """
    with ResultsFile(file) as stored:
        job, asked = stored.job()
        saved = np.array([stored.saved(point) for point in range(len(job.methods))])
        if not saved.any():
            remedy = "run the command that began it again"
            raise InputError(f"{file} holds no runs yet", remedy, argument="file")
        runs = int(saved[saved > 0].min())
        results = allocate(job, runs, None)
        _restore(stored, job, results, np.minimum(saved, runs).tolist())
        continued = stored.continued(runs)
    for name, column in results.items():
        column[saved == 0] = -1 if name == "winners" else np.nan
    if runs < asked or not saved.all():
        cause = f"{file} holds only {runs:,} of the {asked:,} runs asked for so far"
        lacking = f", and none at {np.sum(saved == 0)} of the {len(saved)} values of S"
        warn(InputWarning(cause if saved.all() else cause + lacking))
    return Simulation(Results(job, results, continued))


def run_job(
    model: Model,
    runs: int,
    seed: int = 0,
    method: str = "auto",
    max_time: float | None = None,
    file: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool | None = None,
    trajectories: ArrayLike | None = None,
    bands: ArrayLike | None = None,
    among_updating: bool = False,
) -> Simulation:
    """``simulate``, for a validated model. The last argument is that of ``prepare``."""
    with about("runs"):
        runs = whole(runs, "runs", 1, MAX_RUNS)
    with about("workers"):
        workers = None if workers is None else whole(workers, "workers", 1, MAX_WORKERS)
        if workers and client is not None:
            raise InputError(
                "workers counts threads on this machine", "leave it out with a cluster"
            )
    record = _record(trajectories)
    recording = record, _bands(bands, record), among_updating
    job, engines = _plan(model, _seed(seed), method, max_time, *recording)
    with contextlib.ExitStack() as stack:
        pool = Threads(engines, workers) if client is None else Cluster(engines, client)
        stack.enter_context(pool)
        results = allocate(job, runs, _folder(file))
        stored, done = None, [0] * len(engines)
        if file is not None:
            stored = stack.enter_context(ResultsFile(file, create=True))
            stored.begin(job, runs, engines)
            done = [min(stored.saved(point), runs) for point in range(len(engines))]
            _restore(stored, job, results, done)
        advance = stack.enter_context(progress_bar(progress, runs * len(done), "runs", sum(done)))
        tasks = _tasks(job, [engine.batch for engine in engines], done, runs, pool.count)
        for point, first, block in _in_order(pool, job, tasks, advance):
            if stored is not None:
                stored.append(job, point, first, block)
            _put(results, point, first, block)
            advance(len(block["times"]), pool.under_way()[0])
        continued = stored is not None and stored.continued(runs)
    return Simulation(Results(job, results, continued))


def _plan(
    model: Model,
    seed: int,
    method: str,
    max_time: float | None,
    record: np.ndarray | None,
    bands: np.ndarray | None,
    among_updating: bool,
) -> tuple[Job, list[Engine]]:
    models = points(model)
    endless = max_time is None or np.array_equal(max_time, np.inf)
    with about("max_time"):
        limit = None if endless else float(positive(max_time, "max_time"))
    heavy = any(c.intervals and np.isinf(c.intervals.moments[1]) for c in model.cohorts)
    if heavy and limit is None:
        cause = "the intervals have no finite second moment, so the mean time may be infinite"
        warn(ValidityWarning(cause, "give {}, and use quantiles", Mention("max_time")))
    engines = [
        prepare(
            each, method, max_time=limit, record=record, bands=bands, among_updating=among_updating
        )
        for each in models
    ]
    job = Job(
        description=describe(model),
        fingerprint=fingerprint(model),
        N=model.N,
        opinions=model.opinion_count,
        many=model.many,
        shape=list(model.shape),
        periods=[[float(cohort.S) for cohort in each.cohorts] for each in models],
        seed=seed,
        methods=[engine.method for engine in engines],
        engines=[engine.digest for engine in engines],
        max_time=limit,
        trajectory_times=None if record is None else record.tolist(),
        version=__version__,
        bands=None if bands is None else bands.tolist(),
    )
    return job, engines


def _seed(seed: int) -> int:
    with contextlib.suppress(TypeError):
        if 0 <= operator.index(seed) < 2**63:
            return int(seed)
    raise InputError(
        f"seed must be a whole number from 0 to 2**63 - 1, not {seed!r:.40}", argument="seed"
    )


def _record(trajectories: ArrayLike | None) -> np.ndarray | None:
    if trajectories is None or trajectories is False:
        return None
    times = np.asarray(real(trajectories, "trajectories"))
    listed = times.ndim == 1 and 0 < len(times) <= MAX_TRAJECTORY_TIMES
    if not (listed and np.isfinite(times).all() and times[0] >= 0 and (np.diff(times) > 0).all()):
        raise InputError(
            f"trajectories must list up to {MAX_TRAJECTORY_TIMES:,} increasing times at which to "
            "record, such as numpy.linspace(0, 1000, 101)",
            argument="trajectories",
        )
    return times


@about("bands")
def _bands(bands: ArrayLike | None, record: np.ndarray | None) -> np.ndarray | None:
    if bands is None:
        return None
    if record is None:
        raise InputError("bands need times at which to record", "give {}", Mention("trajectories"))
    edges = np.asarray(real(bands, "bands"))
    if not edges.ndim:
        count = whole(bands, "the number of bands", 1, MAX_BANDS)
        edges = np.arange(count + 1) / count
    listed = edges.ndim == 1 and 2 <= len(edges) <= MAX_BANDS + 1
    if not (listed and edges[0] >= 0 and edges[-1] <= 1 and (np.diff(edges) > 0).all()):
        cause = f"the edges of up to {MAX_BANDS:,} bands must be increasing phases, within 0 and 1"
        raise InputError(cause, "divide ages by S, counting from the youngest")
    if len(record) * (len(edges) - 1) > _MOST_SHARES:
        cause = f"bands at all those times make over {_MOST_SHARES:,} numbers for each run"
        raise InputError(cause, "record fewer of either")
    return edges


def _folder(file: object) -> Path | None:
    folder = Path(file).resolve().parent if isinstance(file, str | os.PathLike) else None
    return folder if folder and folder.is_dir() else None


def _tasks(
    job: Job, batches: Sequence[int], done: Sequence[int], runs: int, workers: int
) -> Iterator[tuple[int, int, int]]:
    """The element of S, first run and number of runs of each task. The S take turns."""
    done, most = list(done), max(_BLOCK_BYTES // job.run_bytes, 1)
    fair = math.ceil(sum(runs - first for first in done) / workers)
    while min(done) < runs:
        for point, batch in enumerate(batches):
            if count := min(batch, most, fair, runs - done[point]):
                yield point, done[point], count
                done[point] += count


def _in_order(
    pool: Threads | Cluster, job: Job, tasks: Iterator[tuple[int, int, int]], advance: Progress
) -> Iterator[tuple[int, int, Block]]:
    """Results in the tasks' order. Taken as they end, a stopped job would favour short runs."""
    waiting: collections.deque = collections.deque()
    while True:
        for point, first, count in itertools.islice(
            tasks, max(_AHEAD * pool.count - len(waiting), 0)
        ):
            waiting.append(
                (point, first, pool.submit(point, job.seed, point * MAX_RUNS + first, count))
            )
        if not waiting:
            return
        point, first, wait = waiting.popleft()
        while (runs := wait()) is None:
            advance(0, *pool.under_way())
        yield point, first, _block(job, runs)


def _block(job: Job, runs: Block) -> Block:
    # Infinity and not NaN, which a data frame would leave out of a mean without a word.
    runs["times"] = np.where(runs["winners"] < 0, np.inf, runs["times"])
    return {name: runs[name] for name in job.columns}


def _restore(stored: ResultsFile, job: Job, results: Block, done: Sequence[int]) -> None:
    """Copy in so many of the file's runs at each S."""
    for point, count in enumerate(done):
        for first, block in stored.read(job, point, count):
            _put(results, point, first, block)


def _put(results: Block, point: int, first: int, block: Block) -> None:
    for name, values in block.items():
        results[name][point, first : first + len(values)] = values
