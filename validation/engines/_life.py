"""What a cohort's agents have besides a rate, as plain numbers."""

import dataclasses
import functools

import numpy as np

from validation.engines.kernels import CELLS, Curve
from voter_theory.errors import InputError, Mention
from voter_theory.model import Cohort, PerAgent, Quantiles, quantiles_of, survey_of

LAST = 1 - 2.0**-53  # the phase at which a restarted clock stops


@dataclasses.dataclass(frozen=True, eq=False)
class Life:
    """A cohort's influence, deaths, intervals and restarts.

    Attributes:
        frequency: 1 / S, or 0 if phases stand still or make no difference.
        gain: A factor on the influence of all, or of each agent of the population.
        influence: The rest of it as a function of phase, if there is one.
        drawn: Whether that function is read at a random number instead, as a quantile function.
        survival: l(s) with l(0) = 1, if agents die.
        intervals: The length that an interval between updates exceeds with each chance.
        resets: Whether a change of opinion restarts a phase.
    """

    frequency: float
    gain: float | np.ndarray
    influence: Curve | None
    drawn: bool
    survival: Curve | None
    intervals: Curve | None
    resets: bool

    @classmethod
    def of(cls, cohort: Cohort, reset: bool, blurred: bool) -> "Life":
        """``blurred`` says that the period is too short to tell from S = 0."""
        S, survival, intervals = float(cohort.S), None, None
        if cohort.survival is not None and S < np.inf:
            survival = Curve.of(cohort.survival).scaled(1 / float(cohort.survival(0.0)))
        if cohort.intervals is not None:
            intervals = Curve.of(quantiles_of(cohort.intervals))
            intervals = intervals.scaled(float(cohort.intervals.scale))
            _check_tail(intervals.mean / float(cohort.intervals.moments[0]))
        frequency = 0.0 if blurred else 1 / S
        drawn = isinstance(cohort.influence, Quantiles)
        gain, influence = _influence(cohort, reset, blurred and not drawn)
        return cls(frequency, gain, influence, drawn, survival, intervals, reset and frequency > 0)

    @property
    def by_phase(self) -> Curve | None:
        """The influence, if it changes in the course of a run."""
        return self.influence if self.frequency and not self.drawn else None

    @functools.cached_property
    def peak(self) -> float:
        """A bound on ``by_phase``, or 1."""
        return 1.0 if self.by_phase is None else float(self.by_phase.cell_bounds(CELLS)[1].max())

    @property
    def shape(self) -> Curve:
        """``by_phase`` over its bound, or 1."""
        return (self.by_phase or Curve.constant(1.0)).scaled(1 / self.peak)

    @functools.cached_property
    def lifetimes(self) -> Curve | None:
        """The phase that a life exceeds with each chance."""
        return self.survival and self.survival.inverse()

    @property
    def pace(self) -> float:
        """The mean number of an agent's births and timed updates in a unit of time."""
        births = self.frequency / self.survival.mean if self.survival else 0.0
        return births + (1 / self.intervals.mean if self.intervals else 0.0)


def _influence(
    cohort: Cohort, reset: bool, blurred: bool
) -> tuple[float | np.ndarray, Curve | None]:
    function = cohort.influence
    if function is None:
        return 1.0, None
    if isinstance(function, PerAgent):
        return np.asarray(function.rates), None
    if (found := survey_of(function)).low == found.high:
        return found.high, None
    curve = Curve.of(function)
    if blurred:
        return (float(curve(np.array(LAST))) * (not curve.fades) if reset else curve.mean), None
    return 1.0, curve


def _check_tail(ratio: float) -> None:
    """The mean of what is sampled, over the true mean, shows whether the tail is all there."""
    if abs(ratio - 1) > 1e-6:
        raise InputError(
            "the tail of the intervals is too heavy to be sampled: their mean would be off by "
            f"{abs(ratio - 1):.1e}",
            "truncate the distribution, or give a sample of it to {}",
            Mention("intervals"),
            argument="rate",
        )
