"""Who does the runs: threads here, or a Dask cluster. Nothing is ever forked."""

import concurrent.futures
import contextlib
import functools
import logging
import math
import os
import pickle
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

from validation.engines import Engine
from validation.jobs._memory import available, workers_that_fit
from voter_theory import __version__
from voter_theory.errors import InputError

if TYPE_CHECKING:
    import distributed

Client: TypeAlias = "distributed.Client"


class Threads(contextlib.AbstractContextManager):
    """One thread for each core. An engine uses one core and releases the GIL."""

    def __init__(self, engines: Sequence[Engine], workers: int | None) -> None:
        memory = max(engine.memory for engine in engines)
        self.count = workers_that_fit(memory, workers or _cores(), available())
        self._engines, self._stop = engines, threading.Event()
        self._pool = concurrent.futures.ThreadPoolExecutor(self.count, "validation")

    def submit(self, point: int, seed: int, first: int, count: int) -> Callable[[], dict]:
        """Start some runs, and return the function that waits for them."""
        future = self._pool.submit(self._engines[point].run, seed, first, count, self._stop)

        def wait() -> dict:
            while not future.done():  # on Windows, Ctrl-C cannot interrupt an endless wait
                concurrent.futures.wait([future], timeout=0.5)
            return future.result()._asdict()

        return wait

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)


class Cluster(contextlib.AbstractContextManager):
    """The workers of a ``distributed.Client``. Dask repeats what a lost worker was doing."""

    def __init__(self, engines: Sequence[Engine], client: Client) -> None:
        if not all(hasattr(client, name) for name in ("submit", "nthreads", "scheduler_info")):
            raise InputError(
                f"client must be a distributed.Client, not {client!r:.60}", argument="client"
            )
        workers = client.scheduler_info()["workers"].values()
        rooms = [(each["memory_limit"] or math.inf) / each["nthreads"] for each in workers]
        workers_that_fit(max(each.memory for each in engines), 1, max(rooms, default=math.inf))
        self._engines, self._client, self._task = engines, client, _task()
        self._sent: dict[int, distributed.Future] = {}
        self._futures: set[distributed.Future] = set()

    @property
    def count(self) -> int:
        """The threads there are now. A cluster that is still starting is given some work."""
        with _reporting_loss():
            return max(sum(self._client.nthreads().values()), 2)

    def submit(self, point: int, seed: int, first: int, count: int) -> Callable[[], dict]:
        """Start some runs, and return the function that waits for them."""
        if point not in self._sent:
            # As a task and not by scatter, which could not be recovered from a lost worker.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent[point] = self._client.submit(bytes, pickle.dumps(self._engines[point]))
        future = self._client.submit(self._task, self._sent[point], seed, first, count, pure=False)
        self._futures.add(future)

        def wait() -> dict:
            with _reporting_loss():
                runs = future.result()
            self._futures.discard(future)
            return runs

        return wait

    def __exit__(self, *_: object) -> None:
        for future in *self._futures, *self._sent.values():
            future.release()


def connect(address: str) -> Client:
    """A client of the scheduler at this address, for the command line."""
    try:
        import distributed
    except ImportError:
        raise ImportError(
            'a cluster needs Dask; install it with: pip install "dask[distributed]"'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs errors as tracebacks
    return distributed.Client(address, timeout=10, set_as_default=False)


@contextlib.contextmanager
def _reporting_loss() -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except (KilledWorker, concurrent.futures.CancelledError, OSError) as error:
        raise ConnectionError(
            f"the cluster dropped the job ({type(error).__name__}); see its logs, then run the "
            "same command, which resumes if it has a results file"
        ) from error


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


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
