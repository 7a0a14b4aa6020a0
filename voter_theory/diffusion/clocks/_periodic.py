"""An uneven clock, whose rate repeats and is constant on each cell of the period."""

import functools
from collections.abc import Callable

import numpy as np

from voter_theory.diffusion.clocks._cycle import Cycle
from voter_theory.diffusion.clocks._hazard import Hazard, tabulate
from voter_theory.diffusion.laws import Law, taint
from voter_theory.numerics import Array, Arrays, Numeric, each, frozen, kernel, namespace, record


@record
class Periodic:
    """du/dt = rates[i] while t/period mod 1 is between edges[i] and edges[i + 1].

    ``edges`` (..., M+1) runs from 0 to 1 and ``rates`` (..., M) is not negative; cells may have
    no width or no rate. A period of 0 or ∞ gives the limit.
    """

    period: Array
    edges: Array
    rates: Array

    @staticmethod
    @kernel()
    def scaled(period: Array, edges: Array, relative: Array, scale: Array) -> "Periodic":
        """The clock with these rates in units of 1 / ``scale``."""
        return Periodic(period, edges, relative / scale[..., None])

    def read(self, t: Array) -> tuple[Array, Array]:
        """u and du/dt at t."""
        u, rate = self._each(Cycle.read, t, outputs=2)
        moves = (self.mean_rate() > 0) * self._taint()
        return u * moves, rate * moves

    def time(self, u: Array) -> Array:
        """The first t at which the clock reads u."""
        return self._unless_stopped(self._each(lambda cycle, u: (cycle.time(u),), u)[0])

    def mean_rate(self) -> Array:
        """The rate averaged over the period; for an infinite period, the rate at the start."""
        xp = namespace(self)
        widths, rates = xp.diff(xp.asarray(self.edges)), xp.asarray(self.rates)
        first = (widths > 0) & (xp.cumsum(widths > 0, axis=-1) == 1)
        mean, initial = (xp.sum(weights * rates, axis=-1) for weights in (widths, first))
        return xp.where(xp.isinf(self.period), initial, mean) * taint(self.period)

    def moment(self, law: Law, n: int, given: int | None) -> Array:
        """E[tⁿ] = ∫ n tⁿ⁻¹ sf(u(t)) dt."""
        return self._expect(n, *_summary(law, given), law.core.max_delay)

    def std(self, law: Law, given: int | None) -> Array:
        """The standard deviation, also when a long wait comes before a short consensus."""
        return self._expect(None, *_summary(law, given), law.core.max_delay)

    @kernel("n", "delay")
    def _expect(
        self, n: int | None, hazard: Hazard, settled: Array, valid: Array, delay: int
    ) -> Array:
        """The n-th moment, or with None the deviation."""
        statistic = _std if n is None else functools.partial(_moment, n)

        def one(cycle: Cycle, *table: Array) -> tuple[Array]:
            return (statistic(cycle, Hazard(*table[:-1]), delay),)

        table = zip(hazard, (0, 0, 2, 0), strict=True)
        value = self._unless_stopped(self._each(one, 0.0, *table)[0])
        value = namespace(value).where(settled, 0.0, value)
        return value * valid * self._taint()

    def _each(
        self,
        function: Callable[..., Arrays],
        points: Numeric,
        *extra: tuple[Array, int],
        outputs: int = 1,
    ) -> Arrays:
        """Apply ``function(cycle, *extra, points)`` to each clock, made finite and moving."""
        xp = namespace(self)
        period = xp.asarray(self.period) * 1.0
        extreme = float(xp.finfo(period.dtype).tiny) ** 0.4
        period = xp.where(period == 0, extreme, xp.where(period == np.inf, 1 / extreme, period))
        rates = xp.where((self.mean_rate() > 0)[..., None], self.rates, 1.0)

        def one(period: Array, edges: Array, rates: Array, *rest: Array) -> Arrays:
            return function(Cycle.of(period, edges, rates), *rest)

        return each(one, [(period, 0), (self.edges, 1), (rates, 1), *extra], points, outputs)

    def _unless_stopped(self, t: Array) -> Array:
        return namespace(self, t).where(self.mean_rate() == 0, np.inf, t) * self._taint()

    def _taint(self) -> Array:
        return taint(self.mean_rate())


@kernel("given")
def _summary(law: Law, given: int | None) -> tuple[Hazard, Array, Array]:
    """All that is needed of a law. It stays on NumPy when only the clock is traced."""
    return tabulate(law, given), law.settled(given), law.moment(0, given)


def _moment(n: int, cycle: Cycle, hazard: Hazard, delay: int) -> Array:
    """∫ n tⁿ⁻¹ e^(−H) dt, summed about its largest term so that only the result can overflow."""
    xp = namespace(cycle, hazard)
    t, weight, u = cycle.rule(hazard, delay, n)
    if n == 1:
        return xp.sum(weight * xp.exp(-hazard.at(u)))
    exponent = (n - 1) * xp.log(xp.where(t > 0, t, 1.0)) - hazard.at(u)
    top = frozen(xp.max(xp.where((weight != 0) & (t > 0), exponent, -np.inf)))
    terms = xp.where(t > 0, weight * xp.exp(xp.minimum(exponent - top, 1.0)), 0.0)
    return n * xp.sum(terms) * xp.exp(top / 2) * xp.exp(top / 2)


def _std(cycle: Cycle, hazard: Hazard, delay: int) -> Array:
    """E[(t − c)²] = ∫ 2 (t − c) (sf − [t < c]) dt has no cancellation if c is the mean.

    Its corner at c must lie in the periods that are integrated cell by cell. A later mean is
    at most a few deviations, and c = 0 serves.
    """
    xp = namespace(cycle, hazard)
    mean = _moment(1, cycle, hazard, delay)
    unit = frozen(mean)
    centre = xp.where(unit < delay * frozen(cycle.period), unit, 0.0)
    t, weight, u = cycle.rule(hazard, delay, 2, centre)
    exponent = -hazard.at(u)
    excess = xp.where(t < centre, xp.expm1(exponent), xp.exp(exponent))
    square = xp.sum(2 * (t - centre) / unit * excess * (weight / unit))
    return unit * xp.sqrt(square - ((mean - centre) / unit) ** 2)
