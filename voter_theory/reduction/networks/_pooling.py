"""On a sparse graph, weight pools on agents who are slow now, and spills as they speed up.

A lineage that leaves a waking agent does not rest there again, so it meets others sooner than
τ0 says. Pairs part at the rate Σ r w², where w is the chance that a lineage is on each agent,
and one lineage moves at the rate Σ r w.
Here w is followed on the graph itself, for fixed samples of phases, beside two twins that have
the same phases and no neighbours. The twins' exact results are known, so most errors cancel.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np
from scipy import sparse

from voter_theory.model import Density, Given, Model, Phases
from voter_theory.numerics import (
    Array,
    Arrays,
    Numeric,
    concrete,
    fresh,
    frozen,
    kernel,
    namespace,
    padded_size,
    record,
    scan,
    summed,
    wrapped,
)
from voter_theory.reduction.networks._arcs import Arcs, arcs
from voter_theory.reduction.waiting import Waiting, sampled, waiting_time

_WINDOW, _BURN_IN = 7.0, 0.35  # in units of a lineage's typical wait ⟨τ²⟩/τ0; and a part of that
_STEP = 0.4  # the chance that the fastest agent updates in one step
_MOST_STEPS, _FEWEST_STEPS, _WORK = 2048, 256, 4e8  # the last counts arcs × samples × steps
_VOICES, _MOST_AGENTS = 2000, 6000  # samples are added until they have the first, or the second
_TABLE, _BLUR = 1024, 0.9  # phases; and a Gaussian's width, in steps


@record
class _Sample:
    """Agents on the graph. Arrays have a row for each node and a column for each sample."""

    cohort: Array
    phases: Array


class Pooling(NamedTuple):
    """Factors on the time scale and on the wait, and the relative error that the first may have."""

    scale: Numeric = 1.0
    wait: Numeric = 1.0
    doubt: Numeric = 0.0


def pooling(model: Model, waitings: Sequence[Waiting], size: float, tau0: Array) -> Pooling:
    """What pooling does to the time scale ``size`` × τ0, and to a lineage's mean wait."""
    assert model.network is not None
    graph, xp = fresh(arcs(model.network)), namespace(model, waitings)
    voices, N = 1 / float(graph.pi @ graph.pi), model.N
    if graph.pi @ graph.release > 0.99 and size < 1.01 * voices:  # lineages hardly ever return
        return Pooling()
    samples = int(
        np.clip(np.ceil(_VOICES / voices), 1 if model.uniform else 4, max(_MOST_AGENTS // N, 1))
    )
    fractions = [cohort.share for cohort in model.cohorts]
    window, fastest = _scales(waitings, fractions)
    most = int(np.clip(_WORK / (len(graph.tails) * samples), _FEWEST_STEPS, _MOST_STEPS))
    step = xp.maximum(_STEP / fastest, window / most)
    needed = concrete(window / step)
    steps = most if needed is None or np.isnan(needed) else int(np.ceil(needed))
    sample = _sample(model, waitings, samples, 0.7 * size * tau0)
    # Where steps are too long for the fast agents, the second twin tells what that has lost.
    escape = 1 / float(np.clip(size / voices, 1, 2)) if model.uniform else 1.0
    steps = padded_size(steps) if xp is not np else steps
    on_graph, slowed = _followed(graph, waitings, sample, step, window, escape, steps=steps)
    lost: Array = np.zeros(2)
    if escape < 1:
        pairs = list(zip(model.cohorts, waitings, strict=True))
        exact = summed(c.share * waiting_time(c.rate, w.S * escape).tau.mean() for c, w in pairs)
        exact = xp.log(exact / summed(c.share * w.tau.mean() for c, w in pairs))
        lost = xp.clip(on_graph * slowed / (slowed**2 + 1e-4), 0, 1) * (exact - slowed)
    # Static rates pool nothing, and this takes the last of the noise out of that limit.
    shortest = xp.stack([w.S for w in waitings]).min()
    moving = window / (window + 1e-3 * xp.minimum(shortest, 1e15 * window))
    spread = window / (_WINDOW * tau0) - 1  # nor do equal ones
    change = moving * spread**2 / (spread**2 + 1e-6) * (on_graph + lost)
    noise = 0.7 * xp.tanh(fastest * window / _WINDOW / 2 - 0.5) / np.sqrt(voices * samples)
    doubt = moving * noise + 0.06 * xp.abs(change[0]) + 0.2 * xp.abs(lost[0])
    return Pooling(xp.exp(change[0]), xp.exp(change[1]), doubt)


@kernel()
def _scales(waitings: Sequence[Waiting], fractions: Sequence[Array]) -> tuple[Array, Array]:
    """How long the weights are followed, and the highest rate."""
    xp, pairs = namespace(waitings, fractions), list(zip(waitings, fractions, strict=True))
    tau0 = summed(f * w.tau.mean() for w, f in pairs)
    square = summed(f * w.tau.with_values((w.tau.values / tau0) ** 2).mean() for w, f in pairs)
    # A high power's mean, since the greatest of the samples would jump with the mesh.
    peaks = [w.r0 * w.r.with_values((w.r.values / w.r0) ** 8).mean() ** (1 / 8) for w in waitings]
    return _WINDOW * square * tau0, xp.stack(peaks).max()


def _sample(model: Model, waitings: Sequence[Waiting], samples: int, duration: Array) -> _Sample:
    """Evenly spread groups and phases, in a fixed random order, at times up to ``duration``."""
    xp, rng, shape = namespace(model, waitings), np.random.default_rng(0), (model.N, samples)
    dealt, drawn = (
        (rng.permutation(model.N * samples).reshape(shape) + 0.5) / np.prod(shape) for _ in "ab"
    )
    # Rounded, so that a derivative by a share sees no agent change its group.
    limits = xp.round(xp.cumsum(xp.stack([cohort.share for cohort in model.cohorts])), 3)
    cohort, phases = xp.searchsorted(limits[:-1], dealt), xp.zeros(shape)
    for g, (each, waiting) in enumerate(zip(model.cohorts, waitings, strict=True)):
        own = _phases(each.phases, drawn)
        if not model.uniform:
            turns = xp.tanh(duration / xp.maximum(waiting.S, 1e-3 * duration))
            own = own + turns * (np.arange(samples) + 0.5) / samples
        phases = xp.where(cohort == g, own, phases)
    return _Sample(cohort, phases)


def _phases(phases: Phases, levels: np.ndarray) -> Array:
    if isinstance(phases, Given):
        return phases.values.reshape(-1, 1)
    if not isinstance(phases, Density):
        return levels
    s = np.linspace(0, 1, _TABLE + 1)
    total = sampled(phases.profile).integral(s)
    return namespace(total).interp(levels, total / total[-1] + 1e-6 * s, s)


@kernel("steps")
def _followed(
    graph: Arcs,
    waitings: Sequence[Waiting],
    sample: _Sample,
    step: Array,
    window: Array,
    escape: float,
    steps: int,
) -> Arrays:
    """ln of the time scale and wait over a plain twin's: on the graph, and at ``escape`` × r."""
    xp, s = namespace(graph, waitings, sample, step), np.arange(_TABLE + 1) / _TABLE
    strides = xp.stack([step / xp.maximum(w.S, step / 8) for w in waitings])
    hazards = step * xp.stack([_blurred(w, d) for w, d in zip(waitings, strides, strict=True)])
    cut = (1 + (hazards / (1.3 * _STEP)) ** 4) ** 0.25
    table, stride = (hazards / cut).ravel(), strides[sample.cohort]
    # Each starts from its τ, with the wait that cutting off the fastest rates has added.
    waits = xp.stack([w.tau(s) for w in waitings]) / step + (cut - 1) / xp.maximum(hazards, 1e-6)
    hop, pi = _hopper(graph, xp is np), graph.pi[:, None]

    def read(table: Array, k: Numeric) -> Array:
        place = wrapped(sample.phases - stride * k) * _TABLE
        below = xp.minimum(frozen(place).astype(int), _TABLE - 1)
        index = sample.cohort * (_TABLE + 1) + below
        return table[index] + (place - below) * (table[index + 1] - table[index])

    def advance(w: Array, row: Arrays) -> tuple[Array, Arrays]:
        leaving = read(table, row[0]) * w
        flows = xp.stack([(leaving * w).sum((1, 2)), leaving.sum((1, 2))], 1)
        leaving = leaving * xp.asarray([1.0, escape, 1.0])[:, None, None]
        twins = pi * leaving[1:].sum(1, keepdims=True)
        return w - leaving + xp.concatenate([hop(leaving[0])[None], twins]), (flows,)

    w = pi * read(waits.ravel(), 0.0)
    k = np.arange(float(steps))
    advancing = advance if xp is np else jax.checkpoint(advance)
    (flows,) = scan(advancing, xp.stack([w / w.sum(0)] * 3), (k,))[1]
    taper = xp.sin(np.pi * xp.clip((k * step / window - _BURN_IN) / (1 - _BURN_IN), 0, 1)) ** 2
    on_graph, slowed, plain = xp.tensordot(taper, flows, 1) + 1e-30
    return xp.log(plain / on_graph), xp.log(plain / slowed)


def _blurred(waiting: Waiting, stride: Array) -> Array:
    """r on the table, averaged over about a step, so that it matters little where a jump falls."""
    xp, s = namespace(waiting, stride), (np.arange(_TABLE + 1) - 0.5) / _TABLE
    width = _BLUR * xp.hypot(stride, 2 / _TABLE)
    damping = xp.exp(-2 * (np.pi * width * np.arange(_TABLE // 2 + 1)) ** 2)
    r = xp.fft.irfft(xp.fft.rfft(_TABLE * xp.diff(waiting.r.integral(s))) * damping)
    return xp.maximum(xp.append(r, r[0]), 0.0)


def _hopper(graph: Arcs, plain: bool) -> Callable[[Array], Array]:
    """Where weight that leaves each node arrives."""
    if plain:
        shape = (len(graph.pi),) * 2
        return sparse.csr_array((graph.chances, (graph.heads, graph.tails)), shape=shape).__matmul__
    return lambda w: graph.gathered(graph.chances[:, None] * w[graph.tails], graph.heads)
