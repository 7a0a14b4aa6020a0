"""Influence, deaths, intervals, restarts and update rules, against independent answers.

Against the plain simulator, with 3,000 of its runs and 12,000 of the engine's, the bound on the
joint distribution of time and winner is 0.048. A right engine exceeds it with chance about 1e-4
in each case, and an error of 0.085 is missed with chance under 1e-3. The mean is held to 4.5
standard errors, about 9%. The slow tests take ten times the runs, for bounds 3.2 times tighter.
"""

import math
import runpy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, stats

import validation
import voter_theory as vt
from validation.engines import prepare
from validation.engines.kernels import Curve
from validation.jobs._job import fingerprint
from voter_theory.arguments import build_model

PLAIN = runpy.run_path(str(Path(__file__).with_name("event_by_event.py")))
Kind, sample = PLAIN["Kind"], PLAIN["sample"]

KITE = nx.Graph()
KITE.add_weighted_edges_from([(0, 1, 1), (0, 2, 3), (0, 3, 1), (1, 2, 0.5), (3, 4, 2)])
WEIGHTS = nx.to_numpy_array(KITE)
INVADED = WEIGHTS / WEIGHTS.sum(0)
GAPS = [0.0, 0.1, 0.1, 3.0]


def falling(s):
    return 1 - 0.95 * s


def old(s):
    return max(0.0, s - 0.4) ** 2


def young(s):
    return s < 0.4


def life(s):
    return 7 * (1 - s**2 / 2) * (1 if s < 0.2 else 0.7)


CASES = {
    "influence": (
        {"rate": falling, "S": 6, "N": 5, "influence": old, "x0": young},
        {"kinds": [Kind(5, falling, 6, influence=old, x0=young)]},
    ),
    "births": (
        {
            "rate": 0,
            "S": 2,
            "influence": old,
            "survival": life,
            "x0": young,
            "N": 5,
            "selection": 0.7,
        },
        {"kinds": [Kind(5, lambda s: 0, 2, 0.01, old, life, young)], "selection": 0.7},
    ),
    "intervals": (
        {"rate": vt.intervals(GAPS), "x0": [1, 0, 0, 1], "influence": [0, 1, 5, 2]},
        {"kinds": [Kind(4, GAPS, 1)], "opinions": [1, 0, 0, 1], "gain": [0, 1, 5, 2]},
    ),
    "reset": (
        {"rate": falling, "S": 2, "influence": falling, "x0": [1, 0, 0, 1, 0], "reset": "change"},
        {
            "kinds": [Kind(5, falling, 2, 1, falling, phase=0)],
            "opinions": [1, 0, 0, 1, 0],
            "reset": True,
        },
    ),
    "everything": (
        {
            "rate": [
                vt.Group(falling, 3, 0.4, survival=life, influence=old),
                vt.Group(vt.intervals(GAPS), 2, 0.4, survival=1, influence=0.1),
                vt.Group(falling, 1, influence=lambda s: 0.05 + old(s)),
            ],
            "shares": np.eye(3)[[1, 0, 2, 1, 0]],
            "network": KITE,
            "weight": "weight",
            "update": "invasion",
            "selection": -0.5,
            "reset": "change",
        },
        {
            "kinds": [
                Kind(2, falling, 3, 1, old, life),
                Kind(2, GAPS, 2, 1, lambda s: 0.1, lambda s: 1),
                Kind(1, falling, 1, 1, lambda s: 0.05 + old(s), phase=0),
            ],
            "opinions": [1, 0, 2, 1, 0],
            "pull": INVADED.tolist(),
            "speed": INVADED.sum(1).tolist(),
            "selection": -0.5,
            "reset": True,
        },
    ),
    "ageing": (
        {"rate": falling, "S": 4, "survival": life, "x0": young, "network": [1, 8, 2, 9, 1]},
        {
            "kinds": [Kind(5, falling, 4, survival=life, x0=young)],
            "pull": ((1 - np.eye(5)) * [1, 8, 2, 9, 1]).tolist(),
        },
    ),
}
WRONG = {
    "influence": {"influence": falling},
    "births": {"selection": 0.1},
    "intervals": {"rate": vt.intervals([0.5, 1.1])},
    "reset": {"reset": None, "phases": 0.0},
    "everything": {"selection": 0.2},
    "ageing": {"survival": 1},
}


