"""Closed forms of the waiting time, the periodic solution of τ′ = S (r τ − 1), and of ⟨1/r⟩."""

from __future__ import annotations

import dataclasses
from typing import TypeAlias

import sympy as sp
from sympy.codegen.cfunctions import expm1

from voter_theory.arguments import Group, build_model
from voter_theory.errors import InputError
from voter_theory.model import Cohort, Constant, Intervals, Rate, is_static
from voter_theory.symbolic._symbols import N, S, exact, s, tau0
from voter_theory.symbolic.derivation import _rates
from voter_theory.symbolic.derivation._lives import MAX_STEPS, Lives, residual
from voter_theory.symbolic.derivation._moments import moment
from voter_theory.symbolic.derivation._pieces import Piece, integral, pieces
from voter_theory.symbolic.derivation._selection import selected_time
from voter_theory.symbolic.evaluation import Damped, Equivalent

_BEYOND_FLOAT64 = sp.Integer(2) ** 1023
_n = sp.Symbol("n", integer=True)
_v = sp.Symbol("v", positive=True)


@dataclasses.dataclass(frozen=True)
class Sinusoid:
    """r = r0 + r_d sin 2π(s + shift). Fourier series follow from e^(a cos θ) = Σ I_n(a) e^(inθ).

    Their terms reach e^(2a), a = S r_d/2π, while their sums stay near 1, so the numbers come
    from τ = S/(1 − e^(−S r0)) ∫₀¹ exp(−S [R(s + v) − R(s)]) dv.
    """

    r0: sp.Expr
    r_d: sp.Expr
    shift: sp.Expr

    def tau(self) -> sp.Expr:
        a, frequency = S * self.r_d / (2 * sp.pi), 2 * sp.pi * _n / S
        angle = 2 * sp.pi * (s + self.shift)
        wave = self.r0 * sp.cos(_n * angle) - frequency * sp.sin(_n * angle)
        series = _over_integers(sp.besseli(_n, a) * wave / (self.r0**2 + frequency**2))
        swing = 2 * a * sp.sin(sp.pi * _v) * sp.sin(angle + sp.pi * _v)
        stable = _over_period(
            sp.exp(-S * self.r0 * _v - swing), self.r0, 1 / (self.r0 + self.r_d * sp.sin(angle))
        )
        return Equivalent(sp.exp(-a * sp.cos(angle)) * series, stable)

    def tau0(self) -> sp.Expr:
        a, frequency = S * self.r_d / (2 * sp.pi), 2 * sp.pi * _n / S
        term = (-1) ** _n * sp.besseli(_n, a) ** 2 * self.r0 / (self.r0**2 + frequency**2)
        survival = Damped(0, 0, S * self.r0 * _v, 2 * a * sp.sin(sp.pi * _v))
        static = 1 / sp.sqrt(self.r0**2 - self.r_d**2)
        return Equivalent(_over_integers(term), _over_period(survival, self.r0, static))


def _over_period(survival: sp.Expr, mean: sp.Expr, static: sp.Expr) -> sp.Expr:
    """The mean wait, from the chance of no update within v ≤ 1 periods, or its static limit."""
    wait = -S / expm1(-S * mean) * sp.Integral(survival, (_v, 0, 1))
    # ``lambdify`` takes limits, so S itself serves for one that is infinite.
    return sp.Piecewise((wait, S < _BEYOND_FLOAT64), (S if static.is_infinite else static, True))


def _over_integers(term: sp.Expr) -> sp.Expr:
    return sp.Sum(term, (_n, -sp.oo, sp.oo))


