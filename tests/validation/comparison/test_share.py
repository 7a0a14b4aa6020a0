"""``compare`` on the law of the share: what it lets pass, what it catches, and what it shows.

A right theory is said to disagree with chance under 1e-3 in each comparison. Each wrong one is off
by more than its limits and 4 standard errors in some row, so it is missed with chance under 1e-4.
"""

import json
import shlex

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import linalg, stats

import voter_theory as vt
from validation import compare, exact
from validation.cli import main
from validation.comparison._allowance import Allowance
from validation.comparison._compare import judge
from validation.comparison._share_law import ShareLaw

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
NOISY = {"rate": vt.sine(0.9), "S": 16, "N": 100, "x0": 0.2, "noise": (0.004, 0.008)}


@pytest.fixture(scope="module")
def noisy():
    return compare(**NOISY, at=[np.inf, 30], runs=4000)


def failed(c, wrong):
    rows = judge(vt.predict(**wrong), c.simulation, c._times).rows
    return {(row.t, row.quantity) for row in rows if row.verdict == "disagrees"}


def test_the_right_theory_passes_and_wrong_ones_do_not(noisy):
    assert noisy.agrees and {row.verdict for row in noisy.rows} <= {"agrees", "finite-N"}
    assert (np.inf, "variance") in failed(noisy, NOISY | {"noise": (0.008, 0.016)})
    assert (np.inf, "mean") in failed(noisy, NOISY | {"noise": (0.005, 0.007)})
    assert (30, "distribution") in failed(noisy, NOISY | {"x0": 0.32})
    assert (30, "variance") in failed(noisy, NOISY | {"N": 200})


def test_what_is_shown(noisy):
    names = ["mean", "variance", "lost", "fixed", "distribution"]
    rows = noisy.to_dict()["rows"]
    assert [(row["t"], row["quantity"]) for row in rows] == [
        (t, k) for t in (30, np.inf) for k in names
    ]
    assert rows[1]["theory"] == pytest.approx(vt.predict(**NOISY).at(30).variance)
    assert rows[1]["simulation"] == pytest.approx(noisy.simulation.xi[:, 0].var(ddof=1))
    settled = noisy.simulation.trajectory_times[-1]
    assert 8 <= settled / noisy.prediction.correlation_time < 9
    assert f"at time {settled:g}" in repr(noisy) and "unfinished" not in repr(noisy)
    legend = noisy.plot(Figure().subplots()).get_legend()
    assert [x.get_text() for x in legend.get_texts()] == ["theory", "$t$ = 30", "stationary"]


@pytest.mark.parametrize("N", [30, 1000])
@pytest.mark.parametrize(
    "pushes",
    [
        {"noise": (0.2, 0.5)},
        {"noise": (3, 1), "selection": 2},
        {"mutation": (0.5, 4), "selection": -3},
    ],
)
def test_the_allowance_covers_the_exact_stationary_law_and_is_small(N, pushes):
    model = {"rate": 1.0, "N": N} | {name: np.divide(x, N) for name, x in pushes.items()}
    p, masses, x = vt.predict(**model), exact(**model).stationary, np.arange(N + 1) / N
    chosen = np.unique(np.linspace(0, N - 1, 40).astype(int))
    law = ShareLaw(p, np.inf, x[chosen])
    allowed, mean = law.allowed(Allowance(p), 8 * p.correlation_time), masses @ x
    true = mean, masses @ (x - mean) ** 2, masses[0], masses[-1], masses.cumsum()[chosen]
    assert (abs(np.hstack(true) - np.hstack(law.summary)) <= np.hstack(allowed)).all()
    # It follows the error that the theory states, which falls as 1/N.
    error = max(p.finite_size_error, 2 / N)
    assert error < 10 / N and allowed.mean < 1.25 * error
    assert allowed.variance < 30 / N * law.summary.variance


