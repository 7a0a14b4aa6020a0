"""Closed forms of y′ = S (r y − c l), for a rate in steps and piecewise polynomial c and l."""

import dataclasses
import functools
import itertools
from typing import NamedTuple

import sympy as sp

from voter_theory.errors import InputError
from voter_theory.model import Intervals
from voter_theory.symbolic._symbols import S, exact, s
from voter_theory.symbolic.derivation import _rates
from voter_theory.symbolic.derivation._pieces import Piece, pieces

MAX_STEPS = 40  # a closed form for steps grows as their number squared


class _Step(NamedTuple):
    """A range of phases with one rate, and one polynomial each for the influence and survival."""

    start: sp.Expr
    end: sp.Expr
    rate: sp.Expr
    influence: sp.Expr
    alive: sp.Expr

    def solution(self, last: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """p and A in y = p(s) + A e^(−S r (end − s)), given y at the end."""
        source = self.influence * self.alive
        if self.rate == 0:
            total = sp.integrate(source, s)
            return last + S * (total.subs(s, self.end) - total), sp.S.Zero
        particular = _series(source, S * self.rate) / self.rate
        return particular, last - particular.subs(s, self.end)

    def y(self, last: sp.Expr) -> sp.Expr:
        particular, height = self.solution(last)
        return particular + height * self._decay

    def integral(self, last: sp.Expr, factor: sp.Expr) -> sp.Expr:
        """∫ factor · y ds, by parts."""
        particular, height = self.solution(last)
        powers = sp.Poly(factor * particular, s).terms()
        total = sp.Add(*(a * s ** (n + 1) / (n + 1) for (n,), a in powers))
        if height != 0:
            total += height * self._decay * _series(factor, -S * self.rate) / (S * self.rate)
        return Piece(self.start, self.end, total).change(total)

    @property
    def _decay(self) -> sp.Expr:
        return sp.exp(-S * self.rate * (self.end - s))


def _series(polynomial: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """Σ f⁽ᵏ⁾ / rateᵏ."""
    degree = sp.degree(polynomial, s) if polynomial.has(s) else 0
    return sp.Add(*(polynomial.diff(s, k) / rate**k for k in range(degree + 1)))


@dataclasses.dataclass(frozen=True)
class Lives:
    """One group. Its means are over the living, with the influence in the scale that was given."""

    steps: list[_Step]
    mortal: bool

    @staticmethod
    def of(rate: sp.Expr, influence: sp.Expr | None, survival: sp.Expr | None) -> "Lives":
        """Cut the three functions at each other's jumps."""
        cut = [pieces(sp.S.One if f is None else f) for f in (rate, influence, survival)]
        edges = {edge for parts in cut for part in parts for edge in part[:2]}
        if sum(len(parts) > 1 for parts in cut) > 1 and not all(x.is_number for x in edges):
            raise InputError("the order of the jumps depends on parameters", "give their values")
        most = max(cut, key=len)
        own = [most[0].start, *(part.end for part in most)]
        steps = [
            _Step(a, b, *(_at(parts, a) for parts in cut))
            for a, b in itertools.pairwise(own if len(own) == len(edges) else sorted(edges))
        ]
        if len(steps) > MAX_STEPS or any(
            x.rate.has(s) or not (x.influence.is_polynomial(s) and x.alive.is_polynomial(s))
            for x in steps
        ):
            raise InputError(
                f"with influence or survival, τ has a closed form only for up to {MAX_STEPS} "
                "steps of the rate, on each of which the other two are polynomials",
                "use predict",
            )
        return Lives(steps, survival is not None)

    def tau(self) -> sp.Expr:
        """τ(s) = y / l."""
        pairs = zip(self.steps, self._ends, strict=True)
        return _rates.join(
            [(x.end, x.y(last) / x.alive if x.alive != 0 else x.alive) for x, last in pairs]
        )

    def tau0(self) -> sp.Expr:
        """⟨τ⟩."""
        pairs = zip(self.steps, self._ends, strict=True)
        return sp.Add(*(x.integral(last, sp.S.One) for x, last in pairs)) / self._mass(False)

    def noise(self) -> sp.Expr:
        """⟨c τ⟩."""
        pairs = zip(self.steps, self._ends, strict=True)
        return sp.Add(*(x.integral(last, x.influence) for x, last in pairs)) / self._mass(False)

    def influence(self) -> sp.Expr:
        """⟨c⟩."""
        return self._mass(True) / self._mass(False)

    def _mass(self, heard: bool) -> sp.Expr:
        return sp.Add(
            *(
                sp.integrate(x.alive * (x.influence if heard else 1), (s, x.start, x.end))
                for x in self.steps
            )
        )

    @functools.cached_property
    def _ends(self) -> list[sp.Expr]:
        """y at the end of each step. A pass from y(1) = 0 gives (1 − e^(−S r0)) y(1)."""

        def back(y: sp.Expr, step: _Step) -> sp.Expr:
            return step.y(y).subs(s, step.start)

        last, steps = sp.S.Zero, self.steps[::-1]
        if not self.mortal:
            mean = sum((x.end - x.start) * x.rate for x in steps)
            last = functools.reduce(back, steps, last) / (1 - sp.exp(-S * mean))
        return list(itertools.accumulate(steps[:-1], back, initial=last))[::-1]


def _at(parts: list[Piece], phase: sp.Expr) -> sp.Expr:
    """The formula that holds from a phase on."""
    starting = [part for part in parts if part.start == phase]
    return (starting or [part for part in parts if part.start == 0 or part.start < phase])[
        -1
    ].formula


def residual(intervals: Intervals) -> sp.Expr:
    """τ0 = ⟨Δ²⟩ / 2⟨Δ⟩: exact for observed intervals, and from SciPy's moments for a law."""
    if intervals.observed is None:
        return exact(intervals.moments[1]) / exact(2 * intervals.moments[0])
    lengths = [exact(intervals.scale) * exact(x) for x in intervals.observed]
    return sum(x**2 for x in lengths) / (2 * sum(lengths))
