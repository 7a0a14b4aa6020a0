"""Functions of age, given where a function of phase belongs. They run, but mean another thing."""

import functools

import numpy as np

from voter_theory.errors import InputWarning, warn
from voter_theory.model import Function, Named, Partial, Rate
from voter_theory.numerics import Array, is_traced

# Data for phases may stop short of the period's ends, or run past them, by about this much.
_SHORTEST, _LONGEST = 0.75, 1.5
_MOST_OUTSIDE = 0.01  # of a distribution of phases
_RESCALE = "s is the phase, so read a table at the age S * s, as in np.interp(80 * s, ages, rates)"


def check_domain(function: object, name: str) -> bool:
    """Warn of an interpolant, a fit or a distribution's method that was made for other values.

    Returns:
        Whether the function tells its domain, so that there is no need to guess it.
    """
    ends = _domain(function.function if isinstance(function, Function) else function)
    if ends.size and not _SHORTEST <= ends.max() <= _LONGEST:
        low, high = ends.min(), ends.max()
        cause = f"{name} was made for values from {low:g} to {high:g}, but is read at phases 0 to 1"
        warn(InputWarning(cause, f"for ages pass lambda s: f({low:g} + {high - low:g} * s)"))
    return bool(ends.size)


def check_mass(distribution: object) -> None:
    """Warn of a distribution of phases of which more than a trace lies outside the period."""
    cdf = getattr(distribution, "cdf", None)
    if cdf and (outside := 1 - np.min(cdf(1.0) - cdf(0.0))) > _MOST_OUTSIDE:
        cause = f"{outside:.0%} of the distribution of phases lies outside [0, 1), and is left out"
        warn(InputWarning(cause, "a phase is an age divided by S", argument="phases"))


def check_variation(function: Rate, name: str) -> None:
    """Warn of a function that is a straight line until well past the last phase, and then bends.

    That is how a step at an age looks, and a table of ages inside ``lambda s: np.interp(s, ...)``.
    """
    function = function._bound if isinstance(function, Partial) else function
    if is_traced(function) or not isinstance(function, Named | Function):
        return
    s = np.linspace(0.03, 0.97, 9)
    values = function._at(s)
    slope = (values[-1] - values[0]) / (s[-1] - s[0])
    tolerance = function._eps**0.5 * np.abs(values).max()

    def on_line(x: Array, y: Array) -> bool:
        return bool(np.all(np.abs(values[0] + slope * (x - s[0]) - y) <= tolerance * (1 + x)))

    flat = function._survey.low == function._survey.high
    if not (flat or (slope and on_line(s, values))):
        return
    unbounded = function.sampler if isinstance(function, Function) else function
    # A sloping line may well be clipped soon after the period, or wherever it reaches zero.
    past = 1.5 if flat else 4.0
    for age in past, 10.0, 30.0, 100.0, 1000.0:
        try:
            value = unbounded._at(np.array([age]))[0]
        except ValueError:
            return
        if np.isfinite(value) and not on_line(np.array(age), value):
            if age > past and (flat or value > 0):
                shape = "constant" if flat else "one straight line"
                cause = f"{name} is {shape} for s in [0, 1) and changes only beyond"
                remedy = "s is the phase, so write an age as a fraction of S, as in s < 18/80"
                warn(InputWarning(cause, remedy if flat else _RESCALE))
            return


def _domain(function: object) -> np.ndarray:
    """The points for which one of SciPy's or NumPy's objects was made; none for anything else."""
    if isinstance(function, functools.partial) and function.func is np.interp:
        return np.asarray(function.keywords.get("xp", ()), float)
    owner = getattr(function, "__self__", function)
    if not any(
        kind.__module__.startswith(("scipy.", "numpy.poly")) for kind in type(owner).__mro__
    ):
        return np.zeros(0)
    if hasattr(owner, "median"):  # a tail may run far past the period, but the bulk should not
        far = np.min(owner.median()) > _LONGEST
        quantile = getattr(owner, "ppf" if hasattr(owner, "ppf") else "icdf")
        return np.ravel(quantile(np.array([0.01, 0.99])) if far else ())
    if hasattr(owner, "get_knots"):
        return np.asarray(owner.get_knots())
    if hasattr(owner, "t") and hasattr(owner, "k"):  # a B-spline has spare knots at both ends
        return np.asarray(owner.t[[owner.k, -owner.k - 1]])
    points = (getattr(owner, name, None) for name in ("x", "xi", "domain", "dataset"))
    return next((np.ravel(x) for x in points if x is not None), np.zeros(0))
