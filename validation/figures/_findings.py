"""What a figure found: its points, and the claims that they test."""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from validation.jobs import Simulation
from voter_theory import Prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CLOSE = 0.05
"""The relative difference up to which the paper's "excellent agreement" is taken to hold."""

NOISE = 3.5
"""Standard errors that chance explains. Among 40 points, one exceeds it 2% of the time."""

Point: TypeAlias = dict[str, Any]
"""A row of a figure's CSV file: labels and numbers."""


class Claim(NamedTuple):
    """A statement of the paper, in our words, and what the runs say of it."""

    statement: str
    held: bool | np.bool_
    evidence: str


class Points(list[Point]):
    """Simulated values, with their standard errors and the theory's values."""

    def column(self, name: str = "simulation") -> np.ndarray:
        return np.array([point[name] for point in self])

    @property
    def slack(self) -> np.ndarray:
        """How far chance may have moved each value."""
        return NOISE * self.column("standard_error")

    def draw(self, ax: "Axes", x: str, marker: str, label: str, color: str | None = None) -> None:
        at, y, error = map(self.column, (x, "simulation", "standard_error"))
        ax.errorbar(at, y, error, ls="", mfc="none", marker=marker, label=label, color=color)

    def agreement(self, statement: str, power: float = 1) -> Claim:
        """Whether every point is close to the theory, as a time if it is a time to some power."""
        ratio = self.column() / self.column("theory")
        error = self.column("standard_error") / self.column("theory")
        return Claim(
            statement,
            np.all(abs(ratio - 1) <= power * CLOSE + NOISE * error),
            f"simulation / theory from {ratio.min():.3f} to {ratio.max():.3f} at {len(ratio)} "
            f"points (standard errors up to {error.max():.3f})",
        )

    def exponent(self, name: str = "simulation") -> float:
        """The least-squares slope of a column's logarithm against ln N."""
        return float(np.polyfit(np.log(self.column("N")), np.log(self.column(name)), 1)[0])


Findings: TypeAlias = tuple[Points, list[Claim]]


def measured(runs: Simulation, p: Prediction, quantity: str, **labels: str | float) -> Point:
    """One quantity of some runs, beside its prediction."""
    return labels | {
        "quantity": quantity,
        "runs": runs.runs,
        "simulation": float(getattr(runs, quantity)),
        "standard_error": float(runs.standard_error(quantity)),
        "theory": float(p.std**2 if quantity == "variance" else getattr(p, quantity)),
    }
