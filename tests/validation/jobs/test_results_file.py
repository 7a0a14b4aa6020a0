"""The results file survives whatever stops a job, and never takes another job's runs."""

import contextlib
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import voter_theory as vt
from validation import load, simulate
from validation.engines import Engine, _engine
from validation.jobs import _simulate
from validation.jobs._file import ResultsFile
from validation.jobs._job import fingerprint
from voter_theory.arguments._build import build_model

CASE = {"rate": vt.sine(0.9), "S": 3.0, "N": 6}
SAMPLE = Path(__file__).parents[1] / "data" / "format-1.runs"
# Interrupted under the first release, with 30 runs at the first S and 20 at the second.
HALF_DONE = SAMPLE.with_name("format-1-half-done.runs")
HALF_DONE_JOB = {"rate": vt.linear(0.9), "S": [3.0, 32.0], "N": 6, "runs": 60, "seed": 7}
MIXED = "more than one version of the engine"
RUNS = 6000
# A job of many small blocks, which waits to be stopped once it has begun to write the fifth.
SCRIPT = f"""
import resource, signal, sys, time
import validation, voter_theory as vt
from validation.jobs import _file, _simulate

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
_simulate._BLOCK_BYTES = 6000
file, mode = sys.argv[1:]
if mode == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
if mode == "stop":
    def stall(blobs, checksum=_file._checksum, calls=[]):
        calls.append(1)
        if len(calls) == 5:
            # Half a transaction, large enough to have reached the disk.
            db = sys._getframe(1).f_locals["self"]._db
            db.execute("INSERT INTO blocks VALUES (0, 2000, 1, 0, zeroblob(1e7), x'', 0, 0)")
            print("writing", flush=True)
            time.sleep(100)
        return checksum(blobs)
    _file._checksum = stall
validation.simulate(vt.sine(0.9), 3.0, N=6, runs={RUNS}, file=file)
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "a job #1?.runs"


@pytest.fixture
def computed(monkeypatch):
    """The size of each call to an engine."""
    counts, run = [], Engine.run

    def counted(self, seed, first, count, stop=None):
        counts.append(count)
        return run(self, seed, first, count, stop)

    monkeypatch.setattr(Engine, "run", counted)
    return counts


def start(file, mode):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", SCRIPT, file, mode], **pipes)


def assert_same(one, other):
    for name in "times", "winners", "x", "xi", "S", "seed", "method":
        assert np.array_equal(getattr(one, name), getattr(other, name))


def assert_resumes(file, computed):
    with pytest.warns(UserWarning, match="holds only"):
        saved = load(file).runs
    resumed = simulate(**CASE, runs=RUNS, file=file)
    assert sum(computed) == RUNS - saved
    assert_same(resumed, simulate(**CASE, runs=RUNS))
    assert_same(resumed, load(file))
    assert [each.name for each in file.parent.iterdir()] == [file.name]


def test_format_1_is_still_read(file):
    r = load(shutil.copy(SAMPLE, file))
    assert (r.runs, r.seed, r.N, r.method, r.S.tolist()) == (5, 7, 6, "forward", [3, np.inf])
    assert r.times.tolist() == [
        [np.inf, 2.419267480804437, np.inf, np.inf, 1.9576711824207536],
        [
            2.453150179746526,
            0.3544113281949005,
            1.1364929931613679,
            0.512916560435645,
            2.428197802026419,
        ],
    ]
    assert r.winners.tolist() == [[-1, 1, -1, -1, 0], [1, 0, 1, 0, 0]]
    assert (r.x[..., 1] * 6).round().tolist() == [[3, 3, 2, 3, 4], [4, 0, 5, 0, 3]]
    assert r.xi[0, 0].tolist() == [0.5074985454296126, 0.49407443104229015]
    assert r.trajectory_times.tolist() == [0, 1]
    assert "sine(r_d=0.9, r0=1)" in repr(r)
    assert file.read_bytes() == SAMPLE.read_bytes()


def test_format_1_still_knows_its_model():
    model = build_model(vt.sine(0.9), [3.0, np.inf], N=6)
    assert fingerprint(model).encode() in SAMPLE.read_bytes()


def rows(file, query):
    with contextlib.closing(sqlite3.connect(file)) as db:
        return db.execute(query).fetchall()


def test_a_job_half_done_by_an_earlier_engine_resumes(file, computed):
    with pytest.warns(UserWarning, match="only 20 of the 60"):
        old = load(shutil.copy(HALF_DONE, file))
    assert old.times.sum(1) == pytest.approx([71.33573152057616, 72.30239107679748], rel=1e-14)
    job, blocks = rows(file, "SELECT * FROM job"), rows(file, "SELECT * FROM blocks")
    r = simulate(**HALF_DONE_JOB, file=file)
    assert sum(computed) == 30 + 40
    assert rows(file, "SELECT * FROM job") == job
    assert set(blocks) < set(rows(file, "SELECT * FROM blocks"))
    assert np.array_equal(r.times[:, :20], old.times)
    fresh = simulate(**HALF_DONE_JOB)
    assert np.array_equal(r.times[:, 30:], fresh.times[:, 30:])
    assert_same(r, load(file))
    query = "SELECT min(first), sum(count), engine, version FROM continuations GROUP BY point"
    first, second = fresh._job.engines
    assert rows(file, query) == [(30, 30, first, vt.__version__), (20, 40, second, vt.__version__)]
    assert MIXED in repr(r) and MIXED in repr(load(file))
    assert MIXED not in repr(simulate(**HALF_DONE_JOB | {"runs": 20}, file=file)) + repr(fresh)


def test_a_stored_job_with_bands_and_pushes_is_read_and_extended(file):
    old = load(shutil.copy(SAMPLE.with_name("format-1-bands.runs"), file))
    assert old.bands.tolist() == [0, 0.25, 1] and old.x_by_band.shape == (2, 5, 2, 2)
    assert (old.x.sum(), np.nansum(old.x_by_band)) == pytest.approx((58 / 6, 239 / 12))
    job = {**CASE, "S": [3, 32], "seed": 7, "max_time": 2, "trajectories": [0, 2]}
    job |= {"noise": (0.1, 0.2), "zealots": (1, 0), "mutation": 0.01, "bands": [0, 0.25, 1]}
    r = simulate(**job, runs=8, file=file)
    assert np.array_equal(r.x_by_band[:, :5], old.x_by_band, equal_nan=True)
    assert np.array_equal(load(file).x_by_band, r.x_by_band, equal_nan=True)
    with pytest.raises(ValueError, match="a different model"):
        simulate(**job | {"zealots": (0, 1)}, runs=9, file=file)


def test_forward_runs_of_an_earlier_engine_are_extended(file):
    old = load(shutil.copy(SAMPLE, file))
    job = {**CASE, "S": [3.0, np.inf], "seed": 7, "max_time": 4, "trajectories": [0, 1]}
    r = simulate(**job, runs=8, file=file)
    assert np.array_equal(r.xi[:, :5], old.xi) and load(file).runs == 8


def test_versions_that_choose_other_algorithms_may_take_turns(file, monkeypatch):
    simulate(**CASE, runs=10, file=file)
    with monkeypatch.context() as patch:
        patch.setattr(_engine, "STREAM_VERSION", 99)
        patch.setattr("validation.engines._cost._QUEUED_EVENT", 0.0)
        simulate(**CASE, runs=20, file=file, workers=1)
    assert simulate(**CASE, runs=30, file=file).runs == 30
    assert rows(file, "SELECT first, count, engine LIKE '%/99' FROM continuations") == [(10, 10, 1)]


def test_a_change_of_engine_lets_no_other_model_in(file, monkeypatch):
    """The peaks lie between the fingerprint's probes, so only the engine tells them apart."""
    one, other = (vt.steps([0, s, s + 2.0**-20, 1], [1, 2, 1]) for s in (0.25, 0.75))
    simulate(one, 3.0, N=6, runs=10, file=file)
    before = file.read_bytes()
    monkeypatch.setattr(_engine, "STREAM_VERSION", 99)
    with pytest.raises(ValueError, match="slightly different model"):
        simulate(other, 3.0, N=6, runs=20, file=file)
    assert file.read_bytes() == before


