"""``simulate``: its estimates, its independence of who does the runs, and its refusals."""

import json
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import voter_theory as vt
from validation import exact, simulate
from validation.engines import Engine, Runs
from validation.jobs import _limits, _memory, _sample
from voter_theory.display import Progress

approx = pytest.approx
CASE = {"rate": vt.sine(0.9), "S": 3.0, "N": 6, "x0": 1 / 3}


@pytest.mark.parametrize("method", ["forward", "lineage"])
def test_estimates_match_the_exact_law(method):
    # Four standard errors are 2.4% of T, so an error of 4% is caught 99 times in 100.
    law, r = exact(**CASE), simulate(**CASE, runs=20_000, method=method)
    assert (r.method, r.runs, r.unfinished, r.N, r.S) == (method, 20_000, 0, 6, 3.0)
    for name in "T", "T0", "T1", "std", "exit_probability":
        assert abs(getattr(r, name) - getattr(law, name)) < 4 * r.standard_error(name)
    assert abs(r.T - 1.05 * law.T) > 4 * r.standard_error()


def test_estimates_are_the_textbook_ones(monkeypatch):
    monkeypatch.setattr(_sample, "_PIECE", 64)
    r = simulate(**CASE, runs=500)
    won = r.times[r.winners == 1]
    assert (r.T1, r.standard_error("T1")) == approx((won.mean(), stats.sem(won)))
    assert r.standard_error("moment", 2, given=1) == approx(stats.sem(won**2))
    assert (r.std, r.variance) == approx((r.times.std(ddof=1), r.times.var(ddof=1)))
    assert r.win_probabilities == approx(np.bincount(r.winners) / 500)
    assert r.cdf([1.0, 4.0]) == approx([np.mean(r.times <= 1), np.mean(r.times <= 4)])
    assert json.loads(json.dumps(r.to_dict()))["standard_error"]["T1"] == approx(stats.sem(won))


def test_standard_errors_match_the_scatter_between_jobs():
    # 400 jobs know their scatter to 4%; an error off by √2 is 8 of those away.
    r = simulate(vt.sine(0.9), np.full(400, 0.0), N=6, runs=400)
    for name in "T", "T1", "std", "variance", "exit_probability":
        claimed = np.sqrt(np.mean(r.standard_error(name) ** 2))
        assert getattr(r, name).std() == approx(claimed, rel=0.16)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.integers(1, 300), st.integers(1, 5), st.integers(0, 2**63 - 1))
def test_a_run_depends_on_the_seed_and_its_number_alone(runs, workers, seed):
    whole = simulate(**CASE, runs=300, seed=seed, workers=1)
    part = simulate(**CASE, runs=runs, seed=seed, workers=workers)
    assert np.array_equal(part.times, whole.times[:runs])
    assert np.array_equal(part.winners, whole.winners[:runs])
    assert not np.intersect1d(whole.times, simulate(**CASE, runs=300, seed=seed ^ 1).times).size


def test_an_array_of_periods_gives_independent_runs_at_each():
    r = simulate(**{**CASE, "S": [[3.0, 3.0], [1.0, 9.0]]}, runs=200)
    assert (r.times.shape, r.T.shape, r.win_probabilities.shape) == ((2, 2, 200), (2, 2), (2, 2, 2))
    assert np.array_equal(r.times[0, 0], simulate(**CASE, runs=200).times)
    assert len(np.unique(r.times)) == 800
    assert r.S.tolist() == [[3, 3], [1, 9]]


def test_unfinished_runs_are_never_averaged():
    full, r = (simulate(**CASE, runs=400, max_time=limit) for limit in (None, 2.0))
    late = full.times > 2
    assert r.unfinished == late.sum() > 0
    assert np.array_equal(r.times, np.where(late, np.inf, full.times))
    assert np.array_equal(r.winners, np.where(late, -1, full.winners))
    for name in "T", "T1", "std", "exit_probability":
        with pytest.warns(vt.AccuracyWarning, match="unfinished"):
            assert np.isnan(getattr(r, name))
    assert r.cdf(1.5) == full.cdf(1.5)
    assert np.isnan(r.cdf(2.5))
    assert f"{late.sum()} of 400 runs are unfinished" in repr(r)


def test_a_stalemate_is_unfinished():
    r = simulate([0, 0, 1], x0=[0, 1, 1], runs=5)
    assert (r.unfinished, r.cdf(np.inf)) == (5, 0)
    assert "never change" in repr(r)


def test_trajectories_run_from_the_start_to_the_winner():
    r = simulate(**CASE, runs=50, trajectories=[0, 1, 1e4])
    assert (r.method, r.x.shape, r.xi.shape) == ("forward", (50, 3), (50, 3))
    assert r.x[:, 0] == approx(1 / 3)
    assert r.x[:, 2] == approx(r.winners)


