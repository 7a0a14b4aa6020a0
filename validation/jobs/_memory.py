"""How much room a job needs, and where its results go when they are large."""

import math
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from rich.filesize import decimal as size

from validation.jobs._job import Block, Job
from voter_theory.errors import InputError

IN_MEMORY = 2**26  # bytes of results; more are mapped from a temporary file


def workers_that_fit(memory: float, workers: int, room: float) -> int:
    """As many of the workers as have room for a batch each; a job with none is refused."""
    if memory > room:
        needed, free = size(int(memory)), size(int(room))
        raise InputError(
            f"one batch of runs needs about {needed} of memory and {free} is available",
            "lower N, or record fewer trajectory times",
            argument="N",
        )
    return int(min(workers, room / max(memory, 1)))


def allocate(job: Job, runs: int, folder: Path | None) -> Block:
    """Arrays with a row for each element of S and a column for each run."""
    shape = len(job.methods), runs
    total = math.prod(shape) * job.run_bytes
    if total <= IN_MEMORY:
        return {name: np.empty(shape, dtype) for name, dtype in job.columns.items()}
    place = folder or tempfile.gettempdir()
    free, needed = shutil.disk_usage(place).free, total * (1 if folder is None else 2)
    if needed > free:
        raise InputError(
            f"{math.prod(shape):,} runs need about {size(needed)} of disk in {place} and "
            f"{size(free)} is free",
            "ask for fewer runs or trajectory times",
            argument="runs",
        )
    return {name: _mapped(shape, dtype, place) for name, dtype in job.columns.items()}


def _mapped(shape: tuple[int, ...], dtype: np.dtype, folder: Path | str) -> np.ndarray:
    with tempfile.TemporaryFile(dir=folder) as file:
        if hasattr(os, "posix_fallocate"):  # or a full disk would later kill the process
            os.posix_fallocate(file.fileno(), 0, math.prod(shape) * dtype.itemsize)
        return np.asarray(np.memmap(file, dtype.base, "r+", shape=shape + dtype.shape))