def agree(arguments, reference):
    times, winners = map(np.array, reference)
    runs = prepare(build_model(**arguments), "forward").run(1, 0, 4 * len(times))
    t = np.append(np.quantile(times, np.linspace(0.05, 0.95, 19)), np.inf)

    def joint(times, winners):
        each = [((times[:, None] <= t) & (winners[:, None] == k)).mean(0) for k in range(3)]
        return np.array([*each, sum(each)])

    distance = abs(joint(times, winners) - joint(runs.times, runs.winners)).max()
    noise = math.sqrt(1.25 / len(times))
    near = abs(times.mean() - runs.times.mean()) < 4.5 * times.std() * noise
    return bool(near and distance < 2.35 * noise)


@pytest.mark.parametrize("name", ["influence", "intervals", "everything"])
def test_the_law_is_that_of_a_plain_simulator_and_a_wrong_model_is_seen(name):
    arguments, plain = CASES[name]
    reference = sample(3000, **plain)
    assert agree(arguments, reference)
    assert not agree(arguments | WRONG[name], reference)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_law_is_that_of_a_plain_simulator_in_longer_runs(name):
    arguments, plain = CASES[name]
    reference = sample(30_000, **plain)
    assert agree(arguments, reference)
    assert not agree(arguments | WRONG[name], reference)


def loud(s):
    return (1 + np.cos(2 * np.pi * (s - 0.1))) ** 3 + 0.01


def expected_shares(start, times, S, r_d, influence, noise):
    """Given the phases, the chances m_i obey m_i' = r_i (Σ c_j m_j / Σ c_j − m_i), with j ≠ i."""

    def slope(t, chances):
        m, s = chances.reshape(start.phases.shape), start.phases + t / S
        c, r = influence(s), 1 + r_d * np.sin(2 * np.pi * s)
        heard = ((c * m).sum(1, keepdims=True) - c * m) / (c.sum(1, keepdims=True) - c)
        return (r * (heard - m) + noise * (1 - m)).ravel()

    first = start.opinions.ravel() * 1.0
    solved = integrate.solve_ivp(slope, (0, times[-1]), first, t_eval=times, rtol=1e-5).y
    return solved.reshape(*start.phases.shape, -1).mean(1)


@pytest.mark.parametrize(
    ("r_d", "noise", "N", "runs"),
    [
        (0.9, 0, 120, 1000),
        pytest.param(0.9, 0, 120, 20_000, marks=pytest.mark.slow),
        pytest.param(0, 0, 50, 20_000, marks=pytest.mark.slow),
        pytest.param(0.9, 0.1, 1000, 2000, marks=pytest.mark.slow),
    ],
)
def test_wheels_of_proposals_and_sources_give_the_mean_opinion(r_d, noise, N, runs):
    """To 4.5 standard errors, under 0.012. Influence that is late by 2% of a period is seen."""
    S, times = 4, [0.5, 1.5, 3]
    model = build_model(vt.sine(r_d), S, N=N, influence=loud, x0="s < 0.3", noise=[0, noise])
    engine = prepare(model, record=times, max_time=3)
    assert engine._cost.source_wheel and engine._cost.wheel == bool(r_d)
    x, start = engine.run(0, 0, runs).x, engine.population.start(0, 0, runs)
    for influence, right in (loud, True), (lambda s: loud(s - 0.02), False):
        errors = x - expected_shares(start, times, S, r_d, influence, noise)
        assert (abs(errors.mean(0)) < 4.5 * stats.sem(errors)).all() == right


@pytest.mark.parametrize("method", ["forward", "lineage"])
def test_static_influence_and_update_rules_have_the_exact_law(method):
    """To 5 standard errors, 2.5%. Without either argument the mean is over 5% away."""
    model = {
        "rate": [1, 2, 1, 3, 1],
        "network": KITE,
        "influence": [1, 9, 1, 2, 6],
        "update": "link",
    }
    runs = validation.simulate(**model, method=method, runs=40_000)
    assert abs(runs.T - validation.exact(**model).T) < 5 * runs.standard_error("T")
    for name in "influence", "update":
        assert abs(runs.T / validation.exact(**model | {name: None}).T - 1) > 0.05


