"""Mutation, noise and zealots in the forward engine, against independent answers.

A law is tested by the largest gap between two distribution functions. With n runs of the plain
simulator and 4 n of the engine, the bound 2.35 √(1.25 / n) is 0.048 at n = 3,000. A right engine
exceeds it with chance about 1e-4 in each case, and a gap of 0.085 is missed with chance under 1e-3.
"""

import math
import random
import runpy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import validation
import voter_theory as vt
from validation.engines import prepare
from validation.jobs._job import fingerprint
from voter_theory.arguments import build_model

PLAIN = runpy.run_path(str(Path(__file__).with_name("event_by_event.py")))
Kind = PLAIN["Kind"]

KITE = nx.Graph()
KITE.add_weighted_edges_from([(0, 1, 1), (0, 2, 3), (0, 3, 1), (1, 2, 0.5), (3, 4, 2)])
ROOTED = nx.DiGraph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 1)])
DEGREES = [1, 8, 2, 9, 1]
GAPS = [0.0, 0.1, 0.1, 3.0]


def falling(s):
    return 1 - 0.95 * s


def old(s):
    return max(0.0, s - 0.6) ** 2


def life(s):
    return 1 - s**2 / 2


def peak(s):
    return 200.0 * (s < 0.005)


def distance_from_plain(arguments, plain, runs):
    """In units of the bound. Compares the time to consensus, or else the law at time 3."""
    rng, model = random.Random(1), build_model(**arguments)
    if np.count_nonzero(sum(model.pushes.values())) == 1:
        theirs = [PLAIN["run"](rng, **plain)[0] for _ in range(runs)]
        ours = prepare(model).run(1, 0, 4 * runs).times
    else:
        theirs = [PLAIN["run"](rng, **plain, until=3).count(1) for _ in range(runs)]
        ours = np.rint(5 * prepare(model, max_time=3, record=[1, 3]).run(1, 0, 4 * runs).x[:, 1])
    gap = stats.ks_2samp(ours, theirs, method="asymp").statistic
    return gap / (2.35 * math.sqrt(1.25 / runs))


def drawn(seed):
    """A random model of five agents, as the engine and as the plain simulator take it."""
    rng = random.Random(seed)
    count = rng.choice([2, 2, 3])
    opinions = [1, 0, count - 1, 1, 0]
    both = {"selection": rng.choice([0, 0.8, -0.8])}
    towards = [rng.randrange(count)] if seed % 2 else range(count)
    sizes = {"mutation": [0.05, 0.3], "noise": [0.02, 0.2], "zealots": [1, 3]}
    for name in rng.sample(list(sizes), rng.randint(1, 3)):
        both[name] = [rng.choice(sizes[name]) * (k in towards) for k in range(count)]
    if seed % 2 and both["selection"]:  # or the way to consensus would be very long
        both["selection"] = 0.8 if towards == [1] else -0.8
    arguments, plain = both | {"shares": np.eye(count)[opinions]}, both | {"opinions": opinions}
    kind = Kind(5, falling, 2)
    arguments |= {"rate": falling, "S": 2}
    if rng.random() < 0.4:
        kind.survival = arguments["survival"] = life
    if rng.random() < 0.2:
        kind.rate, arguments["rate"] = GAPS, vt.intervals(GAPS)
    elif rng.random() < 0.3:
        plain["reset"], arguments["reset"] = True, "change"
        kind.phase = None if kind.survival else 0
    if (influence := rng.choice([None, None, old, [0, 1, 5, 2, 1], [9, 1, 5, 2, 1]])) is old:
        kind.influence, s = old, np.linspace(0, 1, 2001)
        plain["voice"] = np.average([old(x) for x in s], weights=life(s * bool(kind.survival)))
    elif influence:
        plain["gain"], plain["voice"] = influence, np.mean(influence)
    if (network := rng.choice([None, None, KITE, ROOTED, DEGREES])) is DEGREES:
        plain["pull"] = ((1 - np.eye(5)) * DEGREES).tolist()
    elif network:
        pull = nx.to_numpy_array(network, range(5)).T
        if network is KITE:
            arguments["weight"], arguments["update"] = "weight", rng.choice(["voter", "invasion"])
            if arguments["update"] == "invasion":
                pull /= pull.sum(0)
                plain["speed"] = pull.sum(1).tolist()
        plain["pull"] = pull.tolist()
    if kind.rate is GAPS and not kind.survival and influence is not old:
        del arguments["S"]
    return arguments | {"influence": influence, "network": network}, plain | {"kinds": [kind]}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_random_models_have_the_law_of_a_plain_simulator(seed):
    assert distance_from_plain(*drawn(seed), 10_000) < 1


