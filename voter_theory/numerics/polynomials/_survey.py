"""Find the jumps, kinks and peaks of a function that declares none.

Panels are halved until a polynomial matches the function on each, which pins a jump between
two neighbouring floats. Neighbours are then joined again wherever one polynomial serves both.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from voter_theory.numerics._arrays import Array
from voter_theory.numerics._precision import tabulated
from voter_theory.numerics.polynomials._panels import ORDER, PANEL, Piecewise

# The two ends are checked so that nothing can hide between an edge and the nearest node.
_POINTS = (*PANEL.nodes, 0.0, 0.47, 1.0)
_TOLERANCE = 3e-13  # of a panel's largest value; well below the 1e-10 promised for τ0
_NARROWEST = 2.0**-150  # ends the halving at s = 0, where floats do not run out
_MOST_OPEN = 20_000  # more panels than this failing at once means noise, not features
_MOST_PANELS = 400_000


@dataclasses.dataclass(frozen=True)
class Survey:
    """What is known of a function after sampling it.

    Attributes:
        pieces: The function as a piecewise polynomial.
        low: The least value seen.
        high: The greatest value seen.
        error: The share of ∫|f| that could not be resolved.
    """

    pieces: Piecewise
    low: float
    high: float
    error: float


def survey(
    function: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, eps: float = 2.0**-52
) -> Survey:
    """Resolve a function, starting from the panels that ``edges`` bound.

    Args:
        function: Vectorised, and finite on the open interval (0, 1).
        edges: Increasing, from 0 to 1. A feature that falls between all the samples of
            these first panels is not seen.
        eps: The relative rounding error of the function's arithmetic.
    """
    left, right = edges[:-1], edges[1:]
    samples = _sample(function, left, right)
    noise = _Noise(eps, float((right - left) @ np.abs(samples[:, :ORDER]) @ PANEL.weights))
    done: list[tuple[np.ndarray, ...]] = []
    count, unresolved = 0, 0.0
    while True:
        failed = _misfit(samples) > noise.allowance(left, right, samples)
        split = failed & (right - left > finest(right, eps))
        count += len(left)
        if split.sum() > _MOST_OPEN or count > _MOST_PANELS:
            split[:] = False
        unresolved += float(((right - left) * _spread(samples))[~split].sum())
        done.append((left[~split], samples[~split]))
        if not split.any():
            break
        middle = (left[split] + right[split]) / 2
        left, right = np.append(left[split], middle), np.append(middle, right[split])
        samples = _sample(function, left, right)

    left, samples = (np.concatenate(column) for column in zip(*done, strict=True))
    order = np.argsort(left)
    low, high = float(samples.min()), float(samples.max())
    edges, values = _join(function, np.append(left[order], 1.0), samples[order], noise)
    mass = np.diff(edges) * (np.abs(values) @ PANEL.weights)
    # Mass on panels a few floats wide is a singularity that the floats cannot follow.
    unresolved += mass[np.diff(edges) <= 4 * finest(edges[1:], eps)].sum()
    error = unresolved / mass.sum() if mass.sum() > 0 else 0.0
    return Survey(Piecewise(edges, values), low, high, float(error) + eps)


def glance(function: Callable[[np.ndarray], np.ndarray], panels: int, eps: float) -> Survey:
    """The survey of a function known to be monotonic and resolved on each of equal panels."""
    edges = np.arange(panels + 1) / panels
    samples = _sample(function, edges[:-1], edges[1:])
    low, high = float(samples.min()), float(samples.max())
    return Survey(Piecewise(edges, samples[:, :ORDER]), low, high, eps)


def inside(left: Array, right: Array, x: np.ndarray) -> np.ndarray:
    """The points at fractions x of each panel, kept off its edges in spite of rounding."""
    last = np.nextafter(right, 0)
    first = np.minimum(np.maximum(np.nextafter(left, 1), _NARROWEST / 1024), last)
    return np.clip(left[:, None] + (right - left)[:, None] * x, first[:, None], last[:, None])


@dataclasses.dataclass(frozen=True)
class _Noise:
    eps: float
    scale: float

    def allowance(self, left: np.ndarray, right: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """The misfit that is harmless, or that rounding of the value and of s explains."""
        # A median, so that a jump does not pass for a steep slope.
        slopes = np.sort(np.abs(np.diff(samples[:, :ORDER])) / np.diff(PANEL.nodes))
        rounding = self.scale + slopes[:, ORDER // 2] * right / (right - left)
        size = np.abs(samples[:, :ORDER]).max(1)
        return _TOLERANCE * size + 16 * self.eps * (size + rounding)


def finest(right: Array, eps: float) -> np.ndarray:
    """The narrowest panel that can end at ``right``."""
    return np.maximum(np.spacing(np.nextafter(right, 0)) * (eps / 2.0**-52), _NARROWEST)


def _sample(function: Callable, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return function(inside(left, right, np.array(_POINTS)))


@tabulated
def _at_checks() -> np.ndarray:
    return PANEL.basis(np.array(_POINTS[ORDER:])).T


def _misfit(samples: np.ndarray) -> np.ndarray:
    return np.abs(samples[:, :ORDER] @ _at_checks() - samples[:, ORDER:]).max(1)


def _spread(samples: np.ndarray) -> np.ndarray:
    """How far a panel's mean may be off: its misfit, but a lone end value has no mass."""
    return np.minimum(_misfit(samples), 2 * np.abs(samples[:, :ORDER]).max(1))


def _join(
    function: Callable, edges: np.ndarray, samples: np.ndarray, noise: _Noise
) -> tuple[np.ndarray, np.ndarray]:
    """Remove every edge whose two panels one polynomial fits at all their samples."""
    tried = np.zeros(len(edges), bool)
    tried[[0, -1]] = True
    while not tried.all():
        # Every other edge of each run of untried ones, so that no two share a panel.
        index = np.arange(len(edges))
        k = index[(index - np.maximum.accumulate(index * tried)) % 2 == 1]
        left, middle, right = edges[k - 1], edges[k], edges[k + 1]
        joined = _sample(function, left, right)
        cut = ((middle - left) / (right - left))[:, None]
        x = np.hstack([cut * _POINTS, cut + (1 - cut) * _POINTS])
        fitted = np.einsum("pxk,pk->px", PANEL.basis(x), joined[:, :ORDER])
        misfit = np.abs(fitted - np.hstack([samples[k - 1], samples[k]])).max(1)
        fits = misfit <= noise.allowance(left, right, joined)
        tried[k] = True
        k = k[fits]
        samples[k - 1] = joined[fits]
        tried[k - 1] = tried[k + 1] = False
        edges, tried, samples = np.delete(edges, k), np.delete(tried, k), np.delete(samples, k, 0)
        tried[[0, -1]] = True
    return edges, samples[:, :ORDER]