def test_a_job_is_extended_and_never_repeated(file, computed):
    options = {**CASE, "S": [3.0, np.inf], "trajectories": [0.5], "max_time": 4}
    for runs, new in (30, 30), (30, 0), (75, 45), (10, 0):
        r = simulate(**options, runs=runs, file=file)
        assert sum(computed) == 2 * new
        assert_same(r, simulate(**options, runs=runs))
        computed.clear()
    assert_same(load(file), simulate(**options, runs=75))


def test_a_function_is_known_by_its_values(file, computed):
    simulate(lambda s: 1 + s, 3.0, N=6, runs=10, file=file)
    simulate(lambda phase: phase + 1.0, 3, N=6, runs=10, file=file)
    assert sum(computed) == 10
    with pytest.raises(ValueError, match="different model"):
        simulate(lambda s: 1 + s + (0.3 < s < 0.3001), 3.0, N=6, runs=10, file=file)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rate": vt.sine(0.9000001)}, "different model"),
        ({"S": 3.5}, "different model"),
        ({"S": [3.0]}, "different model"),
        ({"N": 7}, "different model"),
        ({"x0": 0.2}, "different model"),
        ({"phases": 0.1}, "different model"),
        ({"selection": 0.1}, "different model"),
        ({"network": nx.cycle_graph(6)}, "different model"),
        ({"seed": 1}, "seed 0"),
        ({"method": "forward"}, "method lineage"),
        ({"max_time": 5}, "max_time"),
        ({"trajectories": [1]}, "trajectories"),
    ],
)
def test_another_job_is_refused_untouched(file, change, message):
    simulate(**CASE, runs=10, file=file)
    before = file.read_bytes()
    with pytest.raises(ValueError, match=message):
        simulate(**{**CASE, **change}, runs=20, file=file)
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data, _: b"age,rate\n1,2\n", "not a results file"),
        (lambda data, _: b"1", "not a results file"),
        (lambda data, _: data[:68] + bytes(4) + data[72:], "not a results file"),
        (lambda data, _: data[:63] + b"\2" + data[64:], "format 2"),
        (lambda data, _: data[: len(data) // 2], "damaged"),
        (lambda data, time: data.replace(time, bytes(8)), "damaged"),
        (lambda data, _: data.replace(b'"seed": 0', b'"seed": 1'), "damaged"),
    ],
)
def test_foreign_and_damaged_files_are_refused_untouched(file, spoil, message):
    first = simulate(**CASE, runs=10, file=file).times[0].tobytes()
    file.write_bytes(before := spoil(file.read_bytes(), first))
    for use in load, lambda file: simulate(**CASE, runs=20, file=file):
        with pytest.raises(ValueError, match=message):
            use(file)
    assert file.read_bytes() == before


