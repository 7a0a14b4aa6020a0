"""One line of a benchmark's report, and the ways in which things are timed."""

import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from typing import NamedTuple


class Measurement(NamedTuple):
    """Our cost beside another's.

    Attributes:
        name: What was measured.
        ours: Our cost.
        peer: The cost that it is compared with, or None if there is none or it could not be run.
        unit: The unit of both.
        target: The least ratio that we aim for, if there is one.
        note: How it was measured, or how to install a missing peer.
    """

    name: str
    ours: float
    peer: float | None
    unit: str
    target: float | None
    note: str

    @property
    def ratio(self) -> float | None:
        """How many times less ours is, so that more is better."""
        return None if self.peer is None else self.peer / self.ours

    def to_dict(self) -> dict[str, object]:
        names = "name", "ours", "peer", "unit", "ratio", "target", "note"
        return {name: getattr(self, name) for name in names}


def fastest(*jobs: Callable[[], object], repeats: int, cpu: bool = False) -> list[float]:
    """Each job's least time in seconds. They take turns, so that a slow spell falls on all."""
    timer = time.process_time if cpu else time.perf_counter
    rounds = [[timeit.timeit(job, timer=timer, number=1) for job in jobs] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def in_new_process(program: str, *arguments: str) -> str:
    """What some Python code prints."""
    command = [sys.executable, "-P", "-c", program, *arguments]
    return subprocess.run(command, check=True, capture_output=True, errors="replace").stdout