def test_many_opinions_print_each_chance():
    r = simulate(1.0, N=6, shares=[0.5, 1 / 3, 1 / 6], runs=100)
    assert r.exit_probability.shape == (3,)
    assert r.to_dict()["T2"] == pytest.approx(r.times[r.winners == 2].mean())
    paths = simulate(1.0, N=6, shares=[0.5, 1 / 3, 1 / 6], runs=2, trajectories=[0]).x
    assert paths.ravel() == approx([1 / 3, 1 / 3])
    assert "exit_probability[2]" in repr(r)
    assert "exit_probability[2]" in r._repr_html_()


def test_progress_goes_to_standard_error(capsys):
    simulate(**CASE, runs=1234, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "1,234 of 1,234 runs" in err
    simulate(**CASE, runs=10)
    assert capsys.readouterr() == ("", "")


def test_memory_does_not_grow_with_the_runs(monkeypatch):
    monkeypatch.setattr(_memory, "IN_MEMORY", 0)
    monkeypatch.setattr(_sample, "_PIECE", 2**14)

    def numbered(self, seed, first, count, stop):
        return Runs(np.arange(first, first + count) * 1.0, np.ones(count, int), None, None, 0)

    monkeypatch.setattr(Engine, "run", numbered)
    simulate(**CASE, runs=1)
    tracemalloc.start()
    T = simulate(**CASE, runs=4_000_001, workers=2).T
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert T == 2e6
    assert peak < 4e6  # a byte for each run, where their results take twelve


def test_no_thread_outlives_a_job():
    simulate(**CASE, runs=100, workers=3)
    assert not [each for each in threading.enumerate() if each.name.startswith("validation")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs must be"),
        ({"runs": 10**12}, r"need about 12\.0 TB of disk"),
        ({"N": 10**12}, r"needs about [\d.]+ TB of memory"),
        ({"seed": -1}, "seed must be"),
        ({"seed": 0.5}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"method": "degree"}, "method must be"),
        ({"max_time": 0}, "max_time must be"),
        ({"max_time": np.nan}, "max_time must be"),
        ({"trajectories": [-1, 1]}, "trajectories must list"),
        ({"trajectories": [np.inf]}, "trajectories must list"),
        ({"trajectories": 3}, "trajectories must list"),
        ({"trajectories": True}, "trajectories must list"),
        ({"trajectories": [2, 1]}, "trajectories must list"),
        ({"client": "somewhere"}, "distributed.Client"),
        ({"progress": "no"}, "progress must be"),
        ({"file": 3}, "must be a path"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message) as caught:
        simulate(**{**CASE, **options})
    assert [caught.value.argument] == list(options)


@pytest.mark.parametrize("rate", [1e300, 1e-300])
@pytest.mark.parametrize("S", [3.0, np.inf])
def test_estimates_follow_the_unit_of_time(rate, S):
    plain, r = (
        simulate(vt.sine(0.9 * c, c), S / c, N=6, runs=100, trajectories=[1 / c]) for c in (1, rate)
    )
    for name in "T", "T1", "std":
        assert getattr(r, name) * rate == approx(getattr(plain, name))
        assert r.standard_error(name) * rate == approx(plain.standard_error(name))
    assert r.xi == approx(plain.xi)
    with pytest.warns(vt.AccuracyWarning, match="range of floats"):
        assert r.variance == (0 if rate > 1 else np.inf)


def test_a_high_moment_has_a_standard_error():
    r = simulate(1e-2, N=6, runs=100)
    assert r.standard_error("moment", 80) == approx(stats.sem((r.times / 1e3) ** 80) * 1e240)


@pytest.mark.parametrize(
    ("arguments", "idle"),
    [(("std", 2), "n"), (("exit_probability", 1, 0), "given"), (("T1", 1, 0), "given")],
)
def test_a_standard_error_refuses_what_it_would_ignore(arguments, idle):
    with pytest.raises(ValueError, match=f"takes no {idle}"):
        simulate(**CASE, runs=10).standard_error(*arguments)


def test_workers_that_do_not_fit_are_reported(monkeypatch):
    monkeypatch.setattr(_limits, "memory", lambda: 2e8)
    with pytest.warns(UserWarning, match="only 1 of the 3 workers"):
        simulate(**CASE, runs=10, workers=3)


@pytest.mark.parametrize("method", ["forward", "lineage"])
def test_one_long_run_says_how_far_it_has_come(method, monkeypatch):
    said = []

    def interrupt(self, count=0, under_way=0.0, note=""):
        if under_way:
            said.append((count, under_way, note))
            raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "__call__", interrupt)
    case = {"S": 1e9, "N": 20} if method == "forward" else {"S": 100, "N": 300_000}
    with pytest.raises(KeyboardInterrupt):
        simulate(vt.steps([0, 0.5, 1], [2, 0]), **case, runs=1, method=method)
    [(count, share, note)] = said
    assert count == 0 < share < 1
    assert note.startswith("a run is at t = ")
