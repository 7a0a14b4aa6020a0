"""What the audit found, in words, as data and as a plot."""

import dataclasses
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from voter_theory.display import Printed, Printout
from voter_theory.prediction import THEORY_TOLERANCE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOISE = 3  # standard errors; sampling goes further, on one side, once in 700 times
VERDICTS = {"right": "C0", "warned": "C1", "wrong in silence": "C3"}  # with their colours


@dataclasses.dataclass(frozen=True)
class Finding:
    """One model's T, or the share's variance if no consensus lasts, in theory and in simulation."""

    number: int
    model: str
    runs: int
    warned: bool
    theory: float
    simulation: float
    standard_error: float
    stated_error: float
    quantity: str = "T"

    @property
    def error(self) -> float:
        """Theory over simulation, less 1."""
        return self.theory / self.simulation - 1

    @property
    def noise(self) -> float:
        """The standard error of ``error``."""
        return self.standard_error / self.simulation * (1 + self.error)

    @property
    def verdict(self) -> str:
        if self.warned:
            return "warned"
        return "right" if self._within(THEORY_TOLERANCE) else "wrong in silence"

    @property
    def covered(self) -> bool:
        """Whether the stated error covers the actual one."""
        return self._within(self.stated_error)

    def _within(self, limit: float) -> bool:
        return abs(self.error) <= limit + NOISE * self.noise


@dataclasses.dataclass(frozen=True, repr=False)
class Audit(Printed):
    """The findings for the models of one seed."""

    seed: int
    findings: tuple[Finding, ...]

    @property
    def counts(self) -> dict[str, int]:
        """How many models got each verdict."""
        return {name: sum(each.verdict == name for each in self.findings) for name in VERDICTS}

    @property
    def understated(self) -> int:
        """How many have an error beyond the stated one."""
        return sum(not each.covered for each in self.findings)

    def records(self) -> list[dict[str, object]]:
        """A row for each model."""
        names = "error", "verdict", "covered"
        return [dataclasses.asdict(x) | {k: getattr(x, k) for k in names} for x in self.findings]

    def to_dict(self) -> dict[str, object]:
        counts = {name.replace(" ", "_"): count for name, count in self.counts.items()}
        return {
            "seed": self.seed,
            **counts,
            "understated": self.understated,
            "models": self.records(),
        }

    def plot(self, ax: "Axes") -> None:
        """The actual error against the stated one, with bars of two standard errors."""
        least, most = 1e-3, 1.0
        for name, colour in VERDICTS.items():
            rows = [
                (x.stated_error, abs(x.error), 2 * x.noise)
                for x in self.findings
                if x.verdict == name
            ]
            stated, actual, bars = np.reshape(rows, (-1, 3)).T
            label = f"{name} ({len(rows)})"
            stated = stated.clip(least, most)
            ax.vlines(
                stated,
                np.maximum(actual - bars, 0),
                actual + bars,
                color=colour,
                lw=0.5,
                alpha=0.25,
            )
            ax.plot(stated, actual, ".", color=colour, ms=4, label=label)
        line = np.geomspace(least, most, 200)
        ax.plot(line, line, color="0.3", lw=1, label="actual = stated")
        for rule in ax.axhline, ax.axvline:
            rule(THEORY_TOLERANCE, color="0.3", lw=0.8, linestyle=":")
        ax.set(
            xscale="log",
            xlim=(0.8 * least, 1.25 * most),
            xlabel="stated error",
            ylabel="actual error",
        )
        ax.set_yscale("symlog", linthresh=THEORY_TOLERANCE, linscale=1.5)
        ax.set_ylim(0, max(most, *(1.2 * abs(each.error) for each in self.findings)))
        ax.set_yticks(ticks := [0, 0.025, 0.05, 0.1, 0.3, 1], [f"{x * 100:g}%" for x in ticks])
        ax.set_xticks(ticks := [1e-3, 0.01, 0.05, 1], [f"{x * 100:g}%" for x in ticks])
        ax.legend(loc="upper left", fontsize="small")

    def _printout(self) -> Printout:
        total = len(self.findings)
        rows = [("verdict", "models", "share")]
        rows += [(name, str(count), f"{count / total:.1%}") for name, count in self.counts.items()]
        median, high = np.percentile([each.noise for each in self.findings], [50, 90])
        summary = (
            f"Right means no warning, and T within {THEORY_TOLERANCE:.0%} of the runs' mean, give "
            f"or take {NOISE} standard errors; where no consensus lasts, the share's variance "
            f"stands for T. The standard error is {median:.1%} in the median, "
            f"and under {high:.1%} for nine models in ten. The stated error covers the actual one "
            f"for {total - self.understated} of the {total}."
        )
        listed = [
            f"Model {x.number}, {x.verdict}: {x.error:+.1%} ± {x.noise:.1%}, stated "
            f"{x.stated_error:.1%}: {x.model}"
            for x in self.findings
            if x.verdict == "wrong in silence" or not x.covered
        ]
        notes = [line for text in (summary, *listed) for line in textwrap.wrap(text, 100)]
        return Printout([f"{total} random models, seed {self.seed}"], rows, notes)
