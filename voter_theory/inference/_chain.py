"""The likelihood of the hidden Markov chain: a diffusing share, seen through binomial samples."""

import math

import numpy as np
from scipy import special

from voter_theory.inference._logistic import without_drift
from voter_theory.inference._mesh import DEGREE, Layout, Mesh, Propagator
from voter_theory.inference._samples import Samples

TOLERANCE = 1e-3
FINER = 2**0.5
MOST_NODES = 1500
_PANEL, _WIDEST = 6.0, 0.8  # a panel's width: in widths of what it must resolve, and in angle
_MOST_CELLS = 4_000_000
_KEPT = 6  # meshes, the last used


class Chain:
    """The likelihood of some samples, for any drift = 1/time_scale and growth.

    Attributes:
        fineness: How many times narrower than usual the panels are. ``settle`` raises it.
    """

    def __init__(self, samples: Samples, fineness: float = 1.0) -> None:
        s = self.samples = samples
        self.fineness = fineness
        self._waits, which, counts = np.unique(s.wait[s.later], False, True, True)
        self._usual = self._waits[counts.argmax()] if len(counts) else 1.0
        which = np.r_[np.zeros(s.steps[0].stop, int), which]
        self._which = [w[0] if (w == w[0]).all() else w for w in (which[x] for x in s.steps)]
        _, self._kinds, self._kind = np.unique(s.k + 1j * s.n, True, True)
        starts = [step.start for step in s.steps]
        self._worst = np.c_[np.maximum.reduceat(s.n, starts), np.minimum.reduceat(s.wait, starts)]
        n = s.n[s.n > 0]
        angle = 2 * np.arcsin(np.sqrt(s.k[s.n > 0] / n))
        self._hull = (angle - 6 / np.sqrt(n)).min(), (angle + 6 / np.sqrt(n)).max()
        self._constant = s.constant + s.total(s.best)
        self._meshes: dict[Layout, tuple[Mesh, np.ndarray | None]] = {}

    def __call__(self, drift: float, growth: float, layout: Layout | None = None) -> np.ndarray:
        """Each series' log-likelihood."""
        s = self.samples
        if math.isinf(growth):
            first, ends = s.steps[0], s.ends_at(growth > 0)
            start = special.betaln(s.k[first] + 1, s.n[first] - s.k[first] + 1)
            return np.where(ends, s.constant + start, -np.inf)
        if drift == 0 or len(s.steps) == 1:
            parts = without_drift(s, growth, int(60 * self.fineness))[1]
            return parts.max(1) + np.log(np.exp(parts - parts.max(1)[:, None]).sum(1))
        mesh, table = self._mesh(layout or self.layout(drift, growth))
        carry = self._propagator(mesh, drift, growth)
        f, scales = np.ones((0, mesh.size)), np.ones(len(s.t))
        for step, which in zip(s.steps[::-1], self._which[::-1], strict=True):
            seen = self._seen(mesh, step) if table is None else table[self._kind[step]]
            if len(f):
                seen[: len(f)] *= mesh.at_points(f)
            scale = scales[step] = (
                np.abs(seen @ mesh.weights + 1e-9 * (seen[:, 0] + seen[:, -1])) + 1e-300
            )
            if step.start:
                f = carry(mesh.at_nodes(seen / scale[:, None]), which)
        scales[step] = np.abs(seen @ mesh.weights) + 1e-300
        return self._constant + s.total(np.log(scales))

    def settle(
        self, drift: float, growth: float, aim: float = TOLERANCE / 3
    ) -> tuple[float, float]:
        """The log-likelihood and its error. The panels narrow until a finer mesh agrees."""
        value, error = self(drift, growth), math.inf
        while self.fineness < 30 and not math.isinf(growth):
            coarse = self.layout(drift, growth)
            self.fineness *= FINER
            if drift and self.layout(drift, growth).width > coarse.width / 1.15:
                self.fineness /= FINER
                if error == math.inf:  # no finer mesh is allowed, so compare with a coarser one
                    rough = self(drift, growth, coarse._replace(width=coarse.width * 1.2))
                    error = np.abs(value - rough).sum()
                break
            before, value = value, self(drift, growth)
            if (error := np.abs(value - before).sum()) < aim:
                self.fineness /= FINER
                break
        return float(value.sum()), 0.0 if math.isinf(growth) else float(error)

    def layout(self, drift: float, growth: float, both: bool = False) -> Layout:
        """Panels for the narrowest function that the backward pass meets, by Kalman's variances.

        The numbers are rounded, so that nearby parameters share a mesh. With ``both``, it
        serves the forward pass too.
        """
        carried = sharpest = 10.0
        passes = [self._worst[::-1], np.c_[self._worst[:, 0], np.roll(self._worst[:, 1], -1)]]
        for steps in passes[: 1 + both]:
            spread = 10.0
            for n, wait in steps.tolist():
                spread = 1 / (1 / spread + n)
                sharpest, spread = min(sharpest, spread), spread + 2 * drift * wait
                carried = min(carried, spread) if wait else carried
        points = both or 2 * sharpest < min(carried / 2, 0.01)
        narrowest = carried if points else min(carried, 2 * sharpest)
        width = _rounded(min(_PANEL * narrowest**0.5, _WIDEST) / self.fineness, 4)
        # Looking back, selection squeezes everything towards 0 until drift blurs it.
        blur = drift / abs(growth) / min(narrowest, (_WIDEST / _PANEL) ** 2) if growth else 1.0
        shrunk = math.exp(-abs(growth) * self.samples.elapsed.max())
        squeeze = _rounded(min(max(blur + shrunk, 1e-14), 1) ** 0.5, 1)
        margin = 1 / _rounded(1 / (3 * math.sqrt(drift * self._waits.max(initial=0)) + width), 1)
        low, high = self._hull if growth >= 0 else np.pi - np.array(self._hull[::-1])
        low, high = max(low - margin, 0.0), min(high + margin, np.pi)
        if both:  # selection may carry the share beyond all samples
            high = min(high + abs(growth) * self.samples.elapsed.max() / 2, np.pi)
            squeeze = max(squeeze, 1e-3)
        extent = (
            high
            - low
            + (math.asinh(1 / squeeze) - math.asinh(low / squeeze)) / 1.5 * (low < 1 > squeeze)
        )
        width = max(width, extent * DEGREE / MOST_NODES)
        count = DEGREE + 2 + 1.5 * self.fineness * width / sharpest**0.5
        return Layout(
            width, low, high, squeeze, points * 4 * math.ceil(count / 4), both, growth < 0
        )

    def posterior(self, drift: float, growth: float) -> tuple[np.ndarray, np.ndarray]:
        """For one series: increasing shares, and their chances given all samples, at each time."""
        s = self.samples
        if drift == 0:
            z, parts = without_drift(s, growth, 2000)
            x = special.expit(z + growth * s.elapsed[:, None])
            return x, np.broadcast_to(special.softmax(parts), x.shape)
        layout = self.layout(drift, growth, both=True)
        mesh = Mesh(layout._replace(points=max(4 * layout.points, 200)))
        carry, seen = self._propagator(mesh, drift, growth), self._seen(mesh, slice(None))
        chances = seen.copy()
        for j in range(len(seen) - 1, 0, -1):
            f = mesh.at_nodes(chances[j : j + 1] / np.abs(chances[j]).max())
            chances[j - 1] *= mesh.at_points(carry(f, self._which[j]))[0]
        masses = mesh.weights
        for j in range(len(seen)):
            chances[j] *= masses
            if j + 1 < len(seen):
                masses = mesh.masses_at_nodes(masses * seen[j] / (masses @ seen[j]))
                masses = mesh.masses_at_points(carry(masses, self._which[j + 1], back=False))
        chances /= chances.sum(1, keepdims=True)
        x, chances = (1 - mesh.x[::-1], chances[:, ::-1]) if mesh.flip else (mesh.x, chances)
        return np.broadcast_to(x, chances.shape), chances

    def _propagator(self, mesh: Mesh, drift: float, growth: float) -> Propagator:
        total = self.samples.wait.sum()
        return Propagator(mesh.generator(drift, growth), self._waits, self._usual, total)

    def _mesh(self, layout: Layout) -> tuple[Mesh, np.ndarray | None]:
        """A mesh, and the chances of each distinct sample on it unless they are too many."""
        found = self._meshes.pop(layout, None)
        if found is None:
            mesh = Mesh(layout)
            fits = len(self._kinds) * len(mesh.x) < _MOST_CELLS
            found = mesh, self._seen(mesh, self._kinds) if fits else None
        self._meshes = dict([*self._meshes.items(), (layout, found)][-_KEPT:])
        return found

    def _seen(self, mesh: Mesh, which: slice | np.ndarray) -> np.ndarray:
        """The chance of each sample at each point, over its greatest."""
        s = self.samples
        logs = np.log(np.maximum([mesh.x, 1 - mesh.x], 1e-300))[:: -1 if mesh.flip else 1]
        exponent = np.c_[s.k[which], s.n[which] - s.k[which]] @ logs - s.best[which, None]
        return np.exp(np.maximum(exponent, -340))


def _rounded(value: float, steps: int) -> float:
    """Down to a power of 2^(1/steps)."""
    return 2 ** (math.floor(steps * math.log2(value) + 1e-9) / steps)