def test_selection_under_link_update_is_morans_on_any_graph():
    for rate, more in (1.0, {}), (vt.sine(0.5), {"S": 2, "phases": 0.0}):
        found = validation.exact(
            rate,
            network=KITE,
            weight="weight",
            x0=[0, 0, 0, 0, 1],
            update="link",
            selection=0.3,
            **more,
        )
        assert found.exit_probability == pytest.approx(0.3 / (1 - 0.7**5), rel=1e-9)


def test_selection_under_invasion_is_the_birth_death_process():
    """On a star it has a closed form (Broom and Rychtář 2008), here from one leaf of n."""
    n, r = 4, 1 / 0.7
    ratio = (n + r) / (r * (n * r + 1))
    expected = n * r / (n * r + 1) / (1 + n / (n + r) * sum(ratio**j for j in range(1, n)))
    found = validation.exact(
        1.0, network=nx.star_graph(n), x0=np.eye(n + 1)[1], update="invasion", selection=0.3
    )
    assert found.exit_probability == pytest.approx(expected, rel=1e-9)


def test_two_agents_agree_at_the_first_update():
    """The stationary wait has P(R > t) = ∫ₜ sf / ⟨Δ⟩. The bound 0.0135 fails with chance 1e-6."""
    runs = prepare(build_model(vt.intervals(stats.pareto(2.5), scale=2), N=2)).run(1, 0, 40_000)
    t = np.array([0.3, 1, 1.5, 3, 8])
    longer = np.where(t < 1, 1 - 0.6 * t, 0.4 * t**-1.5)
    assert (runs.times[:, None] > 2 * t).mean(0) == pytest.approx(longer**2, abs=0.0135)


@pytest.mark.parametrize("survival", ["1 - s^3", "(1 - s)^3", "exp(-9*s)", "1 + (s < 0.3)", "1"])
def test_lifetimes_invert_the_survival(survival):
    curve = Curve.of(vt.rate(survival))
    curve = curve.scaled(1 / curve(np.array(0.0)))
    assert curve.inverse().mean == pytest.approx(curve.mean, abs=1e-12)


@pytest.mark.parametrize("name", ["influence", "everything"])
def test_recording_and_batching_never_alter_a_run(name):
    model = build_model(**CASES[name][0])
    whole = prepare(model).run(3, 0, 60)
    recorded = prepare(model, record=np.linspace(0, 20, 30)).run(3, 10, 50)
    assert recorded.times.tolist() == whole.times[10:].tolist()
    assert np.isnan(recorded.xi).all() == (name == "everything")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "rate"),
    [
        ({"rate": vt.sine(0.9), "influence": "0.2 + s"}, 1),
        ({"rate": vt.sine(0.9), "survival": 1}, 1 + 1 / 5),
        ({"rate": 0.5, "influence": "1 + s", "reset": "change"}, 0.5),
        ({"rate": "0.5 + 1e-6*s", "reset": "change"}, 0.5),
        ({"rate": vt.intervals(GAPS), "S": None}, 1 / 0.8),
    ],
)
def test_updates_and_births_are_counted_once_however_blocks_are_cut(arguments, rate):
    """The benchmarks divide by this count. Its noise is at most 0.15%."""
    model = build_model(**{"S": 5, "N": 500} | arguments)
    runs = prepare(model, record=np.linspace(0, 20, 50), max_time=20).run(0, 0, 200)
    assert runs.updates == pytest.approx(200 * 500 * 20 * rate, rel=0.007)


def test_the_weighted_share_starts_at_the_theorys_value_and_is_conserved():
    """Its noise is 0.0005 at the start and 0.002 later. The plain share is 0.33."""
    rate = vt.steps([0, 0.25, 1], [2, 0.2])
    model = build_model(rate, 20, N=300, x0="s < 0.25", influence="0.2 + 1.6*s", survival="1 - s^3")
    runs = prepare(model, record=[0, 10], max_time=10).run(0, 0, 600)
    assert runs.xi[:, 0].mean() == pytest.approx(0.07158566, abs=0.002)
    assert runs.xi[:, 1].mean() == pytest.approx(0.07158566, abs=0.008)


