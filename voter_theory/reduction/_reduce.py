"""Every model reduces in the same two steps.

Its phases give each agent a weight, and so the conserved shares ξ and τ0. Its structure, well
mixed or a network, then gives the size that turns τ0 into the diffusion's time scale.
"""

import dataclasses
import functools
from typing import TYPE_CHECKING

import numpy as np

from voter_theory.errors import InputError, Mention, no_theory
from voter_theory.model import ByPhase, Cohort, Constant, Model, PerAgent, Rate, Steps
from voter_theory.numerics import Array, Numeric, fresh, invalid, namespace
from voter_theory.reduction._finite_size import FiniteSize, dispersion, effective_share, finite_size
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.phases import Weighting, even, uneven
from voter_theory.reduction.waiting import Waiting, waiting_time, waitings_of_lives

if TYPE_CHECKING:
    from voter_theory.reduction.networks import NetworkSize

METHODS = ("auto", "degree", "meeting")


@dataclasses.dataclass(frozen=True, eq=False)
class Reduction:
    """A model's conserved shares and time scale. Each part is computed when first needed.

    Attributes:
        model: What is reduced.
        method: How a network's effective size is found: one of ``METHODS``.
        finite_size: Whether the prediction includes the leading correction in 1/N.
        presence: 1, with the derivative of ln N, where N itself depends on a parameter.
    """

    model: Model
    method: str = "auto"
    finite_size: bool = False
    presence: Numeric = 1

    def __post_init__(self) -> None:
        if not isinstance(self.method, str) or self.method not in METHODS:
            raise invalid("method", f"must be one of {METHODS}, not {self.method!r:.40}")
        if self.method != "auto" and self.model.network is None:
            cause = f"method={self.method!r} applies to a network, but none was given"
            raise InputError(cause, argument="method")
        _check_has_theory(self.model)
        if self.model.selection is not None and self.model.opinion_count > 2:
            raise no_theory("selection among more than two opinions", argument="selection")
        if self.finite_size and not (self.model.uniform or self.model.has_lives):
            raise no_theory(
                Mention("finite_size", True), " with given phases or one rate per agent"
            )
        if self.finite_size and self.structure is not None and self.structure.method == "degree":
            raise no_theory(Mention("finite_size", True), " with the degree formula")

    @functools.cached_property
    def waitings(self) -> tuple[Waiting, ...]:
        """Each cohort's τ(s)."""
        if self.model.has_lives:
            return waitings_of_lives(self.model.cohorts)
        return tuple(waiting_time(_compact(cohort), cohort.S) for cohort in self.model.cohorts)

    def restated(self, model: Model, **known: Weighting | tuple[Waiting, ...]) -> "Reduction":
        """The reduction of another model by the same method, with some parts already known."""
        other = dataclasses.replace(self, model=model)
        vars(other).update(known)
        return other

    @functools.cached_property
    def weighting(self) -> Weighting:
        """The ``shares``, ``tau0``, ``pace``, ``weights`` and ``error`` that the phases give."""
        if self.model.uniform or self.model.has_lives:
            return even(self.model, self.waitings)
        return uneven(self.model)

    @functools.cached_property
    def structure(self) -> "NetworkSize | None":
        """The network's effective size, or None if the population is well mixed."""
        if self.model.network is None:
            return None
        from voter_theory.reduction.networks import effective_size

        return effective_size(self.model.network, self.method)

    @property
    def mixing(self) -> str:
        """``"well-mixed"``, or the method that found the network's size."""
        return "well-mixed" if self.structure is None else self.structure.method

    @property
    def corrected(self) -> bool:
        """Whether terms in 1/N are included: on request, or with a network's meeting times."""
        return self.finite_size or self.mixing == "meeting"

    @functools.cached_property
    def size(self) -> Numeric:
        """N, or the effective size that replaces it. With influence it depends on S."""
        if self.structure is not None:
            return self.structure.size
        if not self.model.has_lives or self.model.cohorts[0].influence is None:
            return self.presence * self.model.N
        return self.presence * self.model.N * effective_share(self.waitings, self.fractions)

    @property
    def fractions(self) -> list[Array]:
        """Each cohort's share of the agents."""
        return [cohort.share for cohort in self.model.cohorts]

    @functools.cached_property
    def finite_size_terms(self) -> FiniteSize | None:
        """The terms in 1/N of a well-mixed population, if they were asked for."""
        if not self.finite_size or self.structure is not None or self.model.has_lives:
            return None
        drawn = any(isinstance(cohort.opinions, ByPhase) for cohort in self.model.cohorts)
        return finite_size(self.waitings, self.fractions, self.model.N, drawn=drawn)

    @functools.cached_property
    def dispersion(self) -> Array:
        """b = ⟨τ²⟩/τ0², which is 1 if all agents wait alike."""
        first, *others = self.model.cohorts
        steady = isinstance(first.rate, Constant) and not others and not self.model.has_lives
        if self.model.in_phase or steady:
            return np.ones(self.model.shape)
        return dispersion(self.waitings, self.fractions, self.voices)

    @property
    def strength(self) -> Array | None:
        """N σ: the ratio of selection to drift."""
        return None if self.model.selection is None else self.voices * self.model.selection

    @property
    def error(self) -> Array:
        """The relative numerical error, with that of a network's estimated size."""
        return self.weighting.error + (0.0 if self.structure is None else self.structure.error)

    @property
    def voices(self) -> Numeric:
        """1 / Σ π²: how many equal agents would make as much noise.

        Clustering slows selection and drift alike, since both act only where neighbours
        differ. So this, and not the meeting-time size, is the N of N σ. With a static rate
        for each node it is Σ π τ / Σ π² τ, since a slow hub is the louder.
        """
        network, rate = self.model.network, self.model.cohorts[0].rate
        if network is None:
            return self.size
        pi = fresh(stationary(network))
        weights = pi / (rate.rates + 1e-30 * rate.rates.max()) if isinstance(rate, PerAgent) else pi
        return weights.sum() / (weights @ pi)


def _check_has_theory(model: Model) -> None:
    if model.reset:
        raise no_theory(Mention("reset", "change"), ", under which nothing is conserved")
    if model.activity is not None:
        update = Mention("update", model.update) if model.update != "voter" else "a rate per agent"
        raise no_theory(update, " with phases, groups, ageing or random rates")
    if not model.has_lives:
        return
    names = "intervals", "survival", "influence"
    given = Mention(next(x for x in names if any(getattr(c, x) for c in model.cohorts)))
    if model.network is not None:
        raise no_theory(given, " on a network, beyond a fixed positive influence for each node")
    if not model.uniform and not isinstance(model.cohorts[0].rate, PerAgent):
        raise no_theory(given, " with phases that are not in their steady state")
    if any(c.intervals and c.has_period for c in model.cohorts):
        raise no_theory(Mention("intervals"), " with survival or an influence by phase")


def _compact(cohort: Cohort) -> Rate:
    """A cohort's rate, with one rate per agent cut down to 256 classes of equal mean 1/r."""
    if not isinstance(cohort.rate, PerAgent):
        return cohort.rate
    xp, count = namespace(cohort.rate), len(cohort.rate.rates)
    cuts = np.unique(np.linspace(0, count, 257).astype(int))
    with np.errstate(divide="ignore", invalid="ignore"):
        waits = xp.cumsum(xp.append(0.0, 1 / xp.sort(cohort.rate.rates)[::-1]))[cuts]
        rates = xp.nan_to_num(np.diff(cuts) / xp.diff(waits))
    return Steps(cuts / count, rates)