@dataclasses.dataclass(frozen=True)
class Sawtooth:
    """r = r0 − r_d + 2 r_d s."""

    r0: sp.Expr
    r_d: sp.Expr

    def tau(self) -> sp.Expr:
        """With z = r √(S/4r_d), S R = z² + constant; the erfi form is the real one if r_d < 0."""
        sign, error_function = (-1, sp.erfi) if self.r_d.is_negative else (1, sp.erfc)
        unit, decay = sp.sqrt(S / (sign * self.r_d)) / 2, sp.exp(-S * self.r0)
        z, z0, z1 = (unit * (self.r0 - self.r_d + 2 * self.r_d * x) for x in (s, 0, 1))
        closure = (decay * error_function(z0) - error_function(z1)) / (1 - decay)
        return sp.sqrt(sp.pi) * unit * sp.exp(sign * z**2) * (error_function(z) + closure)

    def tau0(self) -> sp.Expr:
        """R(s + v) − R(s) is linear in s, which leaves one integral, over v."""
        spread = _v * (1 - _v)
        shown = sp.exp(-S * self.r0 * _v) * sp.sinh(S * self.r_d * spread) / spread
        survival = Damped(sp.S.Half, 0, S * self.r0 * _v, S * self.r_d * spread)
        return Equivalent(
            sp.Integral(shown, (_v, 0, 1)) / (self.r_d * (1 - sp.exp(-S * self.r0))),
            _over_period(survival, self.r0, sp.atanh(self.r_d / self.r0) / self.r_d),
        )


@dataclasses.dataclass(frozen=True)
class Staircase:
    """A rate that is constant on each step, along which τ relaxes exponentially to 1/r."""

    steps: list[Piece]

    def tau(self) -> sp.Expr:
        return _rates.join([(step.end, _back(step, end, s)) for step, end in self._ends()])

    def tau0(self) -> sp.Expr:
        """On a step, the equation itself gives ∫τ ds = (width + Δτ/S)/r."""
        total = sp.S.Zero
        for step, end in self._ends():
            width, start = step.end - step.start, _back(step, end, step.start)
            if step.formula == 0:
                total += width * (start + end) / 2
            else:
                total += (width + (end - start) / S) / step.formula
        return total

    def _ends(self) -> list[tuple[Piece, sp.Expr]]:
        """Each step with τ at its end. A pass from τ(1) = 0 gives (1 − e^(−S r0)) τ(1)."""
        if len(self.steps) == 1:
            return [(self.steps[0], 1 / self.steps[0].formula)]
        tau, ends = sp.S.Zero, []
        for step in reversed(self.steps):
            tau = _back(step, tau, step.start)
        tau /= 1 - sp.exp(-S * sum((b - a) * rate for a, b, rate in self.steps))
        for step in reversed(self.steps):
            ends.append((step, tau))
            tau = _back(step, tau, step.start)
        return ends[::-1]


def _back(step: Piece, end: sp.Expr, phase: sp.Expr) -> sp.Expr:
    """τ at a phase on a step, from its value at the step's end."""
    rate, wait = step.formula, S * (step.end - phase)
    return end + wait if rate == 0 else 1 / rate + (end - 1 / rate) * sp.exp(-rate * wait)


Shape: TypeAlias = Sinusoid | Sawtooth | Staircase
"""A rate with closed forms: ``tau`` gives τ(s), and ``tau0`` its mean over s."""


def shape(rate: sp.Expr) -> Shape | None:
    """Recognise a rate with a closed form, however it was written."""
    parts = pieces(rate)
    if not any(part.formula.has(s) for part in parts):
        return Staircase(parts) if len(parts) <= MAX_STEPS else None
    formula, slope = parts[0].formula, parts[0].formula.diff(s)
    if len(parts) > 1:
        return None
    if not slope.has(s):
        return Sawtooth(formula.subs(s, sp.S.Half), slope / 2)
    sine, cosine = sp.Dummy(), sp.Dummy()
    hidden = formula.xreplace({sp.sin(2 * sp.pi * s): sine, sp.cos(2 * sp.pi * s): cosine})
    a, b, mean = hidden.diff(sine), hidden.diff(cosine), hidden.subs({sine: 0, cosine: 0})
    if hidden.has(s) or sp.Tuple(a, b).has(sine, cosine):
        return None
    if a == 0 or b == 0:
        return Sinusoid(mean, a + b, sp.Rational(b != 0, 4))
    return Sinusoid(mean, sp.sqrt(a**2 + b**2), sp.atan2(b, a) / (2 * sp.pi))