@pytest.mark.slow
def test_all_pushes_among_mortals_on_a_network_and_a_wrong_model_is_seen():
    both = {"mutation": (0.02, 0.1), "noise": (0.1, 0.02), "zealots": (4, 1), "selection": 0.6}
    start = [1, 0, 0, 1, 0]
    arguments = {"rate": falling, "S": 2, "survival": life, "influence": old, "x0": start}
    arguments |= both | {"network": ROOTED}
    plain = both | {"kinds": [Kind(5, falling, 2, 1, old, life)], "opinions": start}
    plain["pull"] = nx.to_numpy_array(ROOTED, range(5)).T.tolist()
    assert distance_from_plain(arguments, plain, 3000) < 1
    assert distance_from_plain(arguments | {"zealots": (2, 1)}, plain, 3000) > 1


@pytest.mark.slow
def test_the_noisy_model_on_a_graph_is_that_of_sponet():
    """With 3,000 of its runs. Stronger noise is seen, early and in the stationary law."""
    sponet = pytest.importorskip("sponet")
    graph, start = nx.karate_club_graph(), np.arange(34) < 8
    rates = {"r": [[0, 1], [0.9, 0]], "r_tilde": [[0, 0.01], [0.03, 0]]}
    model = sponet.CNVM(sponet.CNVMParameters(2, network=graph, **rates))
    rng = np.random.default_rng(1)
    for t, wrong in (3.0, 4), (60.0, 2):
        theirs = [model.simulate(t, start * 1, t_eval=2, rng=rng)[1][-1].sum() for _ in range(3000)]
        for factor in 1, wrong:
            ours = validation.simulate(
                1.0,
                network=graph,
                x0=start * 1,
                selection=0.1,
                noise=np.multiply((0.03, 0.01), factor),
                max_time=t,
                trajectories=[t],
                runs=12_000,
            )
            gap = stats.ks_2samp(np.rint(34 * ours.x[:, 0]), theirs, method="asymp").statistic
            assert (gap < 0.048) == (factor == 1)


@pytest.mark.slow
def test_pushes_go_with_the_queue():
    both = {"mutation": (0, 0.1), "zealots": (0, 1)}
    arguments = both | {"rate": peak, "S": 1, "x0": [1, 0, 0, 1, 0]}
    assert prepare(build_model(**arguments))._cost.queued
    plain = both | {"kinds": [Kind(5, peak, 1, 200)], "opinions": [1, 0, 0, 1, 0]}
    assert distance_from_plain(arguments, plain, 1500) < 1


@pytest.mark.parametrize(
    ("arguments", "shapes"),
    [
        # With m ones, m rises at (N − m)(m + A) and falls at m (N − m + B), over a common factor.
        ({"noise": (0.1, 0.05)}, (0.55, 1.1)),  # A = (N − 1) a₁ / r
        ({"zealots": (1, 3)}, (3, 1)),  # A = Z₁
        ({"mutation": 0.1}, (1.375, 1.375)),  # A = (N − 1) ε₁ / (1 − ε₀ − ε₁)
    ],
)
def test_the_stationary_law_is_beta_binomial(arguments, shapes):
    """The bound 0.0190 fails with chance 1e-6. Shapes that are 40% too large are seen."""
    runs = validation.simulate(1.0, N=12, **arguments, max_time=80, trajectories=[80], runs=20_000)
    found = (np.rint(12 * runs.x) <= np.arange(13)).mean(0)
    assert abs(found - stats.betabinom(12, *shapes).cdf(range(13))).max() < 0.019
    assert abs(found - stats.betabinom(12, *np.multiply(shapes, 1.4)).cdf(range(13))).max() > 0.019
    assert runs.unfinished == 20_000


