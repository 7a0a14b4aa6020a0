"""Everything that the lineages of one model, at one S, say of its consensus time."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voter_theory.model import ByAgent, Constant, Model, Network, PerAgent, Quantiles
from voter_theory.numerics import Array, Numeric, fresh, namespace, record, summed
from voter_theory.reduction.lineages._classes import MOST_OPINIONS, alike, classes, sites
from voter_theory.reduction.lineages._decline import Decline, decline
from voter_theory.reduction.lineages._tempo import (
    Effect,
    few_voices,
    first_mover,
    hubs_phases,
    last_lineages,
    shared_phases,
)
from voter_theory.reduction.waiting import Waiting, mirrored, waiting_time

if TYPE_CHECKING:
    from voter_theory.reduction.networks import NetworkSize

_STATIC = Constant, Quantiles, PerAgent


@record
class Ancestry:
    """The lineages under the real rates. Times are in units of N_eff τ0.

    Attributes:
        own: Their decline.
        alike: That of a constant rate on the same graph, if the graph's cascade is known.
        stretch: The factor on the times of ``own``.
        delay: What a start in blocks adds to the mean time, for each winner.
        variance: That of the pace, between runs.
        doubt: The relative error that the factors may leave in the time of the diffusive stage.
        pooled: The factor on a lineage's mean wait, which a sparse graph shortens.
    """

    own: Decline
    alike: Decline | None
    stretch: Numeric
    delay: Numeric
    variance: Numeric
    doubt: Array
    pooled: Numeric


def ancestry(
    model: Model,
    waitings: Sequence[Waiting],
    fractions: Sequence[Array],
    structure: "NetworkSize | None",
    strength: Array,
    tau0: Array,
) -> Ancestry:
    """Trace them. Phases that are not uniform count as uniform, or as none if all are in phase."""
    waitings = () if model.in_phase else waitings
    places, xp = fresh(sites(model.network, model.N)), namespace(model, waitings, strength)
    own = classes(model, waitings, fractions, places)
    effects = [few_voices(own)]
    if model.has_lives:  # their term in 1/N is not known, but is of this size
        effects.append(Effect(doubt=own.mean(own.weights)))
    elif waitings and model.uniform:
        effects.append(shared_phases(waitings, fractions, places.voices))
    delay: Numeric = 0.0
    pooled: Numeric = 1.0
    graph = None
    if model.network is not None and structure is not None and structure.cascade is not None:
        graph = fresh(_at_one_rate(model.network))
        effects.append(last_lineages(own, graph.classes))
        effects += _on_graph(model, waitings, fractions, structure, strength)
        if waitings and not all(isinstance(c.rate, _STATIC) for c in model.cohorts):
            from voter_theory.reduction.networks import pooling

            factor, pooled, doubt = pooling(model, waitings, structure.size, tau0)
            effects.append(Effect(factor, doubt))
        delay = _settling(model, structure.size)
    if waitings and model.uniform and model.network is not None:
        effects.append(hubs_phases(waitings, fractions, places, 0.7 * places.voices))
    factors, doubts, variances = zip(*effects, strict=True)
    doubt = xp.sqrt(summed(x**2 for x in doubts) + 1e-12)
    stretch, variance = math.prod(factors), summed(variances)
    return Ancestry(decline(own, strength), graph, stretch, delay, variance, doubt, pooled)


def bare_decline(
    model: Model, waitings: Sequence[Waiting], fractions: Sequence[Array], strength: Array
) -> Decline:
    """The solution of the lineage equation alone."""
    return decline(classes(model, waitings, fractions, sites(model.network, model.N)), strength)


@functools.lru_cache(maxsize=4)
def _at_one_rate(network: Network) -> Decline:
    return decline(alike(sites(network, len(network.nodes))), np.zeros(()))


def _on_graph(
    model: Model,
    waitings: Sequence[Waiting],
    fractions: Sequence[Array],
    structure: "NetworkSize",
    strength: Array,
) -> Iterator[Effect]:
    """The effects of who neighbours whom."""
    from voter_theory.reduction.networks import arcs

    network, cascade, rates = model.network, structure.cascade, [c.rate for c in model.cohorts]
    assert network is not None and cascade is not None
    if model.selection is not None:
        yield Effect.within(fresh(cascade).under_selection(strength), 0.6)
        yield Effect.within(cascade.by_gain(strength), 0.3)
        if (
            model.reweighted or model.update == "invasion"
        ):  # a term in σ, of the size that runs show
            yield Effect(doubt=0.8 * model.selection)
    if isinstance(rates[0], PerAgent):
        yield Effect.within(fresh(arcs(network)).slowing(rates[0].rates), 0.3)
    elif waitings:
        backwards = [
            w if isinstance(r, Constant | Quantiles) else waiting_time(mirrored(r), w.S)
            for r, w in zip(rates, waitings, strict=True)
        ]
        yield first_mover(waitings, backwards, fractions, cascade.asymmetry)


def _settling(model: Model, size: float) -> Numeric:
    from voter_theory.reduction.networks import arcs

    start, network = model.cohorts[0].opinions, model.network
    if network is None or not isinstance(start, ByAgent) or start.count > MOST_OPINIONS:
        return 0.0
    return fresh(arcs(network)).settling(start.chances, size)