def test_missing_things(file):
    with pytest.raises(FileNotFoundError):
        load(file)
    with pytest.raises(ValueError, match="folder does not exist"):
        simulate(**CASE, runs=3, file=file / "deeper")
    with pytest.raises(ValueError, match="not a results file"):
        simulate(**CASE, runs=3, file=file.parent)
    file.touch()
    with pytest.raises(ValueError, match="no runs yet"):
        load(file)
    assert_same(simulate(**CASE, runs=3, file=file), load(file))


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_job_stopped_in_the_middle_of_a_write_resumes(file, computed, name):
    with start(file, "stop") as process:
        assert process.stdout.readline() == "writing\n"
        time.sleep(0.1)
        process.send_signal(getattr(signal, name))
        said = process.communicate(timeout=60)[1]
    assert process.returncode == -getattr(signal, name)
    assert ("the same command resumes" in said) == (name == "SIGINT")
    assert_resumes(file, computed)


@posix
def test_a_job_that_filled_the_disk_resumes(file, computed):
    assert "the same command resumes" in start(file, "full").communicate(timeout=120)[1]
    assert_resumes(file, computed)


@posix
def test_two_processes_share_a_file(file):
    processes = [start(file, "whole") for _ in range(2)]
    assert [each.communicate(timeout=120)[1] for each in processes] == ["", ""]
    assert_same(load(file), simulate(**CASE, runs=RUNS))
    with contextlib.closing(sqlite3.connect(file)) as db:
        assert db.execute("SELECT sum(count) FROM blocks").fetchone() == (RUNS,)


