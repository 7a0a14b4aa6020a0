"""Moments and tails under selection, as contour integrals of the Laplace transform φ.

The functions take one law: scalars x, y, strength, and its decay rate λ. The poles of φ are
on the real axis from −λ downwards. No contour carries a derivative, since moving one does
not change its integral.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from voter_theory.diffusion.laws._laplace import log_transform
from voter_theory.diffusion.laws._law import Tails
from voter_theory.numerics import Array, frozen, is_traced, namespace

# Contours are hyperbolas that lean left by this angle. It is also the width of the strip in
# which the integrand is bounded, so the trapezoid rule errs by exp(−2π · 0.6 / 0.12) = 2e-14.
_LEAN = 0.6
_STEP = 0.12
# Left tail: contour j passes the saddle point of the time at which cdf ≈ exp(−depth_j²).
# Depths 3 apart lose at most e^4.5 to cancellation; the last is past underflow.
_DEPTHS = tuple(1.5 + 3.0 * j for j in range(10))
_LEFT_NODES = (48, 38, *[31] * 8)
# Deep in the tail the integrand is a Gaussian, which falls fastest on an upright contour.
_LEFT_LEANS = (_LEAN, 0.5, *[0.2] * 8)
# Right tail: contours of these sizes, in units of λ, round the pole at −λ. The smaller ones
# take over once λu exceeds its mean by these amounts.
_SIZES = (1 / 2, 1 / 16, 1 / 128)
_HANDOVER = (8.0, 64.0)
_FAR_NODES = 52
# The first of them serves times from y upwards. Traced, it gets enough nodes for y = 1e-12.
_TRACED_NODES = 288
_Result = TypeVar("_Result")


class _Contours(NamedTuple):
    """The nodes, contour after contour. Each adds Re[weight · exp(s u + exponent)] to a tail."""

    s: Array
    weight: Array
    exponent: Array
    counts: np.ndarray


def moment(n: int, x: Array, y: Array, strength: Array, decay: Array) -> Array:
    """E[(λu)ⁿ] / n! is the coefficient of (−s/λ)ⁿ in φ, by Cauchy's formula on a circle."""
    # The first two moments share a circle, so that a variance costs no more than a mean.
    point, change = _circle(max(n, 2), x, y, strength, decay)
    return (change * (1 / point) ** n).real.mean()


def tails(x: Array, y: Array, strength: Array, decay: Array, u: Array) -> Tails:
    """Bromwich's integral of φ/s for the cdf or of (1 − φ)/s for the sf, whichever is small."""
    xp = namespace(x, y, strength, u)
    s, weight, exponent, counts = _contours(x, y, strength, decay)
    u = xp.minimum(u, 2000 / decay)[..., None]  # The sf has underflowed by then.
    # Chernoff's bound cdf ≤ φ(s) e^(su) at each vertex picks the contour that cancels least.
    firsts = np.cumsum(counts) - counts
    vertices = firsts[: len(_DEPTHS)]
    bounds = frozen(s[vertices].real * u + exponent[vertices].real)
    left = xp.min(bounds, axis=-1) < 0
    lateness = xp.sum(decay * u - _delay(x, y, strength) > np.array(_HANDOVER), axis=-1)
    chosen = xp.where(left, xp.argmin(bounds, axis=-1), len(_DEPTHS) + lateness)[..., None]
    offsets = np.arange(counts.max())
    used = offsets < xp.asarray(counts)[chosen]
    node = xp.asarray(firsts)[chosen] + xp.where(used, offsets, 0)
    phase = s[node] * u
    terms = used * weight[node] * xp.exp(phase + exponent[node])
    tail = xp.maximum(xp.sum(terms.real, axis=-1), 0.0)
    slope = xp.maximum(xp.where(left, 1, -1) * xp.sum((terms * phase).real, axis=-1), 0.0)
    return Tails(xp.where(left, tail, 1 - tail), xp.where(left, 1 - tail, tail), slope)


