"""Rates of known form: the paper's three families, constants, steps and tables."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voter_theory import numerics
from voter_theory.errors import about
from voter_theory.model._labels import Labelled, in_order_of
from voter_theory.model._rate import Rate
from voter_theory.numerics import Array, Real, Reals, is_traced, namespace, record, static_field


class Parametric(Rate):
    """A rate whose parameters are fields of its record."""

    _names: ClassVar[tuple[str, ...]]

    @property
    def parameters(self) -> dict[str, Array]:
        return {name: getattr(self, name) + 0 for name in self._names}  # copies

    def _replace(self, parameters: Mapping[str, Array]) -> Rate:
        return dataclasses.replace(self, **parameters)  # type: ignore[type-var]

    @property
    def _breaks(self) -> Array | None:
        return np.array([0.0, 1.0])

    def _describe(self) -> str:
        values = ", ".join(
            f"{name}={numerics.brief(value)}" for name, value in self.parameters.items()
        )
        return f"{type(self).__name__.lower()}({values})"


@record
class Family(Parametric):
    """r(s) = r0 + r_d f(s), where f has mean zero and lies between -1 and ``_peak``."""

    r_d: Array
    r0: Array
    _names = ("r_d", "r0")
    _peak: ClassVar[float] = 1.0


@record
class Sine(Family):
    _plain_panels = 4

    def _at(self, s: Array) -> Array:
        return self.r0 + self.r_d * namespace(s).sin(2 * np.pi * s)


@record
class Linear(Family):
    _plain_panels = 1

    def _at(self, s: Array) -> Array:
        return self.r0 - self.r_d + 2 * self.r_d * s


@record
class Quadratic(Family):
    _peak = 2.0
    _plain_panels = 1

    def _at(self, s: Array) -> Array:
        return self.r0 - self.r_d + 3 * self.r_d * (1 - s) ** 2


@record
class Constant(Parametric):
    r0: Array
    _names = ("r0",)
    _plain_panels = 1

    def _at(self, s: Array) -> Array:
        return self.r0 + 0 * s


@record
class Steps(Parametric):
    """r(s) = values[k] for edges[k] <= s < edges[k + 1]."""

    edges: Array
    values: Array
    _names = ("edges", "values")

    @property
    def _breaks(self) -> Array:
        # The ends are the period itself, not parameters.
        return namespace(self).concatenate([np.zeros(1), self.edges[1:-1], np.ones(1)])

    def _at(self, s: Array) -> Array:
        xp = namespace(self, s)
        return xp.asarray(self.values)[xp.searchsorted(self.edges[1:-1], s, side="right")]


@record
class Table(Parametric):
    """Linear interpolation of ``values`` at ``phases``, which increase from 0 to 1.

    A phase that stands twice is a jump. The table's own first column ran from ``start`` to
    ``start + span``; ``label`` is its heading and ``name`` the file's, both users' text.
    """

    phases: Array
    values: Array
    span: float = static_field(default=1.0)
    start: float = static_field(default=0.0)
    label: str = static_field(default="")
    name: str = static_field(default="")
    _names = ("values",)

    @property
    def period(self) -> float:
        return self.span

    def _age(self, s: Array) -> Array:
        """The value of the table's first column at phase s."""
        return self.start + self.span * s

    @property
    def _breaks(self) -> Array:
        return self.phases

    def _at(self, s: Array) -> Array:
        xp = namespace(self, s)
        x, y = xp.asarray(self.phases), xp.asarray(self.values)
        k = xp.searchsorted(x[1:-1], s, side="right")
        width = xp.where(x[k + 1] > x[k], x[k + 1] - x[k], 1.0)
        return (y[k] * (x[k + 1] - s) + y[k + 1] * (s - x[k])) / width

    def _describe(self) -> str:
        source = f" from {self.name}" if self.name else ""
        return f"table of {len(self.values)} rows{source}"


@record
class PerAgent(Parametric):
    """A static rate for each agent: agent i of n stays at phase (i + ½)/n, since S = ∞."""

    rates: Array
    _names = ("rates",)

    @property
    def _breaks(self) -> Array:
        return np.linspace(0, 1, len(self.rates) + 1)

    def _at(self, s: Array) -> Array:
        xp, n = namespace(self, s), len(self.rates)
        return xp.asarray(self.rates)[xp.minimum((xp.asarray(s) * n).astype(int), n - 1)]

    def _describe(self) -> str:
        return f"{len(self.rates)} static rates"