def test_runs_that_another_job_added_meanwhile_are_not_added_twice(file, monkeypatch):
    run = Engine.run

    def overtaken(*args):
        monkeypatch.undo()
        simulate(**CASE, runs=25, file=file)
        return run(*args)

    monkeypatch.setattr(Engine, "run", overtaken)
    simulate(**CASE, runs=60, file=file, workers=1)
    assert_same(load(file), simulate(**CASE, runs=60))


@posix
def test_reading_leaves_a_job_in_this_process_its_lock(file):
    simulate(**CASE, runs=10, file=file)
    intrude = "import sqlite3, sys; sqlite3.connect(sys.argv[1], 0).execute('BEGIN IMMEDIATE')"
    with ResultsFile(file) as job, job._transaction():
        assert load(file).runs == 10
        other = subprocess.run([sys.executable, "-c", intrude, file], capture_output=True)
    assert b"database is locked" in other.stderr


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*holds only")
def test_a_job_survives_readers_in_a_thread_and_in_another_process(file, monkeypatch):
    monkeypatch.setattr(_simulate, "_BLOCK_BYTES", 120)
    simulate(**CASE, runs=10, file=file)
    poll = "import sys, validation\nprint(flush=True)\nwhile True: validation.load(sys.argv[1])"
    command = [sys.executable, "-W", "ignore", "-c", poll, file]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as reader, ThreadPoolExecutor() as pool:
        try:
            reader.stdout.readline()
            job, seen = pool.submit(simulate, **CASE, runs=RUNS, file=file), set()
            while not job.done():
                seen.add(load(file).runs)
            assert reader.poll() is None
        finally:
            reader.kill()
    assert len(seen) > 2
    assert_same(job.result(), simulate(**CASE, runs=RUNS))


def test_another_program_s_database_is_not_tidied_up(file):
    with contextlib.closing(sqlite3.connect(file.with_name("live"), isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (x)")
        for suffix in "", "-wal":
            shutil.copy(file.with_name(f"live{suffix}"), f"{file}{suffix}")
    before = {each: each.read_bytes() for each in file.parent.iterdir()}
    with pytest.raises(ValueError, match="not a results file"):
        load(file)
    assert before == {each: each.read_bytes() for each in file.parent.iterdir()}


def test_a_job_stopped_during_its_first_period_gives_those_runs(file, monkeypatch):
    options, run = {**CASE, "S": [3.0, 9.0], "runs": 50, "trajectories": [1.0]}, Engine.run

    def first_only(self, seed, first, *rest):
        if first >= _simulate.MAX_RUNS:
            raise KeyboardInterrupt
        return run(self, seed, first, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Engine, "run", first_only)
        simulate(**options, file=file, workers=1)
    with pytest.warns(UserWarning, match="none at 1 of the 2 values of S"):
        r = load(file)
    whole = simulate(**options)
    for name in "times", "x", "T", "std", "exit_probability":
        assert np.array_equal(getattr(r, name)[0], getattr(whole, name)[0])
        assert np.isnan(getattr(r, name)[1]).all()
    assert np.array_equal(r.cdf(2.0), [whole.cdf(2.0)[0], np.nan], equal_nan=True)
    assert r.unfinished.tolist() == [0, 0]
    assert "50 forward runs" in repr(r)
    assert_same(simulate(**options, file=file), whole)