def _closed(rate: _rates.SymbolicRate) -> Shape:
    found = shape(_rates.rate(rate))
    if found is None:
        raise InputError(
            f"τ has a closed form only for a sinusoid, a linear rate and up to {MAX_STEPS} steps",
            "use precise_tau0, small_S or large_S",
            argument="rate",
        )
    return found


def waiting_time(
    rate: _rates.SymbolicRate,
    *,
    influence: _rates.SymbolicRate = None,
    survival: _rates.SymbolicRate = None,
) -> sp.Expr:
    """τ(s) for 0 ≤ s < 1, in ``s`` and ``S``, for a sinusoid, a linear rate or steps.

    With ``influence`` or ``survival`` the rate must be steps, and those two steps or polynomials.

    Examples:
        >>> waiting_time("constant")
        1/r0
        >>> waiting_time(0, survival=1)
        S*(1 - s)
    """
    if influence is None and survival is None:
        return residual(rate) if isinstance(rate, Intervals) else _closed(rate).tau()
    lives = _lives(rate, influence, survival)
    return lives.tau() / lives.influence()


def mean_waiting_time(
    rate: _rates.SymbolicRate,
    *,
    influence: _rates.SymbolicRate = None,
    survival: _rates.SymbolicRate = None,
) -> sp.Expr:
    """τ0 in ``S``, for what ``waiting_time`` takes, or a list of groups with such rates.

    For groups it is the mean weighted by their shares; ``S`` is the period of those without one.

    Examples:
        >>> import voter_theory as vt
        >>> mean_waiting_time([vt.Group(2.0, share=0.25), vt.Group(0.5)])
        13/8
    """
    heard, tau, _ = _means(rate, influence, survival)
    return tau / heard


def effective_size(
    rate: _rates.SymbolicRate,
    *,
    influence: _rates.SymbolicRate = None,
    survival: _rates.SymbolicRate = None,
) -> sp.Expr:
    """N_eff = N ⟨c⟩ ⟨τ⟩ / ⟨c τ⟩, for what ``mean_waiting_time`` takes.

    Examples:
        >>> effective_size(0, influence="s > 1/2", survival=1)
        3*N/2
    """
    heard, tau, noise = _means(rate, influence, survival)
    return N if noise == tau * heard else N * heard * tau / noise


def _means(
    rate: _rates.SymbolicRate, influence: _rates.SymbolicRate, survival: _rates.SymbolicRate
) -> sp.Matrix:
    """⟨c⟩, ⟨τ⟩ and ⟨c τ⟩ over all the living, with the influence in the scale that was given."""
    groups: list = list(rate) if isinstance(rate, list | tuple) else [rate]
    if any(isinstance(group, Group) for group in groups):
        timed = any(group.S is None and not isinstance(group.rate, Intervals) for group in groups)
        common = {"influence": influence, "survival": survival}
        model = build_model(groups, 1.0 if timed else None, **common)  # type: ignore[arg-type]
        if model.shape or not model.uniform:
            raise InputError("the closed form needs groups with uniform phases and one S each")
        pairs = [(g, c) for g, c in zip(groups, model.cohorts, strict=True) if c.share > 0]
        periods = [S if g.S is None and c.S == 1 else exact(c.S) for g, c in pairs]
        parts = [exact(c.share) * _of_group(c, x) for (_, c), x in zip(pairs, periods, strict=True)]
        return sum(parts[1:], parts[0])
    if influence is None and survival is None:
        tau = residual(rate) if isinstance(rate, Intervals) else _closed(rate).tau0()
        return sp.Matrix([1, tau, tau])
    lives = _lives(rate, influence, survival)
    return sp.Matrix([lives.influence(), lives.tau0(), lives.noise()])


def _of_group(cohort: Cohort, period: sp.Expr) -> sp.Matrix:
    if cohort.survival is None and not (cohort.influence and _function(cohort.influence).has(s)):
        c = _function(cohort.influence or 1)
        tau = residual(cohort.intervals) if cohort.intervals else _at_period(cohort.rate, period)
        return sp.Matrix([c, c * tau, c**2 * tau])
    means = _means(cohort.intervals or cohort.rate, cohort.influence, cohort.survival)
    return means.applyfunc(
        lambda x: x.limit(S, period) if period in (0, sp.oo) else x.subs(S, period)
    )


