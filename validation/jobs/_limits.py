"""The memory and the cores that this process may use: its container's or batch job's, if less."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

ROOT = Path("/")

# The files of a memory limit and of its use, and the prefix in memory.stat, in cgroup v2 and v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def memory() -> float:
    """The bytes that this process can still take."""
    process = psutil.Process()
    own = process.memory_info()
    rooms = [psutil.virtual_memory().available, _slurm_memory() - own.rss]
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        rooms.append(limit - own.vms)
    for folder in _cgroups("memory"):
        stat = _text(folder / "memory.stat")
        for most, used, prefix in _MEMORY_FILES:
            # The kernel gives up cached files before it kills a process.
            cached = sum(map(int, re.findall(rf"^{prefix}(?:in)?active_file (\d+)", stat, re.M)))
            taken = max(_number(_text(folder / used), 0) - cached, own.rss)
            rooms.append(_number(_text(folder / most)) - taken)
    return max(min(rooms), 0)


def cores() -> int:
    """The number of threads that can be kept busy."""
    process, counts = psutil.Process(), [os.cpu_count() or 1, _slurm_cores()]
    if hasattr(process, "cpu_affinity"):
        counts.append(len(process.cpu_affinity()))
    for folder in _cgroups("cpu"):
        quota, period = _text(folder / "cpu.max").split() or (
            _text(folder / "cpu.cfs_quota_us"),
            _text(folder / "cpu.cfs_period_us"),
        )
        counts.append(_number(quota) / _number(period, 1))
    return max(math.ceil(min(counts)), 1)


def _slurm_cores() -> float:
    names = "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"
    return min(_number(os.environ.get(name, "")) for name in names)


def _slurm_memory() -> float:
    """Some clusters enforce it by polling, with no cgroup. Zero asks for the whole node."""
    per_node, per_core, count = (
        _number(os.environ.get(f"SLURM_{name}", "")) or math.inf
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    return 2**20 * min(per_node, per_core * count)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it, whose limits all apply."""
    groups = re.findall(r"^\d+:([^:]*):(.*)$", _text(ROOT / "proc/self/cgroup"), re.M)
    pattern = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for top, place, kind, options in re.findall(pattern, _text(ROOT / "proc/self/mountinfo"), re.M):
        wanted = "" if kind == "cgroup2" else controller  # version 2 has one tree, with no name
        if wanted and wanted not in options.split(","):
            continue
        # A container may see only its own part of the tree, mounted from ``top``.
        paths = [PurePosixPath(path) for names, path in groups if wanted in names.split(",")]
        own = next((p.relative_to(top) for p in paths if p.is_relative_to(top)), PurePosixPath())
        yield from (ROOT / place.lstrip("/") / each for each in (own, *own.parents))


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def _number(text: str, otherwise: float = math.inf) -> float:
    """A limit. "max", −1 and a missing file all mean that there is none."""
    return float(text) if text.strip().isdecimal() else otherwise
