"""What every figure needs: sizes, resumable runs and the theory."""

import dataclasses
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

import voter_theory as vt
from validation.jobs import Simulation, simulate

R_D = 0.9
"""The paper does not state its amplitude; this is our choice."""

PERIODS = (0.5, 2.0, 8.0, 32.0, 128.0, 512.0, 2048.0)
CURVE = np.geomspace(0.3, 3500, 80)
FAMILIES = {"sine": vt.sine(R_D), "linear": vt.linear(R_D), "quadratic": vt.quadratic(R_D)}


@dataclasses.dataclass(frozen=True)
class Sizes:
    """How large a reproduction is."""

    N: int
    runs: int
    populations: tuple[int, ...]
    graphs: tuple[int, ...]


DEFAULT = Sizes(250, 3000, (50, 100, 250, 400), (125, 250, 500, 1000))
FULL = Sizes(500, 10_000, (50, 100, 200, 400, 500, 1000), (250, 500, 1000, 2000, 4000))


@dataclasses.dataclass(frozen=True)
class Study:
    """Runs simulations, each with a seed and a results file of its own."""

    sizes: Sizes
    folder: Path
    seed: int
    workers: int | None = None
    progress: bool | None = None

    def simulate(self, name: str, rate: vt.Rate, S: float, **options: Any) -> Simulation:
        """Forward runs by default. Figures that ask for the same ones share them."""
        options.setdefault("runs", self.sizes.runs)
        options.setdefault("method", "forward")
        if "network" not in options:
            options.setdefault("N", self.sizes.N)
        label = f"{name}-S{S:g}-N{options.get('N') or len(options['network'])}-seed{self.seed}"
        return simulate(
            rate,
            S,
            seed=self.seed_for(label),
            file=self.folder / f"{label}.runs",
            workers=self.workers,
            progress=self.progress,
            **options,
        )

    def seed_for(self, label: str) -> int:
        """A seed that depends on the study's and on a label."""
        entropy = np.random.SeedSequence([self.seed, zlib.crc32(label.encode())])
        return int(entropy.generate_state(1, np.uint64)[0] >> np.uint64(1))


def theory(rate: vt.Rate, S: float | np.ndarray, **options: Any) -> vt.Prediction:
    """``predict`` without its validity warnings: how far it fails is what the figures show."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vt.ValidityWarning)
        return vt.predict(rate, S, **options)
