"""The common form of every function of phase: rates, initial opinions and phase densities."""

import functools
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voter_theory.errors import InputError
from voter_theory.numerics import (
    Array,
    Piecewise,
    Reals,
    Survey,
    glance,
    is_traced,
    real,
    survey,
    with_defaults,
    wrapped,
)


class Rate:
    """A function of phase with period 1: an update rate r(s).

    Make one with ``sine``, ``linear``, ``quadratic``, ``constant``, ``steps``, ``rate`` or
    ``read_rate``. Rates are immutable JAX pytrees whose leaves are their parameters.
    """

    _plain_panels: ClassVar[int | None] = None
    """A number of equal panels on which it is monotonic and as good as a polynomial, if known."""

    @with_defaults
    def __call__(self, s: Reals) -> Array:
        """The value at phase s, a number or an array."""
        phase = wrapped(real(s, "s"))
        # A tiny negative s would otherwise round up to 1.
        return (
            self._at(phase) if is_traced(phase) else self._at(np.minimum(phase, 1 - 2.0**-53))[()]
        )

    @property
    def parameters(self) -> dict[str, Array]:
        """The parameters by name: those that ``Prediction.gradient`` reports on."""
        return {}

    @property
    def period(self) -> float | None:
        """The period that serves when S is not given (a table's span), if there is one."""
        return None

    def __repr__(self) -> str:
        return self._describe()

    def _describe(self) -> str:
        """One line for a printout."""
        return type(self).__name__.lower()

    def _at(self, s: Array) -> Array:
        """The values at an array of phases in [0, 1), on NumPy or JAX as the inputs demand."""
        raise NotImplementedError

    def _replace(self, parameters: Mapping[str, Array]) -> "Rate":
        """The same function with other values of all its parameters, which are not checked."""
        return self

    @property
    def _breaks(self) -> Array | None:
        """Edges from 0 to 1 between which a few polynomials fit, or None if nobody knows."""
        return None

    @property
    def _first_panels(self) -> int:
        """How finely to look for undeclared features. Samples lie 0.125 of a panel apart."""
        return 4096

    @property
    def _eps(self) -> float:
        """The relative rounding error of the values."""
        return 2.0**-52

    @functools.cached_property
    def _survey(self) -> Survey:
        """The function's pieces and range. Its parameters must not be traced."""
        if self._plain_panels:
            return glance(self._finite, self._plain_panels, self._eps)
        declared = self._breaks
        first = np.linspace(0, 1, self._first_panels + 1) if declared is None else declared
        return survey(self._finite, np.unique(first), self._eps)

    @property
    def _pieces(self) -> Piecewise:
        return self._survey.pieces

    def _finite(self, s: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.asarray(self._at(s), float)
        bad = ~np.isfinite(values)
        if bad.any():
            raise InputError(
                f"it is {'NaN' if np.isnan(values[bad][0]) else 'infinite'} at s = {s[bad][0]:.6g}"
            )
        return values


def survey_of(function: Rate) -> Survey:
    """A function's polynomial pieces and its range."""
    return function._survey


def breaks_of(function: Rate) -> Array | None:
    """The edges between which a function says that it is smooth, if it says."""
    return function._breaks


def within(function: Rate, name: str, highest: float = np.inf) -> Rate:
    """Return a function after checking that it is finite and between 0 and ``highest``.

    A function with traced parameters is checked where it is sampled, and gives NaN.
    """
    if is_traced(function):
        return function
    bounds = "non-negative" if highest == np.inf else f"between 0 and {highest:g}"
    demand = f"{name} must be finite and {bounds} for every s in [0, 1)"
    try:
        found = function._survey
    except ValueError as error:
        raise InputError(f"{demand}, but {error}") from error.__cause__
    mean = float(found.pieces.mean())
    slack = 8 * function._eps * min(abs(found.high), abs(mean) * 16)
    if found.low < -slack:
        raise InputError(f"{demand}, but it is negative, down to {found.low:.6g}")
    if found.high > highest + slack:
        raise InputError(f"{demand}, but it reaches {found.high:.6g}")
    if highest == np.inf and not mean > 0:
        raise InputError(f"{name} is zero everywhere", "it must be positive on part of the period")
    return function
