"""What every figure needs: sizes, resumable runs, and a form for what it found."""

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
FAMILIES = {"sine": vt.sine(R_D), "linear": vt.linear(R_D), "quadratic": vt.quadratic(R_D)}

CLOSE = 0.05
"""The relative difference up to which the paper's "excellent agreement" is taken to hold."""

NOISE = 3.5
"""Standard errors that chance explains. Among 40 points, one exceeds it 2% of the time."""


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
class Claim:
    """A statement of the paper, in our words, and what the runs say of it."""

    statement: str
    held: bool
    evidence: str


@dataclasses.dataclass(frozen=True)
class Findings:
    """A figure's numbers, a record for each point, and the claims that they test."""

    records: list[dict[str, Any]]
    claims: list[Claim]


@dataclasses.dataclass(frozen=True)
class Study:
    """Runs simulations, each with a seed and a results file of its own."""

    sizes: Sizes
    folder: Path
    seed: int
    workers: int | None = None
    progress: bool | None = None

    def simulate(self, name: str, rate: Any, S: float, **options: Any) -> Simulation:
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


def theory(rate: Any, S: Any, **options: Any) -> vt.Prediction:
    """``predict`` without its validity warnings: how far it fails is what the figures show."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vt.ValidityWarning)
        return vt.predict(rate, S, **options)


def measured(runs: Simulation, p: vt.Prediction, quantity: str, **labels: Any) -> dict[str, Any]:
    """The record of one point."""
    return labels | {
        "quantity": quantity,
        "runs": runs.runs,
        "simulation": float(getattr(runs, quantity)),
        "standard_error": float(runs.standard_error(quantity)),
        "theory": float(p.std**2 if quantity == "variance" else getattr(p, quantity)),
    }


def column(records: list[dict[str, Any]], name: str) -> np.ndarray:
    """One field of every record."""
    return np.array([record[name] for record in records])


def draw_points(ax: Any, records: list[dict[str, Any]], x: str, **style: Any) -> None:
    """Simulated values with their standard errors."""
    y, error = column(records, "simulation"), column(records, "standard_error")
    ax.errorbar(column(records, x), y, error, linestyle="", markerfacecolor="none", **style)


def agreement(statement: str, records: list[dict[str, Any]], power: float = 1) -> Claim:
    """Whether every point is close to the theory, as a time if it is a time to some power."""
    ratio = column(records, "simulation") / column(records, "theory")
    error = column(records, "standard_error") / column(records, "theory")
    return Claim(
        statement,
        bool(np.all(abs(ratio - 1) <= power * CLOSE + NOISE * error)),
        f"simulation / theory from {ratio.min():.3f} to {ratio.max():.3f} at {len(ratio)} points "
        f"(standard errors up to {error.max():.3f})",
    )


def exponent(N: np.ndarray, T: np.ndarray) -> float:
    """The least-squares slope of ln T against ln N."""
    return float(np.polyfit(np.log(N), np.log(T), 1)[0])