def _lives(*functions: _rates.SymbolicRate) -> Lives:
    if isinstance(functions[0], Intervals):
        raise InputError("intervals have no closed form with influence by phase or survival")
    spans = {f.period for f in functions if isinstance(f, Rate) and f.period is not None}
    if len(spans) > 1:
        raise InputError("the tables span different ages", "give them in a Group")
    rate, influence, survival = (None if f is None else _function(f) for f in functions)
    return Lives.of(_rates.rate(None) if rate is None else rate, influence, survival)


def _function(given: _rates.SymbolicRate) -> sp.Expr:
    """As ``rate`` reads it, but zero is allowed, and values by agent are not."""
    if isinstance(given, int | float) and given == 0:
        return sp.S.Zero
    if isinstance(given, Constant) and given.r0 == 0:
        return sp.S.Zero
    if not isinstance(given, str | sp.Basic) and is_static(_rates.as_model(given)):
        raise InputError("values by agent have no closed form with influence or survival")
    return _rates.rate(given)


def _at_period(rate: _rates.SymbolicRate, period: sp.Expr) -> sp.Expr:
    if period == sp.oo:
        return inverse_moment(rate)
    if period == 0:
        return 1 / sum(integral(part.formula, part) for part in pieces(_rates.rate(rate)))
    return _closed(rate).tau0().subs(S, period)


def mean_time(
    rate: _rates.SymbolicRate = None,
    given: int | None = None,
    *,
    selection: bool = False,
    influence: _rates.SymbolicRate = None,
    survival: _rates.SymbolicRate = None,
) -> sp.Expr:
    """The mean consensus time, with the closed form of τ0 in place if a rate is given.

    Args:
        rate: What ``mean_waiting_time`` takes, or None to keep the symbol ``tau0``.
        given: The winning opinion, or None for the mean over all runs.
        selection: Include a selection of strength ``sigma``.
        influence: As for ``mean_waiting_time``. N then gives way to ``effective_size``.
        survival: Likewise.

    Examples:
        >>> mean_time("constant", given=0)
        -N*xi0*log(xi0)/(r0*(1 - xi0))
    """
    time = selected_time(given) if selection else moment(1, given)
    if rate is None and influence is None and survival is None:
        return time
    lives = {"influence": influence, "survival": survival}
    return time.xreplace({tau0: mean_waiting_time(rate, **lives), N: effective_size(rate, **lives)})


def inverse_moment(rate: _rates.SymbolicRate = None) -> sp.Expr:
    """μ₋₁ = ⟨1/r⟩, which is τ0 for static rates. It stays an Integral where not elementary.

    Examples:
        >>> inverse_moment("sine")
        1/sqrt(r0**2 - r_d**2)
    """
    formula = _rates.rate(rate)
    found = shape(formula)
    if isinstance(found, Sinusoid):
        total = 1 / sp.sqrt(found.r0**2 - found.r_d**2)
    else:
        total = sp.Add(*map(_reciprocal, pieces(formula)))
    return sp.oo if total.has(sp.zoo, sp.nan) else total


def _reciprocal(piece: Piece) -> sp.Expr:
    """∫ ds/r over a piece."""
    a, b, rate = piece
    slope, curvature = rate.diff(s), rate.diff(s, 2) / 2
    if slope == 0:
        return (b - a) / rate
    if curvature == 0:
        return sp.log(rate.subs(s, b) / rate.subs(s, a)) / slope
    if not curvature.has(s) and (a, b, slope.subs(s, 1)) == (0, 1, 0):  # c + k (1 − s)²
        least = rate.subs(s, 1)
        if least == 0:
            return sp.oo
        return sp.atan(sp.sqrt(curvature / least)) / sp.sqrt(curvature * least)
    return sp.Integral(1 / rate, (s, a, b))
