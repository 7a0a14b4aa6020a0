"""The lineages' times over the large-N theory's: when to use them, and their values."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voter_theory.diffusion import (
    FiniteLaw,
    Law,
    Neutral,
    Selected,
    Spread,
    matching,
    plain_spread,
    reading,
    spread_by_levels,
    spread_on_clock,
    uncrowded,
)
from voter_theory.model import Model, is_static, within
from voter_theory.numerics import (
    Array,
    Arrays,
    Hosted,
    Numeric,
    checked,
    concrete,
    detached,
    fresh,
    is_traced,
    namespace,
    where_wanted,
)
from voter_theory.reduction import (
    MOST_OPINIONS,
    Ancestry,
    Decline,
    Reduction,
    Waiting,
    Weighting,
    ancestry,
    lag_error,
    listener_error,
    plain_error,
    rounding_error,
    slow_minority,
    whole_fractions,
    without_jax,
)


class Refinement(NamedTuple):
    """What the lineages do to the large-N law. Each array has the axes of S first.

    Attributes:
        stretch: The factor on each winner's time.
        delay: What is then added to it.
        unit: The factor on the time scale.
        weight: How far the prediction has moved towards the lineages' times, from 0 to 1.
        doubt: The relative error that those times may have.
        pooled: The factor on a lineage's mean wait, which a sparse graph shortens.
    """

    stretch: Array
    delay: Array
    unit: Array
    weight: Array
    doubt: Array
    pooled: Array


def large_n(reduction: Reduction) -> tuple[Law, Law, Numeric]:
    """The diffusion's law; that with any terms in 1/N; and its unit of time over N_eff τ0."""
    shares, strength = reduction.weighting.shares, reduction.strength
    plain = Neutral(shares) if strength is None else Selected(shares, strength)
    if (terms := reduction.finite_size_terms) is None:
        return plain, plain, 1.0
    return plain, FiniteLaw(plain, terms.lead, terms.variance), terms.size / reduction.model.N


def refinement(reduction: Reduction, insist: bool) -> Refinement | None:
    """None if the large-N theory stands as it is at every S."""
    model, K = reduction.model, reduction.model.opinion_count
    weighting = Weighting(
        reduction.weighting.shares, reduction.weighting.tau0, None, None, np.zeros(())
    )
    plain = reduction
    if is_traced(model):
        known = detached((model, reduction.waitings, weighting))
        plain = reduction.restated(known[0], waitings=known[1], weighting=known[2])
    weight = _weight(plain, insist)
    if not is_traced(weight) and not np.any(weight > 0):
        return None

    def rows(tree: tuple[Model, Weighting]) -> Array:
        return _rows(reduction.restated(_checked(tree[0]), weighting=tree[1]), insist)

    if is_traced(model):
        unchanged = np.repeat([1.0, 0.0, 1.0, 0.0, 1.0], [K, K, 1, 2, 1])
        batched = [weighting.shares, weighting.tau0, *(cohort.S for cohort in model.cohorts)]
        found = Hosted(rows, unchanged, without_jax)((model, weighting), weight > 0, batched)
    else:
        found = _rows(reduction, insist)
    return Refinement(found[..., :K], found[..., K:-4], *(found[..., k] for k in range(-4, 0)))


def _checked(model: Model) -> Model:
    """A difference may step out of bounds. An S below 0 is as good as 0."""
    for cohort in model.cohorts:
        for function in filter(None, (cohort.rate, cohort.influence, cohort.survival)):
            if not is_static(function):
                within(function, "it")
        checked(cohort.share, cohort.share >= 0, "share", "must not be negative")
    xp = namespace(model)
    cohorts = (dataclasses.replace(c, S=xp.maximum(c.S, 0.0)) for c in model.cohorts)
    return dataclasses.replace(model, cohorts=tuple(cohorts))