def _remembered(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """A quantile search, or a sweep over the clock alone, meets the same law many times."""
    known = functools.lru_cache(maxsize=1024)(function)
    return lambda *law: (function if is_traced(law) else known)(*law)


@_remembered
def _circle(n: int, x: Array, y: Array, strength: Array, decay: Array) -> tuple[Array, Array]:
    """−s/λ and φ(s) − 1 on half of a circle that suits the n-th coefficient."""
    xp = namespace(x, y, strength)
    # The radius ρλ is near the saddle point: n/ρ = delay + 3/(1 − ρ). Then ρ ≤ n/(n + 3),
    # and with 10n + 20 nodes on the whole circle the aliases are below e⁻³⁰.
    delay = _delay(x, y, strength)
    total = n + delay + 3
    radius = 2 * n / (total + xp.sqrt(total**2 - 4 * n * delay))
    angles = np.pi * (np.arange(5 * n + 10) + 0.5) / (5 * n + 10)
    point = radius * np.exp(1j * angles)
    return point, xp.expm1(log_transform(-decay * point, 0 * point, x, y, strength))


@_remembered
def _contours(x: Array, y: Array, strength: Array, decay: Array) -> _Contours:
    xp = namespace(x, y, strength)
    depths, sizes = np.array(_DEPTHS), np.array(_SIZES)
    x0, y0, alpha = frozen((x, y, xp.abs(strength)))
    # The saddle point for cdf = e^(−L) is (2L/θ)² for diffusion over the angle θ, plus αL for
    # the drift, which halves if the winner must also escape from near 0.
    theta, level = 2 * xp.arctan2(xp.sqrt(y0), xp.sqrt(x0)), depths**2
    saddle = (2 * level / theta) ** 2 + alpha * level * (alpha * x0 + level) / (
        alpha * x0 + 2 * level
    )
    # The first right contour ends where e^(su) < e⁻³⁵ at the earliest time that it serves.
    span = xp.log(100 * saddle[0] / (decay * _SIZES[0]))
    nodes = math.ceil(span / _STEP) if xp is np and np.isfinite(span) else _TRACED_NODES
    counts = np.array([*_LEFT_NODES, nodes, _FAR_NODES, _FAR_NODES])
    owner = np.repeat(np.arange(len(counts)), counts)
    index = np.concatenate([np.arange(count) for count in counts])
    left = owner < len(_DEPTHS)

    # A left contour's Gaussian is 1/depth wide, relative to its saddle point.
    steps = np.append(np.minimum(_STEP, 0.52 / depths), [_STEP] * len(_SIZES))
    step = xp.where(owner == len(_DEPTHS), span / nodes, steps[owner])
    size = xp.concatenate([0.8 * saddle, decay * sizes])[owner]
    vertex = xp.concatenate([saddle, decay * sizes * (1 - math.sin(_LEAN))])[owner]
    lean = np.array([*_LEFT_LEANS, *[_LEAN] * len(_SIZES)])[owner]
    angle = 1j * step * index - lean
    guide = vertex + size * (xp.sin(angle) + np.sin(lean))
    s = guide - xp.where(left, 0.0, decay)
    # ds / (2πi s), doubled for the conjugate half of the contour.
    weight = size * xp.cos(angle) / s * step / np.pi * np.where(index == 0, 0.5, 1.0)
    log_phi = log_transform(s, guide, x, y, strength)
    # A large φ stays in the exponent, where e^(su) offsets it: 1 − φ = φ (1/φ − 1).
    large = ~left & (log_phi.real > 1)
    complement = xp.expm1(xp.where(left, 0.0, xp.where(large, -log_phi, log_phi)))
    weight = weight * xp.where(left, 1.0, xp.where(large, complement, -complement))
    return _Contours(s, weight, xp.where(left | large, log_phi, 0.0), counts)


def _delay(x: Array, y: Array, strength: Array) -> Array:
    """λ E[u] to within about 2: the logistic sweep from x, or from 1/α, to within 1/α of 1."""
    xp = namespace(x, y, strength)
    x, y, alpha = frozen((x, y, xp.abs(strength)))
    return xp.log1p(alpha * y * (1 + alpha) / (1 + alpha * x))