def sine(r_d: Real, r0: Real = 1.0) -> Rate:
    """The paper's sinusoid, r(s) = r0 + r_d sin 2πs.

    Examples:
        >>> float(sine(0.5)(0.25))
        1.5
    """
    return _family(Sine, r_d, r0)


def linear(r_d: Real, r0: Real = 1.0) -> Rate:
    """The paper's rising sawtooth, r(s) = r0 − r_d + 2 r_d s.

    Examples:
        >>> float(linear(0.5)(0.0))
        0.5
    """
    return _family(Linear, r_d, r0)


def quadratic(r_d: Real, r0: Real = 1.0) -> Rate:
    """The paper's falling sawtooth, r(s) = r0 − r_d + 3 r_d (1 − s)².

    Examples:
        >>> float(quadratic(0.5)(0.0))
        2.0
    """
    return _family(Quadratic, r_d, r0)


FAMILIES = {"sine": sine, "linear": linear, "quadratic": quadratic}


@numerics.with_defaults
def constant(r0: Real = 1.0) -> Rate:
    """The ordinary voter model, r(s) = r0."""
    with about("r0"):
        return Constant(numerics.positive(r0, "the rate r0"))


@numerics.with_defaults
def steps(edges: Reals, values: Reals) -> Rate:
    """A rate that is ``values[k]`` from ``edges[k]`` up to ``edges[k + 1]``.

    Args:
        edges: Increasing phases from 0 to 1, one more than the values.
        values: Non-negative rates, not all zero.

    Examples:
        >>> float(steps([0, 0.2, 1], [3.0, 0.5])(0.2))
        0.5
    """
    edges, values = numerics.real(edges, "edges"), rate_values(values, "values")
    if edges.shape != (len(values) + 1,):
        raise numerics.invalid(
            "edges", f"must be a list of {len(values) + 1} phases, one more than values"
        )
    ends = (edges[0] ** 2 < 1e-24) & ((edges[-1] - 1) ** 2 < 1e-24)
    ordered = ends & (edges[1:] > edges[:-1]).all()
    return Steps(
        edges, numerics.checked(values, ordered, "edges", "must increase strictly from 0 to 1")
    )


@numerics.with_defaults
def table(ages: Reals, rates: Reals) -> Rate:
    """A rate interpolated linearly between ages, as ``read_rate`` makes from a file.

    Args:
        ages: Different ages, in any order. Their span is one period, and the default S.
        rates: A non-negative rate at each, not all zero.

    Examples:
        >>> r = table([0, 20, 80], [3.0, 1.0, 0.1])
        >>> r.period, float(r(10 / 80))
        (80.0, 2.0)
    """
    if isinstance(ages, Labelled) and isinstance(rates, Labelled):
        rates = in_order_of(ages, rates, "rates")
    known, rates = numerics.real(ages, "ages"), rate_values(rates, "rates")
    if is_traced(known) or known.shape != rates.shape:
        raise numerics.invalid(
            "ages", f"must be a list of {len(rates)} fixed numbers, one for each rate"
        )
    known, order = np.unique(known, return_index=True)
    start, span = float(known[0]), float(known[-1]) - float(known[0])
    if len(known) < len(rates) or not 0 < span < np.inf:
        raise numerics.invalid("ages", "must be two or more finite numbers, all different")
    return Table((known - start) / span, rates[order], span, start)


def rate_values(given: object, name: str) -> Array:
    """A list of rates: finite, non-negative and not all zero."""
    values = numerics.real(given, name)
    if values.ndim != 1 or not len(values):
        raise numerics.invalid(name, "must be a non-empty list of rates")
    values = numerics.checked(
        values,
        ((values >= 0) & (values < np.inf)).all(),
        name,
        "must be finite, non-negative rates",
        "a negative, NaN or infinite one was given",
    )
    return numerics.checked(
        values, (values > 0).any(), name, "are all zero", "a rate must be positive"
    )


@numerics.with_defaults
def _family(family: type[Family], r_d: Real, r0: Real) -> Family:
    with about("r0"):
        r_d, r0 = numerics.scalar(r_d, "r_d"), numerics.positive(r0, "the mean rate r0")
    lowest = -r0 / family._peak
    fault = f"= {numerics.brief(r_d)} makes the rate negative"
    remedy = f"it must lie between {numerics.brief(lowest)} and r0 = {numerics.brief(r0)}"
    return family(numerics.checked(r_d, (lowest <= r_d) & (r_d <= r0), "r_d", fault, remedy), r0)
