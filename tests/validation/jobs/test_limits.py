"""Containers' and batch jobs' limits, read from mock folders."""

import os
from types import SimpleNamespace

import pytest

from validation import simulate
from validation.jobs import _limits

GB, OWN = 10**9, 10**8
V2 = "30 23 0:26 {} /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "35 25 0:30 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
    "36 25 0:31 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "37 25 0:32 {0} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """64 cores and 100 GB with no /proc, as on macOS; and a function that adds Linux's files."""
    process = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=OWN, vms=GB))
    monkeypatch.setattr(_limits, "ROOT", tmp_path)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    system = SimpleNamespace(
        Process=lambda: process,
        virtual_memory=lambda: SimpleNamespace(available=100 * GB),
        RLIMIT_AS=9,
    )
    monkeypatch.setattr(_limits, "psutil", system)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def write(groups, mounts, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (
            files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
        ).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return SimpleNamespace(write=write, process=process)


def limits():
    return _limits.memory(), _limits.cores()


def test_a_system_without_cgroups_has_its_own_memory(machine):
    assert limits() == (100 * GB, 64)


def test_affinity_and_address_space(machine):
    machine.process.cpu_affinity, machine.process.rlimit = lambda: [0, 5, 7], lambda _: (3 * GB, -1)
    assert limits() == (2 * GB, 3)


def test_the_tightest_of_nested_v2_groups_applies(machine):
    files = {
        "slurm/memory.max": 50 * GB,
        "slurm/job/memory.max": 2 * GB,
        "slurm/job/memory.current": 15 * OWN,
        "slurm/job/memory.stat": f"anon 5\nactive_file {4 * OWN}\ninactive_file {6 * OWN}",
        "slurm/job/cpu.max": "250000 100000",
        "slurm/job/step/memory.max": "max",
        "slurm/job/step/cpu.max": "max 100000",
        "slurm/other/memory.max": 1,
    }
    machine.write("0::/slurm/job/step", V2.format("/"), files)
    assert limits() == (15 * OWN, 3)
    with pytest.raises(ValueError, match=r"1\.5 GB is available"):
        simulate(1.0, N=10**7)


def test_nested_v1_groups(machine):
    files = {
        "memory/memory.limit_in_bytes": 2**63 - 4096,
        "memory/a/memory.limit_in_bytes": 2 * GB,
        "memory/a/memory.usage_in_bytes": GB,
        "memory/a/memory.stat": f"inactive_file 1\ntotal_inactive_file {2 * OWN}",
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/c/cpu.cfs_quota_us": 50000,
        "cpu,cpuacct/c/cpu.cfs_period_us": 100000,
    }
    machine.write("5:memory:/a/b\n4:cpu,cpuacct:/c\n3:cpuset:/d\n0::/", V1.format("/"), files)
    assert limits() == (12 * OWN, 1)


@pytest.mark.parametrize(("group", "top"), [("/", "/"), ("/docker/1f", "/docker/1f"), ("/", "/..")])
def test_a_container_sees_only_its_own_group(machine, group, top):
    machine.write(f"0::{group}", V2.format(top), {"memory.max": GB, "cpu.max": "400000 100000"})
    assert limits() == (GB - OWN, 4)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"MEM_PER_NODE": 2048, "CPUS_PER_TASK": 2, "CPUS_ON_NODE": 8}, (2**31 - OWN, 2)),
        ({"MEM_PER_CPU": 512, "CPUS_ON_NODE": 4}, (2**31 - OWN, 4)),
        ({"MEM_PER_NODE": 0}, (100 * GB, 64)),
    ],
)
def test_slurm_without_cgroups(machine, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert limits() == expected