def test_groups_of_rate_zero_are_zealots():
    """Bounds as above."""
    groups = [vt.Group(1.0, x0=1), vt.Group(0, share=3 / 16, x0=1), vt.Group(0, share=1 / 16, x0=0)]
    runs = validation.simulate(groups, N=16, max_time=80, trajectories=[80], runs=20_000)
    found = (np.rint(16 * runs.x) - 3 <= np.arange(13)).mean(0)
    assert abs(found - stats.betabinom(12, 3, 1).cdf(range(13))).max() < 0.019
    with pytest.raises(ValueError, match=r"no run can end.*max_time"):
        validation.simulate(groups, N=16)
    with pytest.raises(ValueError, match=r"no run can end.*max_time"):
        validation.simulate([vt.Group(1.0), vt.Group(0, share=1 / 8)], N=16)


def test_a_run_ends_only_where_no_push_leads_away():
    """Two agents, from 00: the first turns at rate 2a, and then it is 1 + a against 1."""
    runs = validation.simulate(1.0, N=2, x0=0, noise=(0, 0.5), runs=20_000)
    assert (runs.winners == 1).all()
    assert abs(runs.T - 7 / 3) < 5 * runs.standard_error("T")
    assert (validation.simulate(1.0, N=2, x0=1, noise=(0, 0.5), runs=5).times == 0).all()


@pytest.mark.parametrize(
    ("arguments", "winners"),
    [
        ({"zealots": 1, "selection": 1, "max_time": 1e3}, {1}),
        ({"zealots": 1, "selection": -1, "max_time": 1e3}, {0}),
        ({"zealots": (1, 0), "selection": 1, "max_time": 1e3}, {1}),
        ({"rate": [0, 1, 1], "zealots": (1, 0)}, {-1}),
        pytest.param({"rate": [0, 1, 1], "mutation": (0, 0.1)}, {1}, marks=pytest.mark.slow),
        pytest.param({"rate": [0, 1, 1], "noise": (0.5, 0)}, {0}, marks=pytest.mark.slow),
    ],
)
def test_who_can_win(arguments, winners):
    runs = validation.simulate(**{"rate": 1.0, "x0": [1, 0, 0]} | arguments, runs=50)
    assert set(runs.winners) == winners


def test_pushes_among_agents_with_clocks_have_the_exact_time():
    """To 5 standard errors, 3%. A second zealot would take off over 10%."""
    model = {"rate": 1.0, "x0": [0, 1, 0, 0], "influence": [0, 1, 5, 2], "selection": 0.3}
    model |= {"zealots": (0, 1), "mutation": (0, 0.02), "noise": (0, 0.02)}
    runs = validation.simulate(**model, runs=20_000)
    assert abs(runs.T - validation.exact(**model).T) < 5 * runs.standard_error("T")
    assert validation.exact(**model | {"zealots": (0, 2)}).T < 0.9 * runs.T


def test_refusals_say_what_to_do():
    with pytest.raises(ValueError, match=r"no run can end.*max_time"):
        validation.simulate(1.0, N=5, mutation=(0.1, 0), zealots=(0, 1))
    with pytest.raises(ValueError, match=r"might never end.*max_time"):
        validation.simulate(1.0, N=5, zealots=(0, 1), selection=1)
    with pytest.raises(ValueError, match=r"no ancestor held.*forward"):
        validation.simulate(1.0, N=5, noise=(0, 1), method="lineage")


def test_pushes_of_zero_are_no_pushes():
    plain, zero = build_model(1.0, N=6), build_model(1.0, N=6, noise=0, zealots=(0, 0))
    assert fingerprint(plain) == fingerprint(zero)
    assert prepare(plain).digest == prepare(zero).digest
    pushed = [build_model(1.0, N=6, **{name: (0, 1)}) for name in ("noise", "zealots", "mutation")]
    assert len({fingerprint(model) for model in (plain, *pushed)}) == 4
    assert len({prepare(model, "forward").digest for model in (plain, *pushed)}) == 4


def test_recording_never_alters_a_run():
    model = {"rate": 1.0, "N": 12, "noise": (0, 0.05), "runs": 200}
    recorded = validation.simulate(**model, trajectories=[0.5, 3, 10])
    assert np.array_equal(validation.simulate(**model).times, recorded.times)
