"""What callers rely on: numbered runs, limits, recording, stalemates, pickling and stopping."""

import math
import pickle
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import jax
import networkx as nx
import numpy as np
import pytest

from validation.engines import Stopped, Watch, prepare
from validation.engines.kernels._native import resident
from voter_theory.arguments._build import build_model
from voter_theory.arguments._group import Group
from voter_theory.model._families import linear, sine, steps

MODEL = build_model(linear(0.9), 4, N=14)
SPIKED = build_model(steps([0, 0.3, 0.3002, 1], [1, 1e4, 0.5]), 4, N=14)
ENGINES = pytest.mark.parametrize(
    ("model", "method"),
    [
        (m, method)
        for m in (MODEL, SPIKED, build_model(1.0, N=14))
        for method in ("forward", "auto")
    ],
)


@ENGINES
def test_a_run_depends_on_its_seed_and_number_alone(model, method):
    engine = prepare(model, method)
    whole = engine.run(7, 0, 2200)  # more than fill the lanes
    parts = [engine.run(7, first, count) for first, count in [(0, 1), (1, 2100), (2101, 99)]]
    assert np.array_equal(whole.times, np.concatenate([part.times for part in parts]))
    assert np.array_equal(whole.winners, np.concatenate([part.winners for part in parts]))
    assert whole.updates == sum(part.updates for part in parts)
    assert len({*whole.times, *engine.run(8, 0, 300).times}) == 2500
    assert engine.run(7, 0, 0).times.shape == (0,)


@ENGINES
def test_a_time_limit_only_censors(model, method):
    free, limited = (prepare(model, method, max_time=t).run(3, 0, 500) for t in (None, 6.0))
    late = free.times > 6
    assert 50 < late.sum() < 450
    np.testing.assert_array_equal(limited.times, np.where(late, np.nan, free.times))
    np.testing.assert_array_equal(limited.winners, np.where(late, -1, free.winners))


@pytest.mark.parametrize("model", [MODEL, SPIKED, build_model(1.0, N=14)])
def test_recording_leaves_the_runs_alone(model):
    t = np.array([0, 0.01, 0.02, 3, 9, 1e4])
    plain, runs = prepare(model, "forward").run(3, 0, 200), prepare(model, record=t).run(3, 0, 200)
    assert np.array_equal(plain.times, runs.times) and plain.updates == runs.updates
    assert plain.x is None and (runs.x[:, 0] == 0.5).all()
    over = runs.times[:, None] <= t
    assert (runs.x == runs.winners[:, None])[over].all() and (runs.x[~over] % 1 > 0).all()
    np.testing.assert_allclose(runs.xi[over], runs.x[over])


def test_nothing_is_recorded_past_the_time_limit():
    runs = prepare(MODEL, max_time=6, record=[1, 6, 7]).run(0, 0, 200)
    assert np.isfinite(runs.x[:, :2]).all()
    assert np.array_equal(np.isnan(runs.x[:, 2]), np.isnan(runs.times))


def test_the_recorded_share_relaxes_as_it_must():
    """For static rates a and b, ⟨x_0 − x_1⟩ decays at a + b and ξ is conserved (5 errors)."""
    t = np.array([0, 0.1, 0.4, 2])
    runs = prepare(build_model([1, 3], x0=[1, 0]), record=t).run(0, 0, 20_000)
    np.testing.assert_allclose(runs.x.mean(0), 0.75 - 0.25 * np.exp(-4 * t), atol=0.016)
    np.testing.assert_allclose(runs.xi.mean(0), 0.75, atol=0.016)


def test_updates_are_counted_up_to_consensus():
    """Wald's identity: N r T updates on average, here to 5 standard errors."""
    runs = prepare(build_model(2.0, N=10), "forward").run(0, 0, 20_000)
    assert abs(runs.updates - 20 * runs.times.sum()) < 5 * math.sqrt(runs.updates)


@pytest.mark.parametrize("method", ["forward", "lineage"])
@pytest.mark.parametrize("x0", [0, 1])
def test_consensus_at_the_start_takes_no_time(method, x0):
    runs = prepare(build_model(linear(0.9), 4, N=14, x0=x0), method).run(0, 0, 5)
    assert not runs.times.any() and (runs.winners == x0).all() and runs.updates == 0


@pytest.mark.parametrize("method", ["forward", "lineage"])
def test_more_opinions_than_a_byte_holds(method):
    shares = np.zeros(600)
    shares[[1, 257, 513]] = 1 / 3
    runs = prepare(build_model(1.0, N=3, shares=shares), method).run(0, 0, 4000)
    assert set(runs.winners) == {1, 257, 513}
    assert runs.times.mean() == pytest.approx(4 / 3, abs=0.09)  # (N − 1)² / N, to 5 errors


STALEMATES = {
    "opposed zealots": (build_model([0, 0, 1, 1], x0=[0, 1, 0, 1]), 0),
    "all at rest": (build_model(linear(1.0), np.inf, N=4, phases=0.0), 0),
    "a zealot against full selection": (build_model([0, 1, 1], x0=[0, 1, 0], selection=1), 0),
    "a zealot who cannot spread": (build_model([0, 1, 1], x0=[1, 1, 0], selection=-1), 0),
    # Both frozen, 1 in 4; otherwise the one who can move gives way.
    "random zealots": (build_model(steps([0, 0.5, 1], [0, 1]), np.inf, N=2), 0.75),
    # The source pair settles on the zealot's opinion half the time.
    "a zealot downstream": (
        build_model([1, 1, 0], x0=[0, 1, 1], network=nx.DiGraph([(0, 1), (1, 0), (1, 2)])),
        0.5,
    ),
}