@pytest.mark.parametrize("t", [0.02, 0.3, 3])
def test_the_allowance_covers_the_exact_law_at_early_times(t):
    N, x = 60, np.arange(61) / 60
    moves = N * x * (1 - x) * N / (N - 1)
    generator = np.diag(moves[:-1], 1) + np.diag(moves[1:], -1) - 2 * np.diag(moves)
    true = linalg.expm(generator * t)[N // 2].cumsum()[:-1]
    p = vt.predict(1.0, N=N)
    law = ShareLaw(p, t, x[:-1])
    assert (abs(true - law.summary.cdf) <= law.allowed(Allowance(p), t).cdf).all()


GRAPH = nx.barabasi_albert_graph(60, 2, seed=1)
OTHERS = {
    "drift": (
        {"rate": vt.sine(0.9), "S": [2, 16], "N": 60, "x0": 0.3, "at": [2, 25]},
        {"x0": 0.45},
    ),
    "selection": (
        {"rate": 1.0, "N": 60, "x0": 0.2, "selection": 0.1, "at": 10},
        {"selection": 0.02},
    ),
    "many": ({"rate": 1.0, "N": 40, "shares": [0.5, 0.2, 0.3], "noise": 0.02}, {"noise": 0.06}),
    "network": ({"rate": 1.0, "network": GRAPH, "zealots": (1, 3)}, {"zealots": (2, 3)}),
    "intervals": ({"rate": vt.intervals(stats.gamma(0.5)), "N": 50, "at": 12}, {"rate": 2.0}),
    "listed zealots": (
        {"rate": [0] * 4 + [1, 2] * 23, "x0": [0, 1, 1, 1] + [0, 1] * 23},
        {"x0": [0, 0, 1, 1] + [0, 1] * 23},
    ),
    "a group of zealots": (
        {"rate": [vt.Group(vt.intervals([0.5, 1.5])), vt.Group(0, share=0.08)], "N": 50},
        {"x0": 0.75},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
def test_other_models(name):
    model, wrong = OTHERS[name]
    c = compare(**model, runs=6000)
    assert c.agrees
    assert failed(c, {k: x for k, x in model.items() if k != "at"} | wrong)


@pytest.mark.slow
def test_the_steps_in_the_early_law_of_agents_in_phase_are_allowed_for():
    assert compare(vt.linear(0.9), 6, N=40, phases=0.2, at=0.5, runs=15_000).agrees


@pytest.mark.slow
def test_the_plain_share_is_not_tested_before_it_follows_the_weighted_one():
    groups = [vt.Group(vt.intervals([0.1, 0.3]), x0=1), vt.Group(1.0, x0=0)]
    early = compare(groups, N=100, at=0.01, runs=500)
    assert early.verdict == "inconclusive" and "plain share" in repr(early)
    assert compare(groups, N=100, at=15, runs=500).agrees


@pytest.mark.slow
def test_a_push_from_one_side_is_tested_on_the_time():
    model = {"rate": 1.0, "N": 100, "x0": 0, "zealots": (0, 2)}
    c = compare(**model, runs=2000)
    assert c.agrees and [row.quantity for row in c.rows] == ["T", "variance", "distribution"]
    assert not judge(vt.predict(**model | {"zealots": (0, 3)}), c.simulation).agrees


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": [0, 1]}, "positive times"),
        ({"at": []}, "positive times"),
        ({"at": np.nan}, "positive times"),
        ({"at": np.inf, "noise": None}, "never agrees"),
        ({"at": np.inf, "max_time": 10}, "up to time .* max_time"),
        ({"max_time": -1}, "max_time"),
    ],
)
def test_bad_times_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        compare(**NOISY | arguments)


def test_the_command(capsys):
    flags = shlex.split("compare --rate sine -S 16 -N 100 --noise 0.01 --json --runs")
    for more, status, times in (
        (["200"], 0, {"inf"}),
        (["200", "--max-time", "20"], 0, {20}),
        (["1", "--at", "5", "9"], 3, {5, 9}),
    ):
        assert main([*flags, *more]) == status
        out, err = capsys.readouterr()
        assert {row["t"] for row in json.loads(out)["rows"]} == times and "unfinished" not in err
