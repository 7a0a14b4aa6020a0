"""The forward engine's proposals: their times, the wheel, and the updates that they become."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from validation.engines import prepare
from validation.engines.kernels import U64, Curve, Wheel, _random, setup_words
from validation.engines.kernels._native import native
from validation.engines.kernels._proposals import draw
from validation.engines.kernels._thinning import CELLS, LEVELS
from voter_theory.arguments._build import build_model
from voter_theory.model._families import steps


@native
def arrivals(k, words):
    made = _random.Arrivals.of(words)
    return made.times(), made.estimates(), made.time(jnp.uint64(k)), made.span


@native
def spun(_, wheel, gear, words):
    return wheel.in_gear(gear).spin(words)


@pytest.mark.parametrize("size", [32, 1024])
def test_arrivals_add_up_their_gaps_and_estimates_are_a_little_late(size):
    words = setup_words(0, 0, 1, size)[0]
    words[:2] = 0, 2**64 - 1
    order = _random.positions(size).argsort()
    exact = np.cumsum(-np.log(((words[order] >> U64(32)) + 0.5) / 2**32))
    times, late, *singly = arrivals(int(order[21]), words)
    times, late = times[order], late[order]
    np.testing.assert_allclose(times, exact, rtol=1e-11)
    np.testing.assert_allclose(singly, exact[[21, -1]], rtol=1e-11)
    assert (late > exact).all() and (late < exact + _random.LATE).all()


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.integers(2, 3000), st.floats(0.9, 1.1), st.floats(0.01, 0.9), st.floats(1e-3, 0.09))
def test_a_wheel_lies_above_the_rate_of_each_arcs_owner(N, skew, start, width):
    shape = Curve.of(steps([0, start, start + width, 1], [0, 1, 0.2]))
    wheel, generator = Wheel.of(shape), np.random.default_rng(N)
    phases = generator.random((1, N)) ** skew
    [owner], [gear] = wheel.arcs(phases)
    assert np.array_equal(np.sort(owner), np.arange(N))
    tickets, points = spun(None, wheel, gear, setup_words(N, 0, 1, 50_000)[0])
    turns, lateness = generator.random((2, len(points)))
    arc = ((_random.fraction(points) - turns - lateness / CELLS) % 1 * N).astype(int)
    assert (shape((phases[0, owner[arc]] + turns) % 1) * LEVELS <= wheel.height(tickets)).all()


@native
def blocks(count, rules, agents):
    """The time of each proposal of one run, its agent, and its source."""
    rules = rules.in_gear(agents.gear)

    def block(clock, number):
        drawn = draw(rules, agents, agents.stream.blocks(1024), number, clock)
        return clock + drawn.span, (clock + drawn.offsets(), drawn.agent, drawn.source)

    return jax.lax.scan(block, 0.0, jnp.arange(count, dtype=U64))[1]


@pytest.mark.parametrize("S", [0.05, 4])  # with exact times, and with estimates of them
@pytest.mark.parametrize(("phases", "wheel"), [(None, True), (lambda s: 2 * s, False)])
def test_updates_come_at_each_agents_rate(S, phases, wheel):
    """Counts by phase and agent are Poisson. An error of 3% in each is missed once in 1,000."""
    N, edges, rates = 100, np.array([0, 0.2, 0.25, 0.6, 1]), np.array([1, 3, 0, 0.5])
    engine = prepare(build_model(steps(edges, rates), S, N=N, phases=phases), "forward")
    start = engine.population.start(0, 0, 1)
    agents = jax.tree.map(lambda rows: rows[0], engine._in_lanes(engine._agents(start)))
    time, agent, source = map(np.ravel, blocks(2000, engine._rules, agents))
    duration = time.max() // S * S
    update = (agent != source) & (time < duration)
    assert (update.mean() > 0.5) == wheel == engine._cost.wheel
    phase = (start.phases[0, agent] + time / S) % 1
    counts = np.histogram2d(phase[update], agent[update], [edges, np.arange(N + 1)])[0]
    means = (duration * rates * np.diff(edges))[rates > 0, None]
    assert not counts[rates == 0].any()
    assert stats.chi2(3 * N).sf(((counts[rates > 0] - means) ** 2 / means).sum()) > 1e-5
    pairs = np.bincount(agent[update] * N + source[update], minlength=N * N).reshape(N, N)
    assert stats.chisquare(pairs[~np.eye(N, dtype=bool)]).pvalue > 1e-5
