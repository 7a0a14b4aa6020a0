"""Who does the runs: threads here, or a Dask cluster. Nothing is ever forked."""

import concurrent.futures
import contextlib
import functools
import logging
import math
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

from validation.engines import Engine, Watch, cpu
from validation.jobs import _limits
from validation.jobs._memory import workers_that_fit
from voter_theory import __version__
from voter_theory.errors import InputError, InputWarning, warn

if TYPE_CHECKING:
    import distributed

Client: TypeAlias = "distributed.Client"

Waiter: TypeAlias = Callable[[], dict | None]
"""Waits a moment for some runs, and gives them if they are ready."""

_MOMENT = 0.25  # seconds; on Windows, Ctrl-C cannot interrupt an endless wait


class Threads(contextlib.AbstractContextManager):
    """One thread for each core. An engine uses one core and releases the GIL."""

    def __init__(self, engines: Sequence[Engine], workers: int | None) -> None:
        cpu()  # a process that cannot simulate is refused before it touches any file
        memory = max(engine.memory for engine in engines)
        self.count = workers_that_fit(memory, workers or _limits.cores(), _limits.memory())
        if workers and self.count < workers:
            cause = f"the memory has room for only {self.count} of the {workers} workers"
            warn(InputWarning(cause, argument="workers"))
        self._engines = engines
        self._watches: dict[concurrent.futures.Future, Watch] = {}
        self._pool = concurrent.futures.ThreadPoolExecutor(self.count, "validation")

    def submit(self, point: int, seed: int, first: int, count: int) -> Waiter:
        """Start some runs."""
        future = self._pool.submit(self._engines[point].run, seed, first, count, watch := Watch())
        self._watches[future] = watch

        def wait() -> dict | None:
            if not concurrent.futures.wait([future], _MOMENT).done:
                return None
            del self._watches[future]
            return future.result()._asdict()

        return wait

    def under_way(self) -> tuple[float, str]:
        """How many runs the work in hand amounts to, and how far it has come, in words."""
        watches = self._watches.values()
        time = max((each.time for each in watches), default=0)
        note = f"a run is at t = {time:.3g}" if time else ""
        return sum(each.finished + each.under_way for each in watches), note

    def __exit__(self, *_: object) -> None:
        for watch in self._watches.values():
            watch.stop = True
        self._pool.shutdown(cancel_futures=True)


class Cluster(contextlib.AbstractContextManager):
    """The workers of a ``distributed.Client``. Dask repeats what a lost worker was doing."""

    def __init__(self, engines: Sequence[Engine], client: Client) -> None:
        if not all(hasattr(client, name) for name in ("submit", "nthreads", "scheduler_info")):
            raise InputError(
                f"client must be a distributed.Client, not {client!r:.60}", argument="client"
            )
        self._client = client
        with self._reporting_loss():
            workers = client.scheduler_info().get("workers", {}).values()
        rooms = [(each["memory_limit"] or math.inf) / each["nthreads"] for each in workers]
        workers_that_fit(max(each.memory for each in engines), 1, max(rooms, default=math.inf))
        self._engines, self._task = engines, _task()
        self._sent: dict[int, distributed.Future] = {}
        self._futures: set[distributed.Future] = set()

    @property
    def count(self) -> int:
        """The threads there are now. A cluster that is still starting is given some work."""
        with self._reporting_loss():
            return max(sum(self._client.nthreads().values()), 2)

    def submit(self, point: int, seed: int, first: int, count: int) -> Waiter:
        """Start some runs."""
        client, sent = self._client, self._sent
        with self._reporting_loss(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if point not in sent:
                # As a task and not by scatter, which could not be recovered from a lost worker.
                sent[point] = client.submit(bytes, pickle.dumps(self._engines[point]))
            future = client.submit(self._task, sent[point], seed, first, count, pure=False)
        self._futures.add(future)

        def wait() -> dict | None:
            with self._reporting_loss():
                try:
                    future.exception(_MOMENT)  # waits without fetching, which may take longer
                except TimeoutError:
                    return None
                runs = future.result()
            self._futures.discard(future)
            return runs

        return wait

    def under_way(self) -> tuple[float, str]:
        """Workers report only whole batches."""
        return 0.0, ""

    def __exit__(self, *_: object) -> None:
        for future in *self._futures, *self._sent.values():
            future.release()

    @contextlib.contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        """A client that has lost its scheduler fails in many ways, some of them bare Exceptions."""
        from distributed import KilledWorker

        try:
            yield
        except Exception as error:
            dropped = isinstance(error, KilledWorker | concurrent.futures.CancelledError | OSError)
            if not dropped and self._client.status == "running":
                raise
            raise ConnectionError(
                f"the cluster dropped the job ({type(error).__name__}); see its logs, then run the "
                "same command, which resumes if it has a results file"
            ) from error


@contextlib.contextmanager
def connect(address: str) -> Iterator[Client]:
    """A client of the scheduler at this address, for the command line."""
    try:
        import distributed
    except ImportError:
        remedy = 'install it with: pip install "dask[distributed]"'
        raise ImportError(f"a cluster needs Dask; {remedy}") from None
    before = logging.root.manager.disable
    logging.disable()  # Dask, Tornado and asyncio each log a lost connection as a traceback
    try:
        with distributed.Client(address, timeout=10, set_as_default=False) as client:
            yield client
    finally:
        logging.disable(before)


def _task(version: str = __version__) -> Callable[..., dict]:
    """The function that workers run.

    It is a closure, which travels by value and so needs no import. A worker started beside a
    user's own validation.py would otherwise find that file in place of this package.
    """

    def runs(engine: bytes, seed: int, first: int, count: int) -> dict:
        import importlib
        import sys
        from importlib.machinery import PathFinder
        from pathlib import Path
        from types import SimpleNamespace

        import voter_theory

        if voter_theory.__version__ != version:
            raise InputError(
                f"a worker has voter-theory {voter_theory.__version__}", f"install {version} there"
            )
        home = [str(Path(voter_theory.__file__).parents[1])]
        finder = SimpleNamespace(
            find_spec=lambda name, *_: (
                PathFinder.find_spec(name, home) if name == "validation" else None
            )
        )
        sys.meta_path.insert(0, finder)
        try:
            if not hasattr(package := importlib.import_module("validation"), "jobs"):
                raise InputError(f"a worker has already imported {package.__file__}", "rename it")
        finally:
            sys.meta_path.remove(finder)
        from validation.jobs._workers import _revived

        return _revived(engine).run(seed, first, count)._asdict()

    return runs


@functools.lru_cache(maxsize=4)
def _revived(engine: bytes) -> Engine:
    """The engine that the client sent, kept so that a worker builds its tables once."""
    return pickle.loads(engine)