@pytest.mark.parametrize("name", STALEMATES)
def test_runs_that_can_never_end_are_unfinished(name):
    model, chance = STALEMATES[name]
    runs = prepare(model).run(0, 0, 3000)
    assert np.array_equal(np.isnan(runs.times), runs.winners == -1)
    error = 5 * math.sqrt(chance * (1 - chance) / 3000)
    assert np.isfinite(runs.times).mean() == pytest.approx(chance, abs=error)


def test_a_stalemate_is_still_recorded():
    runs = prepare(STALEMATES["opposed zealots"][0], record=[50.0]).run(0, 0, 300)
    assert set(runs.x[:, 0]) == {0.25, 0.5, 0.75} and (runs.xi == 0.5).all()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"selection": 0.1}, "selection"),
        ({"x0": lambda s: s}, "opinions depend"),
        ({"phases": 0.0}, "phases are not"),
        ({"rate": [Group(1.0, x0=1), Group(2.0, x0=0)]}, "opinions depend"),
        ({"rate": [0.0, 1.0, 2.0], "S": None}, "may be zero"),
        ({"rate": lambda s: math.exp(-300 * s), "S": np.inf}, "may be zero"),
    ],
)
def test_lineages_are_used_only_where_they_are_exact(arguments, reason):
    model = build_model(**{"rate": sine(0.5), "S": 3, **arguments})
    assert prepare(model).method == "forward"
    with pytest.raises(ValueError, match=reason):
        prepare(model, "lineage")


@pytest.mark.parametrize(
    "options",
    [
        {"method": "fast"},
        {"method": "lineage", "record": [1]},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        prepare(MODEL, **options)


def test_an_engine_travels_without_the_function_and_serves_threads():
    engine = prepare(build_model(lambda s: 1 + math.sin(3 * s), 4, N=14, x0=lambda s: s))
    expected = engine.run(0, 0, 400).times
    copy = pickle.loads(pickle.dumps(engine))
    with ThreadPoolExecutor(4) as pool:
        times = np.concatenate(list(pool.map(lambda k: copy.run(0, 50 * k, 50).times, range(8))))
    assert np.array_equal(times, expected) and copy.digest == engine.digest


def test_the_global_precision_changes_nothing():
    engine = prepare(MODEL, "forward")
    with jax.enable_x64(True):
        double = engine.run(0, 0, 20).times
    with jax.enable_x64(False):
        assert np.array_equal(engine.run(0, 0, 20).times, double)


def test_the_digest_sees_every_difference_but_rounding():
    def digest(rate=None, S=4, method="forward", max_time=None, record=None, N=6, **arguments):
        model = build_model(rate or linear(0.9), S, N=N, **arguments)
        return prepare(model, method, max_time=max_time, record=record).digest

    assert digest() == digest(lambda s: 0.1 + 1.8 * s, S=math.nextafter(4, 0))
    others = [
        {},
        {"rate": linear(0.900001)},
        {"rate": linear(-0.9)},
        {"S": 4.00001},
        {"N": 7},
        {"x0": 0.3},
        {"x0": lambda s: s},
        {"phases": 0.1},
        {"selection": 1e-9},
        {"network": nx.cycle_graph(6)},
        {"network": nx.to_numpy_array(nx.cycle_graph(6), [0, 2, 1, 3, 4, 5])},
        {"network": [2] * 6},
        {"method": "lineage"},
        {"max_time": 9},
        {"record": [1]},
    ]
    assert len({digest(**other) for other in others}) == len(others)


def test_a_huge_job_is_sized_without_being_allocated():
    tracemalloc.start()
    engine = prepare(build_model(linear(0.9), 32, N=1e10))
    assert engine.memory > 1e11 and engine.batch == 1 and engine.digest
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7
    with pytest.raises(ValueError, match="at most"):
        engine.run(0, 0, 1)


def test_a_large_population_runs():
    """XLA treats large arrays differently. The updates are Poisson, here to 5 deviations."""
    runs = prepare(build_model(linear(0.9), 32, N=100_000), "forward", max_time=4).run(0, 0, 1)
    assert np.isnan(runs.times[0]) and runs.updates == pytest.approx(4e5, rel=0.012)


def test_a_run_without_end_can_be_stopped():
    engine, watch = prepare(build_model([1e-30, 1e-30, 1, 1], x0=[0, 1, 0, 1])), Watch()
    threading.Timer(0.2, setattr, (watch, "stop", True)).start()
    with pytest.raises(Stopped):
        engine.run(0, 0, 1, watch)


@pytest.mark.parametrize("model", [MODEL, SPIKED])
@pytest.mark.parametrize("method", ["forward", "lineage"])
def test_a_wrong_bound_is_caught(model, method):
    engine = prepare(model, method)
    shapes = engine._rules.shapes
    series = shapes.series._replace(coefficients=np.array(shapes.series.coefficients) * 1.5)
    raised = resident(shapes._replace(series=series))
    vars(engine)["_rules"] = engine._rules._replace(shapes=raised)
    with pytest.raises(RuntimeError, match="bounds"):
        engine.run(0, 0, 3)


def test_new_numbers_need_no_new_compilation(caplog):
    prepare(MODEL, "forward").run(0, 0, 1)
    with jax.log_compiles():
        prepare(build_model(sine(0.3, 2), 77, N=9, x0=0.2), "forward", max_time=3).run(5, 9, 17)
        assert not caplog.records
        jax.jit(lambda x: x + 1)(1)
        assert caplog.records
