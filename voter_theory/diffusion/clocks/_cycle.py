"""One periodic clock, and a quadrature rule over all of its time at bounded cost.

The first periods are integrated cell by cell. Later the integrand changes little within a
period, and is averaged over the clock's lead on a steady one. A smooth window passes from one
rule to the other, which leaves no boundary term of Euler–Maclaurin's kind.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from voter_theory.diffusion.clocks._hazard import NODES, Hazard
from voter_theory.numerics import Array, Numeric, divide, frozen, gauss_rule, namespace

# The window rises as ∫ (1 − z²)⁸ over 16 periods: its spectrum is 2e-8 at one cycle a period.
_WINDOW = 16
_RISE = (Polynomial([1, 0, -1]) ** 8).integ()
# Past the table the sf is below e⁻³⁰⁰, but a high moment of a long pause can still notice it.
_KNOTS = NODES + 64


class Cycle(NamedTuple):
    """A clock without batch axes, with a finite period and a positive mean rate."""

    period: Array
    edges: Array
    rates: Array
    readings: Array
    """u / period at each edge."""

    @classmethod
    def of(cls, period: Array, edges: Array, rates: Array) -> "Cycle":
        """Add up the cells."""
        xp = namespace(period, edges, rates)
        readings = xp.concatenate([xp.zeros(1), xp.cumsum(xp.diff(edges) * rates)])
        return cls(period, edges, rates, readings)

    def read(self, t: Array) -> tuple[Array, Array]:
        """u and du/dt at t ≥ 0."""
        xp = namespace(self, t)
        # Once t has no digits left for the phase, the clock is steady.
        steady = t * xp.finfo(t.dtype).eps > self.period
        turns = xp.where(steady, 0.0, t) / self.period
        whole = xp.floor(turns)
        cell = _cell(self.edges, turns - whole, "right")
        part = self.readings[cell] + self.rates[cell] * (turns - whole - self.edges[cell])
        mean = self.readings[-1]
        u = xp.where(steady, t * mean, self.period * (whole * mean + part))
        return u, xp.where(steady, mean, self.rates[cell])

    def time(self, u: Array) -> Array:
        """The first t at which the clock reads u > 0."""
        xp = namespace(self, u)
        mean = self.readings[-1]
        turns = u / self.period / mean
        whole = xp.maximum(xp.ceil(turns) - 1, 0.0)
        part = (turns - whole) * mean
        cell = _cell(self.readings, part, "left")
        rate = xp.where(self.rates[cell] > 0, self.rates[cell], 1.0)
        t = self.period * (whole + self.edges[cell] + (part - self.readings[cell]) / rate)
        return xp.where(turns * xp.finfo(turns.dtype).eps > 1, u / mean, t)

    def rule(self, hazard: Hazard, delay: int, n: int, corner: Numeric = 0.0) -> list[Array]:
        """t, weight and u such that Σ weight · F(t, u) = ∫ F(t, u(t)) dt, for F ≈ tⁿ⁻¹ sf(u).

        The window opens after ``delay`` periods. F may have a corner at one earlier time.
        """
        xp = namespace(self, hazard)
        # Gauss's rule with m nodes integrates tⁿ from 0 to within about exp(−4m²/n).
        order = max(3, math.ceil(2.6 * math.sqrt(n)))
        # tⁿ sf(u) peaks over a relative width of 1/√n, which must exceed a period to be averaged.
        delay += math.isqrt(n) - 1
        fixed = frozen(self)
        knots = hazard.knots(_KNOTS)
        breaks = xp.append(fixed.time(knots), corner) / fixed.period
        early = self._early(breaks, delay, order)
        # These breaks stay put in u. Fixed in phase, they would turn the rule's error into one
        # of the derivative with respect to the period, magnified by the number of periods.
        breaks = divide(knots, self.period * self.readings[-1])
        late = self._late(breaks, delay, order, 12 + n // 4)
        return [
            self.period * xp.concatenate([a.ravel(), b.ravel()])
            for a, b in zip(early, late, strict=True)
        ]

    def _early(self, breaks: Array, delay: int, order: int) -> tuple[Array, Array, Array]:
        """Gauss rules between the cells' edges and the breaks, in units of the period."""
        xp = namespace(self, breaks)
        end = delay + _WINDOW
        whole = np.arange(float(end))[:, None]
        starts = (whole + self.edges[:-1]).ravel()
        readings = (whole * self.readings[-1] + self.readings[:-1]).ravel()
        points = xp.concatenate([starts, xp.clip(breaks, 0, end)])
        # A stable sort keeps cells of no width in order, and with them their derivatives.
        ranking = xp.argsort(frozen(points), stable=True)
        cell = xp.maximum(xp.cumsum(ranking < starts.size) - 1, 0)
        turns, weight = _panels(xp.append(points[ranking], end), order)
        u = readings[cell] + self.rates[cell % self.rates.size] * (turns - starts[cell])
        return turns, weight * (1 - _window(turns - delay)), u

    def _late(self, breaks: Array, delay: int, order: int, leads: int) -> tuple[Array, ...]:
        """Gauss rules between the breaks, times a rule for the lead, in units of the period."""
        xp = namespace(self, breaks)
        opening = np.arange(float(delay), delay + _WINDOW + 1)
        turns, weight = _panels(xp.concatenate([opening, xp.maximum(breaks, opening[-1])]), order)
        lead, share = self._lead_rule(leads)
        u = self.readings[-1] * (turns[..., None] + lead)
        weight = (weight * _window(turns - delay))[..., None] * share
        return xp.broadcast_to(turns[..., None], u.shape), weight, u

    def _lead_rule(self, size: int) -> tuple[Array, Array]:
        """Chebyshev nodes and weights that average over a period any polynomial of the lead.

        The lead is u / mean rate − t, in periods.
        """
        xp = namespace(self)
        lead = self.readings / self.readings[-1] - self.edges
        low, high = frozen((lead.min(), lead.max()))
        middle, radius = (high + low) / 2, (high - low) / 2 + 0.02
        rule = gauss_rule(size // 2 + 1)
        z = (lead[:-1, None] + xp.diff(lead)[:, None] * rule.nodes - middle) / radius
        degree = np.arange(size)
        chebyshev = xp.cos(xp.arccos(z)[..., None] * degree)
        moments = xp.diff(self.edges) @ (rule.weights @ chebyshev)
        angles = np.pi * (degree + 0.5) / size
        synthesis = np.cos(angles[:, None] * degree) * np.where(degree == 0, 1, 2) / size
        return middle + radius * np.cos(angles), synthesis @ moments


def _cell(edges: Array, value: Array, side: str) -> Array:
    """The cell that holds a value."""
    xp = namespace(edges, value)
    return xp.clip(xp.searchsorted(frozen(edges), frozen(value), side=side) - 1, 0, edges.size - 2)


def _panels(edges: Array, order: int) -> tuple[Array, Array]:
    """Gauss nodes and weights, of shape (order, panels)."""
    rule, widths = gauss_rule(order), edges[1:] - edges[:-1]
    return edges[:-1] + widths * rule.nodes[:, None], widths * rule.weights[:, None]


def _window(turns: Array) -> Array:
    """0 before the window, 1 after it."""
    xp = namespace(turns)
    z = xp.clip(2 * turns / _WINDOW - 1, -1, 1)
    total = xp.polyval(_RISE.coef[::-2], z * z)
    return xp.where(turns > 0, (1 + z * total / float(_RISE(1))) / 2, 0.0)
