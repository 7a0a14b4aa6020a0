"""The law of the share at given times, as ``Prediction.at`` returns it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np

from voter_theory import numerics
from voter_theory.diffusion import Share
from voter_theory.display import Printed, Printout, Rows, as_rows, share_cells
from voter_theory.errors import SIMULATE, AccuracyWarning, ValidityWarning, warn
from voter_theory.model import Model, describe
from voter_theory.numerics import Array, Reals, checked, concrete, invalid, is_traced, namespace
from voter_theory.prediction._solution import Solution

_SLOWEST_CLOCK = 0.8  # beside the plain one; the deviation is then a tenth too small
_TOLERANCE, _FLOAT32_TOLERANCE = 1e-6, 2e-3
_RESULTS = ("mean", "variance", "heterozygosity", "lost", "fixed")
_MOST_ROWS = 40


@numerics.methods_with_defaults
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Course(Printed):
    """The law of the weighted share ξ of opinion 1, at the times given to ``Prediction.at``.

    Every result has the shape of t and S broadcast together, and x and q broadcast against
    that: ``c.cdf(x[:, None])`` gives every x at every t. With ``shares``, results have one more
    axis, the last, for each opinion's own law.
    """

    _model: Model
    _t: Array
    _share: Share

    @property
    def t(self) -> Array:
        """The times."""
        return self._t.copy()[()]

    @property
    def mean(self) -> Array:
        """The mean share."""
        return self._by_opinion(self._share.mean())

    @property
    def variance(self) -> Array:
        """Its variance between populations."""
        return self._by_opinion(self._share.variance())

    @property
    def heterozygosity(self) -> Array:
        """The mean of 2ξ(1 − ξ): the chance that just one of two agents holds the opinion."""
        return self._by_opinion(self._share.heterozygosity())

    @property
    def lost(self) -> Array:
        """The chance that the share is 0."""
        return self._by_opinion(self._share.lost())

    @property
    def fixed(self) -> Array:
        """The chance that the share is 1."""
        return self._by_opinion(self._share.fixed())

    def pdf(self, x: Reals) -> Array:
        """The density between 0 and 1. Its integral is 1 − lost − fixed, or 0 at t = 0."""
        return self._by_opinion(self._share.pdf(self._argument(x, "x")))

    def cdf(self, x: Reals) -> Array:
        """The chance that the share is at most x: ``lost`` at 0, and 1 at 1."""
        return self._by_opinion(self._share.cdf(self._argument(x, "x")))

    def quantile(self, q: Reals) -> Array:
        """The least share x with cdf(x) ≥ q."""
        q = self._argument(q, "q")
        q = checked(q, (q >= 0) & (q <= 1), "q", "is a probability, so it must lie in [0, 1]")
        return self._by_opinion(self._share.quantile(q))

    def to_dict(self) -> dict[str, object]:
        """The times and the results that take no argument, as plain numbers and lists."""
        return {name: np.asarray(getattr(self, name)).tolist() for name in ("t", *_RESULTS)}

    def __repr__(self) -> str:
        return "Course(traced)" if is_traced(self._share) else super().__repr__()

    def _printout(self) -> Printout:
        return Printout(describe(self._model), share_cells(course_rows(self, {}), _MOST_ROWS))

    def _by_opinion(self, values: Array) -> Array:
        return (values if self._model.many else values[..., 0])[()]

    def _argument(self, given: Reals, name: str) -> Array:
        value = numerics.real(given, name)
        try:
            np.broadcast_shapes(value.shape, self._t.shape)
        except ValueError:
            raise invalid(
                name,
                f"of shape {value.shape} does not broadcast against t of shape {self._t.shape}",
                f"pass {name}[:{', None' * self._t.ndim}] for every {name} at every t",
            ) from None
        return checked(value, value == value, name, "must not be NaN")[..., None]


def course_at(solution: Solution, t: Array) -> Course:
    """Warns where the series misses its tolerance; under jit or vmap the result is then NaN."""
    u = solution.diffusion_time(t)
    share = solution.process.at(u[..., None])
    error = share.error()
    tolerance = _FLOAT32_TOLERANCE if error.dtype == np.float32 else _TOLERANCE
    if (known := concrete(error)) is None:
        share = share.unless(error > tolerance)
    elif np.any(known > tolerance):
        cause = (
            f"the law of the share may be off by {np.nanmax(known):.0e}, not {tolerance:g}: "
            "selection or a push is too strong, or a time too short, for its series"
        )
        warn(AccuracyWarning(cause, "check it with {}", SIMULATE))
    if not is_traced(u, solution.model) and solution.refinement is not None:
        _check_clock(solution, t, u)
    return Course(solution.model, namespace(t).broadcast_to(t, u.shape), share)


def _check_clock(solution: Solution, t: Array, u: Array) -> None:
    """Stragglers delay consensus but not the early spread, yet the law has one clock for both."""
    reading = solution.at_scale(solution.time_scale).clock.read(np.where(t < np.inf, t, 0.0))[0]
    if np.any(slow := u < _SLOWEST_CLOCK * reading):
        last = np.broadcast_to(t, slow.shape)[slow].max()
        cause = f"up to time {last:.3g}, the share may spread much faster than this law says"
        warn(
            ValidityWarning(
                f"{cause}, since slow agents or hubs set its clock", "check it with {}", SIMULATE
            )
        )


def correlation_time(solution: Solution) -> Array:
    """1 over the rate at which the share forgets its start. It never does without a push."""
    if solution.pushes is None:
        return solution.time_scale + np.inf
    rate = solution.process.relaxation_rate()[..., -1]
    xp = namespace(rate, solution.time_scale)
    return xp.where(rate == 0, np.inf, solution.time_scale / xp.where(rate == 0, 1.0, rate))


def horizon(solution: Solution) -> float:
    """A round time that shows the whole course: 95% have agreed, or the start is forgotten."""
    if solution.endless:
        ends = np.ravel(4 * correlation_time(solution))
    else:
        ends = np.ravel(solution.time.quantile(np.array(0.95)))
    end = np.max(ends, where=ends < np.inf, initial=0)
    return float(f"{end:.2g}") or float(solution.model.N)


def course_rows(c: Course, quantiles: Mapping[str, Array]) -> Rows:
    """A row of headings, then one for each time, S and, of many, each opinion."""
    model, columns = c._model, {"t": c._t[..., None]}
    if model.shape:
        for g, cohort in enumerate(model.cohorts):
            columns[f"S[{g}]" if model.grouped else "S"] = np.asarray(cohort.S)[..., None]
    if model.many:
        columns["opinion"] = np.arange(model.opinion_count)
    results = {name: getattr(c, name) for name in _RESULTS}
    results |= {f"quantile({q})": x for q, x in quantiles.items()}
    columns |= {name: x if model.many else np.asarray(x)[..., None] for name, x in results.items()}
    return as_rows(columns)
