"""The diffusion's generator on panels of polynomials, and its exponential.

In the angle φ, with x = sin²(φ/2), a sample of n has the width 1/√n and drift for a time u has
the width √(2u), wherever the share is. So the panels are laid out in φ.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

DEGREE = 12
_TAYLOR, _REACH = 6, 1.5  # the degree of the first step, and the norm that it may have
_NEGLIGIBLE = 1e-130  # products of far smaller numbers are subnormal, and ten times slower
_BLOCK = 96


class Layout(NamedTuple):
    """Where the panels go. Selection leads away from φ = 0.

    Attributes:
        width: That of a panel between ``low`` and ``high``. Beyond them the panels grow.
        low: The least angle that the samples allow.
        high: The greatest.
        squeeze: The factor by which panels narrow towards 0, where selection magnifies.
        points: How many in a panel integrate a sample that is sharper than the nodes; or 0.
        both: Whether the panels narrow towards π too, where selection piles up the share.
        flip: Whether x is the share of variant 0, as it is when selection favours that.
    """

    width: float
    low: float
    high: float
    squeeze: float
    points: int
    both: bool
    flip: bool

    def edges(self) -> np.ndarray:
        """The panels' edges in x."""
        half = np.r_[0, np.geomspace(0.01 * self.squeeze, 0.1, 150), np.linspace(0.11, 1.57, 200)]
        angle = np.unique(np.r_[half, np.pi - half, self.low, self.high])
        middle = (angle[1:] + angle[:-1]) / 2
        near = np.minimum(middle, np.pi - middle) if self.both else middle
        narrow = np.minimum(np.hypot(self.squeeze, 1.5 * near), 1)
        beyond = np.maximum(np.maximum(self.low - middle, middle - self.high), 0)
        local = self.width * narrow + beyond * min(0.3 + self.width, 0.7)
        count = np.r_[0, np.cumsum(np.diff(angle) / local)]
        cuts = np.linspace(0, count[-1], math.ceil(count[-1]) + 1)
        return np.sin(np.interp(cuts, count, angle) / 2) ** 2


@functools.cache
def _lobatto() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On [0, 1]: the nodes, their weights, and the matrix that differentiates."""
    z = np.r_[-1, special.roots_jacobi(DEGREE - 1, 1, 1)[0], 1]
    top = special.eval_legendre(DEGREE, z)
    slopes = top[:, None] / top / (z[:, None] - z + np.eye(DEGREE + 1))
    slopes -= np.diag(slopes.sum(1))
    return (z + 1) / 2, 1 / (DEGREE * (DEGREE + 1) * top**2), 2 * slopes


@functools.lru_cache(32)
def _gauss(points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On [0, 1]: Gauss's points, their weights, and each node's polynomial at them."""
    parts = math.ceil(points / 256)  # one rule of thousands of points would take seconds to find
    z, weights = special.roots_legendre(math.ceil(points / parts))
    z = ((z + 1 + 2 * np.arange(parts)[:, None]) / parts - 1).ravel()
    weights = np.tile(weights / parts, parts)
    at_nodes, at_points = (legendre.legvander(x, DEGREE) for x in (2 * _lobatto()[0] - 1, z))
    return (z + 1) / 2, weights / 2, np.linalg.solve(at_nodes.T, at_points.T)


class Mesh:
    """Functions of the share, as rows of values at the nodes.

    Divided by x(1 − x), the backward equation has constant coefficients, so Galerkin's method
    gives ∂f/∂t = x(1 − x)/w · (−∫ℓ′f′ / time_scale + growth ∫ℓf′) at a node of weight w and
    polynomial ℓ. Both ends absorb, since their rows are zero.

    Attributes:
        x: The points at which samples are weighed: the nodes, or finer points between 0 and 1.
        weights: Those that integrate over the points.
    """

    def __init__(self, layout: Layout) -> None:
        edges, (z, w, slopes) = layout.edges(), _lobatto()
        left, widths = edges[:-1, None], np.diff(edges)[:, None]
        self._panels = DEGREE * np.arange(len(widths))[:, None] + np.arange(DEGREE + 1)
        self.x = np.append((left + widths * z[:-1]).ravel(), 1.0)
        self.size, self.weights = len(self.x), self._joined((widths * w)[None])[0]
        self._mobility = self.x * (1 - self.x) / self.weights
        self._drift, self._growth = np.zeros((2, self.size, self.size))
        for k, width in enumerate(widths):
            own = slice(k * DEGREE, (k + 1) * DEGREE + 1)
            self._drift[own, own] -= (slopes.T * w) @ slopes / width * self._mobility[own]
            self._growth[own, own] += slopes.T * w * self._mobility[own]
        self._basis, self.flip = np.zeros(0), layout.flip
        if layout.points:
            z, w, self._basis = _gauss(layout.points)
            x, weights = (left + widths * z).ravel(), (widths * w).ravel()
            self._measure = (weights / (x * (1 - x))).reshape(len(widths), -1)
            self.x, self.weights = np.r_[0, x, 1], np.r_[0, weights, 0]

    def generator(self, drift: float, growth: float) -> np.ndarray:
        """The matrix G of ∂f/∂t = f G."""
        return drift * self._drift + (-growth if self.flip else growth) * self._growth

    def at_points(self, f: np.ndarray) -> np.ndarray:
        """Values at the nodes become values at the points."""
        if not self._basis.size:
            return f
        inner = f[:, self._panels].reshape(-1, DEGREE + 1) @ self._basis
        return np.concatenate([f[:, :1], inner.reshape(len(f), -1), f[:, -1:]], axis=1)

    def at_nodes(self, f: np.ndarray) -> np.ndarray:
        """The way back: a function with the same ends, and the same mean under a smooth law."""
        if not self._basis.size:
            return f
        inner = f[:, 1:-1].reshape(len(f), *self._measure.shape) * self._measure
        inner[:, 0] -= f[:, :1] * (self._basis[0] * self._measure[0])
        inner[:, -1] -= f[:, -1:] * (self._basis[-1] * self._measure[-1])
        sums = inner.reshape(-1, inner.shape[-1]) @ self._basis.T
        values = self._joined(sums.reshape(len(f), -1, DEGREE + 1)) * self._mobility
        values[:, 0], values[:, -1] = f[:, 0], f[:, -1]
        return values

    def masses_at_nodes(self, m: np.ndarray) -> np.ndarray:
        """The transpose of ``at_points``, for one row of probabilities on a mesh with points."""
        masses = self._joined((m[1:-1].reshape(self._measure.shape) @ self._basis.T)[None])
        masses[0, [0, -1]] += m[[0, -1]]
        return masses

    def masses_at_points(self, m: np.ndarray) -> np.ndarray:
        """The transpose of ``at_nodes``, likewise."""
        basis = self._basis
        inner = (m[0] * self._mobility)[self._panels] @ basis * self._measure
        return np.r_[m[0, 0] - inner[0] @ basis[0], inner.ravel(), m[0, -1] - inner[-1] @ basis[-1]]

    def _joined(self, parts: np.ndarray) -> np.ndarray:
        """Sums over each panel's nodes, added where two panels share one."""
        whole = np.zeros((len(parts), self._panels[-1, -1] + 1))
        whole[:, :-1] = parts[:, :, :-1].reshape(len(parts), -1)
        whole[:, DEGREE::DEGREE] += parts[:, :, -1]
        return whole