def _rows(reduction: Reduction, insist: bool) -> Array:
    """The fields of a ``Refinement``, side by side."""
    weighting, model, xp = reduction.weighting, reduction.model, namespace(reduction.model)
    weight = _weight(reduction, insist)
    ones = xp.ones(model.opinion_count)
    mean, deviation, doubt, pooled = where_wanted(
        functools.partial(_at_one_period, reduction),
        (weighting.shares, weighting.tau0, *(cohort.S for cohort in model.cohorts)),
        weight > 0,
        (ones, ones, 0 * ones[0], ones[0]),
        is_traced(model),
        _swept(reduction),
    )
    plain, law, unit = large_n(reduction)
    stretch, delay, unit = matching(law, unit + 0 * weight, plain, Spread(mean, deviation), weight)
    xp = namespace(stretch, weight, doubt, pooled)
    return xp.concatenate([stretch, delay, xp.stack([unit, weight, doubt, pooled], -1)], -1)


def _weight(reduction: Reduction, insist: bool) -> Array:
    """Always 1 on a graph. Otherwise the paper's formula stays until slow agents spoil it.

    That is when its error nears 5%, and the cause is a slow minority (b > 3, which the paper's
    families reach only past r_d = 0.94) or the lag of slow agents, under selection or because
    nobody copies them.
    """
    weighting, network = reduction.weighting, reduction.model.network
    usable = 1.0 * namespace(weighting).isfinite(weighting.tau0 + weighting.shares.sum(-1))
    if insist or (reduction.finite_size and reduction.model.has_lives):
        return usable
    if network is not None and network.weights is not None:
        return usable * (reduction.mixing == "meeting")
    cause = _rise(slow_minority(reduction), 3, 4)
    if reduction.model.selection is not None or reduction.model.has_lives:
        cause += (1 - cause) * _rise(lag_error(reduction) + listener_error(reduction), 0.01, 0.02)
    if not np.any(concrete(cause) != 0):
        return np.zeros(reduction.model.shape)
    return usable * cause * _rise(plain_error(reduction), 0.04, 0.05)


def _rise(x: Array, start: float, end: float) -> Array:
    """From 0 to 1, with a continuous slope."""
    z = ((x - start) / (end - start)).clip(0, 1)
    return z * z * (3 - 2 * z)


def _swept(reduction: Reduction) -> Array | None:
    """The periods, if those of all cohorts are fixed or in proportion to them."""
    periods = [np.ravel(S) for c in reduction.model.cohorts if (S := concrete(c.S)) is not None]
    varied = [S for S in periods if (S != S[0]).any()]
    with np.errstate(invalid="ignore"):
        alike = all(np.allclose(S * varied[0][0], varied[0] * S[0], atol=0) for S in varied[1:])
    return varied[0] if varied and alike and reduction.model.uniform else None


def at_period(sweep: Reduction, periods: Sequence[Array]) -> Reduction:
    """The reduction at one element of an array of S, given by each cohort's period."""
    if not sweep.model.shape:
        return sweep
    pairs = zip(sweep.model.cohorts, periods, strict=True)
    cohorts = tuple(dataclasses.replace(cohort, S=S) for cohort, S in pairs)
    return sweep.restated(dataclasses.replace(sweep.model, cohorts=cohorts))


def _at_one_period(sweep: Reduction, point: Arrays) -> Arrays:
    """The ratios of the means and of the deviations, ``doubt`` and ``pooled``, at one S."""
    shares, tau0, *periods = point
    reduction, xp = at_period(sweep, periods), namespace(sweep.model, point)
    model = reduction.model
    waitings = list(map(_finite, reduction.waitings))
    rounding = rounding_error(reduction) * reduction.finite_size
    # With finite_size, a group of a few agents has a whole number of them.
    rounded = xp.abs(rounding) > 0.02
    pairs = zip(whole_fractions(reduction), reduction.fractions, strict=True)
    fractions = [xp.where(rounded, whole, given) for whole, given in pairs]
    strength = np.zeros(()) if reduction.strength is None else reduction.strength
    found = ancestry(model, waitings, fractions, reduction.structure, xp.abs(strength), tau0)
    # Smaller shares keep the ratios that one agent would have; and many share a few values.
    every = x = xp.clip(shares, 1 / model.N, 1 - 1 / model.N)
    if len(x) > MOST_OPINIONS:
        x = _logistic(xp.linspace(_logit(x.min()), _logit(x.max()) + 1e-3, MOST_OPINIONS))
    law = Neutral(shares) if reduction.strength is None else Selected(shares, strength)
    times, doubt = _times(reduction, found, law, x, strength)
    ratios = [
        own / plain / xp.where(rounded, 1 + rounding, 1.0)
        for own, plain in zip(times, plain_spread(law, x, 1 - x), strict=True)
    ]
    if len(x) < len(every):
        ratios = [xp.interp(_logit(every), _logit(x), ratio) for ratio in ratios]
    # Where stragglers set the time, a doubt about the diffusive stage counts for less.
    doubt = doubt / xp.maximum(law.chances() @ ratios[0], 1.0)
    return *ratios, xp.hypot(doubt, xp.where(rounded, 0.0, rounding)), found.pooled + 0 * doubt


