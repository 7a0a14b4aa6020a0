"""The time to consensus when opinions are pushed."""

import math
from typing import ClassVar

import numpy as np

from voter_theory.diffusion.laws import Law, Tails, taint
from voter_theory.diffusion.share._process import SETTLED, WrightFisher
from voter_theory.errors import no_theory
from voter_theory.numerics import Array, Numeric, frozen, gauss_rule, kernel, namespace, record

_TRIED = 24  # times at which the exponential tail may begin
# The series is good to about 1e-11, which higher moments and a later tail would magnify.
_HIGHEST_MOMENT = 4
_PANELS, _NODES = 64, 8


@record
class Pushed(Law):
    """The law of the time at which the one opinion with a push θ > 0 has taken over.

    Its cdf is the share's point mass, so it has absolute accuracy. Below 1e-8 the tail is taken
    for exponential.
    If several are pushed nobody wins, and the times are stand-ins for a clock that never runs.

    >>> law = Pushed(np.array([1.0, 0.0]), 0.0, np.array([0.0, 1.0]))
    >>> print(f"{law.moment(1):.6f} {np.pi**2 / 6:.6f}")
    1.644934 1.644934
    """

    shares: Array
    strength: Numeric
    pushes: Array

    max_delay: ClassVar[int] = 24  # as under selection alone
    rounded: ClassVar[bool] = True

    def endless(self) -> Array:
        """Whether a push leads away from every consensus."""
        return (self.pushes > 0).sum(-1) > 1

    def chances(self) -> Array:
        """1 for the winner. With no push at all this is not the law, and they are NaN."""
        xp, pushed = namespace(self), (self.pushes > 0).sum(-1)
        known = taint(self.shares.sum(-1), self.strength, self.pushes.sum(-1))
        return (self.pushes > 0) * (xp.where(pushed == 0, np.nan, pushed == 1) * known)[..., None]

    def decay_rate(self) -> Array:
        """θ without selection. Against strong selection it is exponentially small."""
        return self._process(*self._winners(None)[1:]).relaxation_rate()[..., 0] * self.moment(0)

    @kernel("given")
    def onset(self, given: int | None = None) -> Array:
        """As for any law, but the losers may shrink at up to |α| + θ + 2."""
        xp, y = namespace(self), self._winners(None)[2][..., 0]
        rate = xp.abs(self.strength) + self.pushes.sum(-1) + 2
        return xp.log1p(rate * xp.where(y == 0, 0.5, y) / 70) / rate

    def _winners(self, given: int | None) -> tuple[Array, Array, Array]:
        """Only the winner counts, also where all start on the other side."""
        xp, wins, endless = namespace(self), self.chances(), self.endless()[..., None]
        weight = wins.sum(-1, keepdims=True) if given is None else wins[..., given, None]
        x, y = (
            xp.where(endless, 0.5, (side * self.shares).sum(-1, keepdims=True))
            for side in (wins, 1 - wins)
        )
        return xp.where(weight + endless > 0, 1.0, np.nan), x, y

    def _winner_tails(self, u: Array, x: Array, y: Array) -> Tails:
        """The flux into an absorbing end is the density there, and in the end λ sf.

        Before the series' sf sinks into rounding, the slowest exponential takes over from it.
        """
        xp, process = namespace(self, u, x, y), self._process(x, y)
        rate = process.relaxation_rate()
        last = self._settled(frozen(rate) + 0 * frozen(y))
        times = last * np.arange(1, _TRIED + 1).reshape(-1, *[1] * last.ndim) / _TRIED
        left = 1 - process.at(times).fixed()
        sound = xp.cumprod(left > xp.finfo(left.dtype).eps ** 0.5, axis=0).sum(0, keepdims=True)
        when, then = (xp.take_along_axis(a, xp.maximum(sound - 1, 0), 0)[0] for a in (times, left))
        late, share = u > when, process.at(xp.minimum(u, when))
        tail = then * xp.exp(-rate * xp.where(late, u - when, 0.0))
        flux = xp.where(late, rate * tail, share.pdf(np.ones(())))
        cdf = xp.where(late, 1 - tail, share.fixed())
        return Tails(cdf, xp.where(late, tail, 1 - cdf), u * flux)

    def _settled(self, rate: Array) -> Array:
        """A time after which the tail is exponential, or too small to matter."""
        xp = namespace(self, rate)
        # The last stretch of a sweep begins 2 ln(α + θ)/λ after its start, at the latest.
        delay = 2 * xp.log1p(frozen(xp.abs(self.strength) + self.pushes.sum(-1)))[..., None]
        return xp.minimum((18 + delay) / rate, SETTLED)

    def _winner_moment(self, n: int, x: Array, y: Array) -> Array:
        """∫ n uⁿ⁻¹ sf du, on panels in ln u, and in closed form once the tail is exponential."""
        if n > _HIGHEST_MOMENT:
            raise no_theory(f"moments above order {_HIGHEST_MOMENT} under a push", argument="n")
        xp, rule, process = namespace(self, x, y), gauss_rule(_NODES), self._process(x, y)
        rate = process.relaxation_rate()
        unit = frozen(rate) + 0 * frozen(y)
        first = frozen(self.onset())[..., None] + 0 * unit
        last = self._settled(unit)
        # The panels narrow towards the end, where a sweep's cdf is steep in ln u.
        place = (np.arange(_PANELS)[:, None] + rule.nodes).ravel() / _PANELS
        place = np.append(place, 0.0).reshape(-1, *[1] * unit.ndim)
        weights = np.append(np.tile(rule.weights, _PANELS) / _PANELS, 0.0).reshape(place.shape)
        length = xp.log(last / first)
        u = last * xp.exp(-length * place**2)
        sf = 1 - process.at(u).fixed()
        body = n * (weights * 2 * place * length * (unit * u) ** n * sf).sum(0)
        tail = sum(
            (unit * last) ** k / math.factorial(k) * (unit / rate) ** (n - k) for k in range(n)
        )
        return ((unit * first) ** n + body) / math.factorial(n) + sf[-1] * tail

    def _process(self, x: Array, y: Array) -> WrightFisher:
        """The winner's share, with a last batch axis for it."""
        xp = namespace(self, x, y)
        push, sign = self.pushes.sum(-1, keepdims=True), 1 - 2 * self.chances()[..., :1]
        strength = sign * xp.asarray(self.strength)[..., None]
        return WrightFisher(xp.stack([y, x], axis=-1), strength, xp.stack([0 * push, push], -1))