@pytest.mark.parametrize(
    ("stuck", "arguments"),
    [
        (1, {"rate": "s < 0.5", "influence": "s > 0.5", "phases": 0.0, "N": 6}),
        (
            1,
            {
                "rate": 0,
                "survival": 1,
                "influence": "0.2 < s < 0.8",
                "phases": 0.3,
                "N": 6,
                "selection": 0.1,
            },
        ),
        (0, {"rate": "s < 0.5", "influence": "s > 0.4", "phases": 0.0, "N": 6}),
        (None, {"rate": "s < 0.1", "influence": "s > 0.75", "N": 4}),
        (None, {"rate": "1 - s", "influence": "1 + s", "reset": "change", "N": 6}),
        (None, {"rate": "1 + s", "influence": "1 - s", "reset": "change", "N": 6}),
        pytest.param(None, {"rate": "1 - s", "reset": "change", "N": 6}, marks=pytest.mark.slow),
        pytest.param(
            1,
            {
                "rate": 1,
                "network": nx.path_graph(5),
                "influence": [1, 1, 0, 1, 1],
                "x0": [0, 0, 0, 1, 1],
            },
            marks=pytest.mark.slow,
        ),
    ],
)
def test_stalemates_end_and_are_never_declared_too_soon(stuck, arguments, monkeypatch):
    model = build_model(S=2, **arguments)
    runs = prepare(model).run(0, 0, 200)
    share = np.isnan(runs.times).mean()
    assert 0 < share < 1 if stuck is None else share == stuck
    monkeypatch.setattr("validation.engines._forward.Judge.of", lambda _: None)
    unjudged = prepare(model, max_time=1 + 2 * np.nanmax([100, *runs.times])).run(0, 0, 200)
    assert unjudged.winners.tolist() == runs.winners.tolist()


@pytest.mark.parametrize(
    "arguments",
    [
        {"rate": 0, "survival": 1, "influence": "s > 0.5", "selection": 1},
        {"rate": vt.intervals(2.0), "influence": "s > 0.5"},
    ],
)
def test_a_stalemate_that_could_go_unseen_needs_a_time_limit(arguments):
    with pytest.raises(ValueError, match="give max_time"):
        validation.simulate(S=2, **arguments)


@pytest.mark.parametrize("name", CASES)
def test_lineages_and_the_exact_solver_name_what_serves(name):
    with pytest.raises(ValueError, match=r"does not apply.*forward"):
        validation.simulate(**CASES[name][0], method="lineage")
    with pytest.raises(ValueError, match=r"validation\.simulate handles it"):
        validation.exact(**CASES[name][0])


def test_jobs_are_told_apart_and_resumed(tmp_path):
    variants = [{}, {"influence": "s"}, {"influence": "1 - s"}, {"survival": "1 - s"}]
    variants += [{"reset": "change", "phases": 0.0}, {"phases": 0.0}, {"update": "link"}]
    variants += [{"update": "invasion"}, {"influence": stats.uniform()}]
    variants += [{"rate": x, "S": None} for x in (1.0, vt.intervals(1.0), vt.intervals([0, 2]))]
    models = [build_model(**{"rate": "1 + s", "S": 2, "network": KITE} | x) for x in variants]
    assert len({fingerprint(model) for model in models}) == len(models)
    assert len({prepare(model, "forward").digest for model in models}) == len(models)
    arguments, file = CASES["births"][0], tmp_path / "births.runs"
    validation.simulate(**arguments, runs=30, file=file)
    resumed = validation.simulate(**arguments, runs=50, file=file)
    assert resumed.times.tolist() == validation.simulate(**arguments, runs=50).times.tolist()
    with pytest.raises(ValueError, match="a different model"):
        validation.simulate(**arguments | {"survival": 1}, runs=50, file=file)


@pytest.mark.slow
@pytest.mark.parametrize(("N", "T"), [(100, 47.9), (400, 73.5)])
def test_slower_is_faster(N, T):
    """Independent runs gave T ± 0.3. At the higher, constant rate 1 it is N ln 2."""
    runs = validation.simulate("1 - 0.9*s", 9, N=N, reset="change", runs=20_000)
    assert abs(runs.T - T) < 4 * math.hypot(0.3, runs.standard_error("T"))


@pytest.mark.slow
def test_births_alone_drift_at_felsensteins_rate():
    """The time scale is 2 B L², here to 4%: noise is 0.7%, and terms in 1/N are left out."""
    runs = validation.simulate(0, 1, N=200, survival=1, influence="0.2 < s < 0.6")
    assert runs.T == pytest.approx(2 * 200 * 0.4**2 * math.log(2), rel=0.04)