def _times(
    reduction: Reduction, found: Ancestry, law: Law, x: Array, strength: Array
) -> tuple[Spread, Array]:
    """The mean and the deviation for each winner, in units of N_eff τ0."""
    xp, structure = namespace(found, x, strength), reduction.structure
    counts = found.own.counts(x)
    if reduction.strength is not None:
        # A sweep that succeeds from a small share starts as if from 1/α.
        favoured, alpha = (np.arange(2) == 1) == (strength > 0), xp.maximum(xp.abs(strength), 1e-6)
        start = x @ favoured * xp.expm1(-alpha) / xp.expm1(-alpha * (x @ favoured))
        swept = uncrowded(counts, found.own.crowding(start)[:, None], alpha, start)
        counts = xp.where(favoured, swept, counts)
    mean, deviation = _on_clock(
        found.own, counts, law, x, xp.abs(strength), found.stretch, reduction
    )
    if found.alike is not None and structure is not None and structure.cascade is not None:
        # The graph's cascade knows a constant rate better, so only the change from that is used.
        levels = fresh(structure.cascade)
        exact = spread_by_levels(levels.times / structure.size, levels.draws, x)
        usual = _on_clock(found.alike, found.alike.counts(x), Neutral(x), x, 0.0, 1.0, reduction)
        mean, deviation = (
            mean * exact.mean / usual.mean,
            deviation * exact.deviation / usual.deviation,
        )
    variance = deviation**2 + xp.maximum(found.variance, 0.0) * (deviation**2 + mean**2)
    delay = xp.maximum(found.delay, -0.5 * mean)
    # Selection meets a block of one opinion as a front, which the delay knows nothing of.
    unsure = (0.25 + xp.tanh(xp.abs(strength) / 4)) * xp.max(xp.abs(delay) / mean)
    return Spread(mean + delay, xp.sqrt(variance)), xp.hypot(found.doubt, unsure)


def _on_clock(
    decline: Decline,
    counts: Array,
    law: Law,
    x: Array,
    strength: Numeric,
    stretch: Numeric,
    reduction: Reduction,
) -> Spread:
    # The classes' own unit of time has 1 / Σ π² in place of N_eff.
    unopposed = decline.unopposed(x, stretch * reduction.size / decline.classes.voices)
    return spread_on_clock(law, x, stretch * decline.times, reading(counts, strength), unopposed)


def _finite(waiting: Waiting) -> Waiting:
    """A cohort that waits for ever gets a rate of 1 instead.

    It is then empty, or none of its agents has a phase at which the rate is zero.
    """
    xp, never = namespace(waiting), waiting.tau0 == np.inf
    r, tau, r0, tau0 = (
        xp.where(never, 1.0, x)
        for x in (waiting.r.values, waiting.tau.values, waiting.r0, waiting.tau0)
    )
    S = xp.where(never, 0.0, waiting.S)
    on = waiting.r.with_values
    return dataclasses.replace(waiting, S=S, r=on(r), tau=on(tau), r0=r0, tau0=tau0)


def _logit(x: Array) -> Array:
    return namespace(x).log(x / (1 - x))


def _logistic(z: Array) -> Array:
    return 1 / (1 + namespace(z).exp(-z))