class Propagator:
    """f exp(t G) for any of the given waits t, by the binary digits of t.

    A short Taylor step is squared up. Unlike a sum over eigenfunctions, that keeps the relative
    accuracy of small entries, on which an unlikely sample depends. The squaring stops once it is
    cheaper to use the last power many times over, through the ``total`` of all samples' waits.
    """

    def __init__(
        self, generator: np.ndarray, waits: np.ndarray, usual: float, total: float
    ) -> None:
        norm = np.abs(generator).sum(0).max() * usual
        unit = usual / 2.0 ** math.ceil(math.log2(max(norm / _REACH, 1)))
        steps = np.floor(waits / unit * (1 + 1e-12))
        self._small, self._rest = generator * unit, waits / unit - steps
        self._rest[self._rest < 1e-11 * steps] = 0
        enough = max(math.frexp(8 * total / unit / len(generator))[1], 0) + 1
        places = 0.5 ** np.arange(min(math.frexp(steps.max())[1], enough))
        digits = np.floor(steps[:, None] * places)
        self._digits = np.c_[digits[:, :-1] % 2, digits[:, -1:]].astype(int)
        power = self._small / _TAYLOR
        for k in range(_TAYLOR - 1, -1, -1):
            power.flat[:: len(power) + 1] += 1
            if k:
                power = _product(self._small, power, DEGREE * (_TAYLOR - k), 0.0, 1 / k)[0]
        self._powers, band = {}, DEGREE * _TAYLOR
        for place, needed in enumerate(self._digits.any(0)):
            if place:  # an unlikely jump within a wait is made of likelier ones within its parts
                part = min(2.0**place / max(steps.min(), 1), 1)
                power, band = _product(power, power, band, 1e-20 * _NEGLIGIBLE**part)
            if needed:
                self._powers[place] = power

    def __call__(self, f: np.ndarray, which: int | np.ndarray, back: bool = True) -> np.ndarray:
        """Carry each row over the wait with this index: a function back, or masses forward."""
        digits, rest = self._digits[which], self._rest[which]
        repeats = (digits.max(0) if digits.ndim > 1 else digits).tolist()
        for place, power in self._powers.items():
            for done in range(repeats[place]):
                if digits.ndim > 1:
                    rows = digits[:, place] > done
                    f[rows] = f[rows] @ power
                else:
                    f = f @ (power if back else power.T)
        if digits.ndim == 1 and not rest:
            return f
        start, small, rest = f, self._small if back else self._small.T, rest[..., None]
        for k in range(_TAYLOR, 0, -1):
            f = start + (f @ small) * (rest / k)
        return f


def _product(
    a: np.ndarray, b: np.ndarray, band: int, least: float, factor: float = 1.0
) -> tuple[np.ndarray, int]:
    """For matrices that are zero beyond ``band`` from the diagonal: factor × ab, and its band.

    Entries below ``least`` are dropped. That keeps the band narrow where drift is slight, which is
    just where the mesh is large.
    """
    if len(a) < 3 * band + _BLOCK:
        whole = a @ b if factor == 1 else a @ b * factor
        if least:
            whole[np.abs(whole) < least] = 0
        return whole, 2 * band
    whole, widest = np.zeros(a.shape), 0
    for start in range(0, len(a), _BLOCK):
        rows, near, far = (
            slice(max(start - k * band, 0), start + _BLOCK + k * band) for k in range(3)
        )
        block = a[rows, near] @ b[near, far] * factor
        kept = np.abs(block) > least
        whole[rows, far], diagonal = block * kept, np.arange(len(block)) + start - far.start
        reach = diagonal - kept.argmax(1), kept.shape[1] - 1 - kept[:, ::-1].argmax(1) - diagonal
        widest = max(widest, int(np.max(reach)))
    return whole, min(widest, 2 * band)
