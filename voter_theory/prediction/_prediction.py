"""``predict`` and its result: a model, its reduction and the diffusion, joined."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Unpack

import numpy as np

from voter_theory import numerics
from voter_theory.arguments import ModelArguments, Periods, Rates, build_model, takes_model
from voter_theory.diffusion import MAX_MOMENT, ConsensusTime
from voter_theory.display import Latex, Printed, Printout
from voter_theory.errors import AccuracyWarning, InputError, about, no_theory, warn
from voter_theory.model import Model, parameters
from voter_theory.numerics import (
    Array,
    Numeric,
    Reals,
    checked,
    concrete,
    invalid,
    is_traced,
    namespace,
)
from voter_theory.prediction import _gradient
from voter_theory.prediction._caveats import caveats
from voter_theory.prediction._course import Course, correlation_time, course_at
from voter_theory.prediction._heavy_tail import too_heavy
from voter_theory.prediction._printout import Results
from voter_theory.prediction._solution import Solution
from voter_theory.prediction._theory_error import theory_error
from voter_theory.reduction import Reduction


@takes_model
@numerics.with_defaults
def predict(
    rate: Rates,
    S: Periods | None = None,
    *,
    method: str = "auto",
    finite_size: bool = False,
    **arguments: Unpack[ModelArguments],
) -> Prediction:
    """Predict when, and on what, a population reaches consensus.

    Agent i updates at rate r(s_i + t/S) and copies another agent. In the simplest case
    T = N τ0 H(ξ0), with H(ξ) = −ξ ln ξ − (1 − ξ) ln(1 − ξ).

    Args:
        method: A network's effective size comes from ``"degree"`` (the paper's formula),
            ``"meeting"`` (pair meeting times), or ``"auto"`` (the best that applies).
        finite_size: Include the leading correction in 1/N. The meeting-time method has its
            own, always.

    Raises:
        ValueError: An argument is invalid. Under a JAX transformation, a traced one gives NaN.
        NoTheoryError: The combination is one that only ``validation.simulate`` handles.

    Warns:
        AccuracyWarning: The quadrature missed its tolerance.
        ValidityWarning: The theory's assumptions fail for this case.

    Examples:
        >>> import voter_theory as vt
        >>> print(f"{vt.predict(vt.sine(r_d=0.9), S=32).T:.1f}")
        612.3
    """
    model = build_model(rate, S, **arguments)
    if isinstance(finite_size, str) or np.ndim(finite_size):
        raise invalid("finite_size", f"must be True or False, not {finite_size!r:.40}")
    solution = Solution.solving(model, method, bool(finite_size))
    weighting = solution.reduction.weighting
    if not is_traced(model) and np.isnan(weighting.shares).any():
        raise no_theory("opinions that depend on phase or group while some agents never update")
    if solution.pushed and np.any(concrete(weighting.tau0) == np.inf):
        raise no_theory("mutation, noise or zealots where the mean wait for an update is infinite")
    for caveat in caveats(solution):
        warn(caveat)
    return Prediction(solution, any(arguments.get(k) is not None for k in ("x0", "shares")))


@numerics.methods_with_defaults
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Prediction(Printed):
    """What ``predict`` returns.

    With an array of S, every result is an array of that shape, and arguments such as t
    broadcast against it: ``p.cdf(t[:, None])`` gives every t at every S.
    """

    _solution: Solution
    _start_given: bool = True

    @property
    def T(self) -> Array:
        """The mean time to consensus; infinite where no consensus lasts."""
        return self.moment(1)

    @property
    def T0(self) -> Array:
        """The mean time given that opinion 0 wins."""
        return self.moment(1, given=0)

    @property
    def T1(self) -> Array:
        """The mean time given that opinion 1 wins."""
        return self.moment(1, given=1)

    @property
    def std(self) -> Array:
        """The standard deviation of the time to consensus."""
        return self._time.std()[()]

    @property
    def exit_probability(self) -> Array:
        """The probability that opinion 1 wins; with ``shares``, that of each opinion."""
        return self._by_opinion(self.win_probabilities)

    @property
    def win_probabilities(self) -> Array:
        """Each opinion's probability of winning, along a last axis."""
        return self._time.chances()

    @property
    def tau0(self) -> Array:
        """τ0, the population's mean waiting time to an update, or what takes its place."""
        return self._reduction.weighting.tau0.copy()[()]

    @property
    def xi0(self) -> Array:
        """ξ0, the conserved weighted share of opinion 1; with ``shares``, of each opinion."""
        return self._by_opinion(self._reduction.weighting.shares)

    @property
    def time_scale(self) -> Array:
        """The diffusion's unit of time: N τ0, or its corrected value."""
        return self._solution.time_scale.copy()[()]

    @property
    def decay_rate(self) -> Array:
        """λ in the distribution's tail e^(−λt): 2/(N τ0) without selection."""
        return self._time.decay_rate()[()]

    @property
    def correlation_time(self) -> Array:
        """The time in which the share forgets its start by a factor e; infinite with no push."""
        return correlation_time(self._solution)[()]

    @property
    def T_hom(self) -> Array:
        """T in the limit S → 0, where every agent acts at its mean rate."""
        return self._hom.copy()

    @property
    def T_het(self) -> Array:
        """T in the limit S → ∞, where the rates are static. It is infinite if ⟨1/r⟩ is."""
        return self._het.copy()

    @property
    def error(self) -> Array:
        """The estimated relative numerical error of τ0 and the time scale, not the theory's."""
        return self._reduction.error[()]

    @property
    def finite_size_error(self) -> Array:
        """The estimated relative error in T of the theory itself, whatever its cause.

        Where no consensus lasts, it is that in the correlation time and the stationary variance.
        """
        return theory_error(self._solution)[()]

    @property
    def S(self) -> Array:
        """The period; for groups, one for each along a first axis."""
        return self._by_group([cohort.S for cohort in self._model.cohorts])

    @property
    def N(self) -> int:
        """The number of agents."""
        return self._model.N

    @property
    def N_eff(self) -> Numeric:
        """The size that replaces N on a network or with unequal influence; otherwise N."""
        return self._reduction.size

    @property
    def method(self) -> str:
        """``"well-mixed"``, or how the network's size was found: ``"degree"`` or ``"meeting"``."""
        return self._reduction.mixing

    @property
    def weights(self) -> dict[Hashable, Array] | None:
        """Each node's chance that its opinion prevails without selection; None if all are alike."""
        weights, network = self._reduction.weighting.weights, self._model.network
        if weights is None:
            return None
        if (kept := self._solution.zealots.kept) is not None:  # zealots are no part of the share
            weights = weights[..., np.cumsum(kept) - 1] * kept
        nodes = range(self.N) if network is None else network.nodes
        return dict(zip(nodes, namespace(weights).moveaxis(weights.copy(), -1, 0), strict=True))

    def tau(self, s: Reals) -> Array:
        """τ(s), the mean wait to the next update at phase s; for groups, along a first axis.

        With influence or survival, it is the influence left until an update or death.
        """
        s = self._argument(s, "s")
        finite = (s > -np.inf) & (s < np.inf)
        return self._by_group(self._solution.tau(checked(s, finite, "s", "must be finite")))

    def effective_rate(self, s: Reals) -> Array:
        """1/τ(s), the paper's effective flip rate."""
        return 1 / self.tau(s)

    def moment(self, n: int, given: int | None = None) -> Array:
        """The mean of the n-th power of the time, overall or given the winning opinion."""
        with about("n"):
            order = numerics.whole(n, "the order n of a moment", 0, MAX_MOMENT)
        return self._time.moment(order, self._winner(given))[()]

    def pdf(self, t: Reals, given: int | None = None) -> Array:
        """The density of the time to consensus, overall or given the winning opinion."""
        return self._distribution.pdf(self._argument(t, "t"), self._winner(given))[()]

    def cdf(self, t: Reals, given: int | None = None) -> Array:
        """The probability of consensus by time t, overall or given the winning opinion."""
        return self._distribution.cdf(self._argument(t, "t"), self._winner(given))[()]

    def sf(self, t: Reals, given: int | None = None) -> Array:
        """1 − cdf, accurate also where it is tiny."""
        return self._distribution.sf(self._argument(t, "t"), self._winner(given))[()]

    def quantile(self, q: Reals, given: int | None = None) -> Array:
        """The time by which consensus has come with probability q."""
        q = self._argument(q, "q")
        q = checked(q, (q >= 0) & (q <= 1), "q", "is a probability, so it must lie in [0, 1]")
        return self._distribution.quantile(q, self._winner(given))[()]

    def at(self, t: Reals) -> Course:
        """The law of the share of opinion 1 at time t. At ``inf`` it is the stationary law.

        Many times in one call cost little more than one.

        Warns:
            AccuracyWarning: Its probabilities may be off by more than 1e-6.

        Examples:
            >>> import voter_theory as vt
            >>> c = vt.predict(vt.sine(0.9), 32, x0=0.3).at(200)
            >>> print(f"{c.mean:.3f} {c.lost:.3f}")
            0.300 0.200
        """
        t = self._argument(t, "t")
        return course_at(self._solution, checked(t, t >= 0, "t", "must not be negative"))

    def gradient(
        self,
        quantity: str | Callable[..., Array] = "T",
        *args: object,
        wrt: str | Sequence[str] | None = None,
        **kwargs: object,
    ) -> dict[str, Array]:
        """The derivatives of a result with respect to the model's parameters.

        Args:
            quantity: The name of an attribute or method, or a function of a prediction.
            *args: The method's arguments, as in ``p.gradient("cdf", 300.0, given=1)``.
            wrt: The parameters' names. By default those of the rate, S, and whichever of
                x0, shares and selection were given. A group's start with ``groups[0].``.
            **kwargs: The method's keyword arguments.

        Returns:
            For each name, an array with the result's axes and then the parameter's.

        Examples:
            >>> import voter_theory as vt
            >>> print(f"{vt.predict(vt.sine(0.9), 32).gradient('T')['r_d']:.1f}")
            1091.1
        """
        if not callable(quantity) and quantity not in _DIFFERENTIABLE:
            raise invalid("quantity", f"must be one of {_DIFFERENTIABLE}, not {quantity!r:.40}")

        if not callable(quantity) and callable(getattr(self, quantity)) != bool(args or kwargs):
            raise InputError(
                f"{quantity} takes no arguments"
                if args or kwargs
                else f"{quantity} needs its argument, as in p.gradient({quantity!r}, 0.5)"
            )

        if quantity in _TIMES and concrete(self._solution.endless):
            raise InputError(
                f"{quantity} has no derivative, since no consensus lasts",
                "ask for that of correlation_time, or of lambda p: p.at(t).mean",
                argument="quantity",
            )

        def measure(model: Model) -> Array:
            p = self._of(model)
            if callable(quantity):
                return quantity(p, *args, **kwargs)
            value = getattr(p, quantity)
            if callable(value):
                return value(*args, **kwargs)
            return value if is_traced(value) else value + 0.0

        if wrt is None:
            wrt = [name for name in parameters(self._model) if name != "x0" or self._start_given]
        found = _gradient.gradient(measure, self._model, [wrt] if isinstance(wrt, str) else wrt)
        starts = [name for name in found if name.endswith(("x0", "shares"))]
        if starts and quantity not in _SMOOTH and np.any(concrete(self.T) == 0):
            cause = f"at consensus T has an infinite slope, so the derivative by {starts[0]}"
            warn(AccuracyWarning(f"{cause} has no meaning", "start a little way from it"))
        return _gradient.where_defined(found, self._model, pushes=quantity in _TIMES)

    def latex(self) -> str:
        """The formulas with this case's values, as LaTeX. A notebook displays them."""
        from voter_theory.prediction.report import report

        return Latex(report(self._solution))

    def to_dict(self) -> dict[str, Any]:
        """The main results by attribute name, as plain numbers and lists.

        With many opinions, ``T2`` to ``T11`` are the mean times given those winners. With a
        push, ``stationary_mean`` and ``stationary_variance`` are those of ``at(inf)``.
        """
        return {name: np.asarray(x).tolist() for name, x in self._results().named().items()}

    def __repr__(self) -> str:
        return "Prediction(traced)" if is_traced(self._model) else super().__repr__()

    def _printout(self) -> Printout:
        return self._results().printout()

    def _results(self) -> Results:
        return Results(self._solution, lambda name: getattr(self, name))

    @property
    def _model(self) -> Model:
        return self._solution.model

    @property
    def _reduction(self) -> Reduction:
        return self._solution.reduction

    @property
    def _time(self) -> ConsensusTime:
        return self._solution.time

    @property
    def _distribution(self) -> ConsensusTime:
        for caveat in too_heavy(self._time):
            warn(caveat)
        return self._time

    def _of(self, model: Model) -> Prediction:
        """The prediction for a variant of the model, by the same method and with no warnings."""
        return dataclasses.replace(self, _solution=self._solution.of(model))

    @functools.cached_property
    def _hom(self) -> Array:
        return self._limit(0.0)

    @functools.cached_property
    def _het(self) -> Array:
        return self._limit(np.inf)

    def _limit(self, S: float) -> Array:
        xp, solution = namespace(self._model), self._solution
        if S == 0 and all(cohort.survival for cohort in self._model.cohorts):
            return xp.where(solution.endless, np.inf, 0 * self.tau0)[()]  # lives take no time
        if concrete(solution.endless):
            return self.T
        p = self._of(self._model.with_period(S))
        # With τ0 infinite, ξ0 may be undefined, but consensus never comes unless it is there.
        never = xp.where(self.T > 0, np.inf, self.T)
        if self._model.noise is not None:  # which moves even those who never update
            never = xp.where(self._model.noise.sum() > 0, np.nan, never)
        if np.all(concrete(p.tau0) == np.inf):
            return never[()]
        with np.errstate(invalid="ignore"):
            return xp.where(xp.isinf(p.tau0), never, p.T)[()]

    def _by_opinion(self, values: Array) -> Array:
        return (values if self._model.many else values[..., 1]).copy()[()]

    def _by_group(self, values: Sequence[Array]) -> Array:
        stacked = namespace(values).stack(values)
        return stacked if self._model.grouped else stacked[0]

    def _winner(self, given: int | None) -> int | None:
        last = self._model.opinion_count - 1
        with about("given"):
            return (
                None
                if given is None
                else numerics.whole(given, "given, the winning opinion,", 0, last)
            )

    def _argument(self, given: Reals, name: str) -> Array:
        value = numerics.real(given, name)
        try:
            np.broadcast_shapes(value.shape, self._model.shape)
        except ValueError:
            raise invalid(
                name,
                f"of shape {value.shape} does not broadcast against S of shape {self._model.shape}",
                f"pass {name}[:, None] for every {name} at every S",
            ) from None
        return checked(value, value == value, name, "must not be NaN")


_SMOOTH = ("exit_probability", "win_probabilities", "tau0", "xi0", "tau", "effective_rate")
_TIMES = (
    *("T", "T0", "T1", "std", "decay_rate", "T_hom", "T_het"),
    *("moment", "pdf", "cdf", "sf", "quantile"),
)
_DIFFERENTIABLE = (*_TIMES, "time_scale", "correlation_time", "N_eff", *_SMOOTH)


def solution_of(p: Prediction) -> Solution:
    """What lies behind a prediction, for the packages that draw, print and test it."""
    return p._solution


def variant_of(p: Prediction, model: Model) -> Prediction:
    """The prediction for another model, by the same method and with no warnings."""
    return p._of(model)


def results_of(p: Prediction) -> Results:
    """A prediction's results, ready to be printed."""
    return p._results()
