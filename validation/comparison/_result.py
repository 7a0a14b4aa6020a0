"""What ``compare`` returns."""

import dataclasses
import itertools
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from validation.comparison._plot import qq, share_cdfs
from validation.comparison._rows import FALSE_ALARM, LEAST_RUNS, Row
from validation.jobs import Simulation, results_of
from voter_theory.display import Printed, Printout, figures
from voter_theory.prediction import Prediction, solution_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEANINGS = {
    "agrees": "every difference is within sampling noise",
    "finite-N": "some differences exceed sampling noise, but the finite-N error covers them",
    "disagrees": "sampling noise and the theory's finite-N error do not explain the differences",
    "inconclusive": f"the means cannot be tested without {LEAST_RUNS} or more runs, all finished",
}
_TOO_EARLY = "these runs record only the plain share, which follows the weighted one at later times"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison(Printed):
    """Theory against simulation.

    Attributes:
        prediction: The theory, for the whole numbers of agents that were simulated.
        simulation: The runs.
        rows: The table. Each row has the ``S``, the ``quantity``, its value in ``theory`` and
            in ``simulation``, the ``standard_error``, the largest difference that ``noise``
            explains, the further ``allowance`` for finite N, and a ``verdict``. A row about the
            share also has its time ``t``.
    """

    prediction: Prediction
    simulation: Simulation
    rows: tuple[Row, ...]
    _times: dict[float, float] = dataclasses.field(default_factory=dict)

    @property
    def verdict(self) -> str:
        """``"agrees"``, ``"finite-N"``, ``"disagrees"`` or ``"inconclusive"``.

        A theory that is right to within the allowance is said to disagree in fewer than one
        comparison in a thousand.
        """
        verdicts = {row.verdict for row in self.rows}
        if "disagrees" in verdicts:
            return "disagrees"
        if any(row.quantity in ("T", "mean") and row.verdict == "untested" for row in self.rows):
            return "inconclusive"
        return "finite-N" if "finite-N" in verdicts else "agrees"

    @property
    def agrees(self) -> bool:
        """Whether sampling noise and the finite-N error together explain every difference."""
        return self.verdict in ("agrees", "finite-N")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the runs' quantiles against the theory's on ``ax``, or a new figure; return it.

        For the law of the share it draws the two distribution functions at each time.
        """
        if self._times:
            return share_cdfs(self.prediction, self.simulation, self._times, ax)
        return qq(self.prediction, self.simulation, ax)

    def to_dict(self) -> dict[str, Any]:
        """The verdict and the table, as plain numbers and text."""
        facts = "S", "N", "method", "seed", "runs", "unfinished"
        return {
            "agrees": self.agrees,
            "verdict": self.verdict,
            **{name: np.asarray(getattr(self.simulation, name)).tolist() for name in facts},
            "rows": [dataclasses.asdict(row) | {"verdict": row.verdict} for row in self.rows],
        }

    def _printout(self) -> Printout:
        p, results = self.prediction, results_of(self.simulation)
        heading, reduction = results.heading, solution_of(p).reduction
        if reduction.model.network is not None:
            heading.append(f"theory: {p.method}, N_eff = {p.N_eff:.6g}")
        elif reduction.finite_size:
            heading.append("theory: with the finite-size correction")
        names = "theory", "simulation", "std. error", "difference", "noise", "allowance"
        table: list[tuple[str, ...]] = [("S", "t", "quantity", *names, "verdict")]
        for row in self.rows:
            values = (figures(x, ".5g") for x in (row.theory, row.simulation))
            when = ", ".join(map(figures, np.ravel(row.S))), figures(getattr(row, "t", 0))
            error = figures(row.standard_error, ".3g")
            table.append((*when, row.quantity, *values, error, *_differences(row), row.verdict))
        verdict = f"Verdict: {self.verdict}: {_MEANINGS[self.verdict]}"
        if self._times and self.verdict == "inconclusive" and self.simulation.runs >= LEAST_RUNS:
            verdict = f"Verdict: inconclusive: {_TOO_EARLY}"
        alarm = f"The chance of a false alarm is below {FALSE_ALARM:.1%}"
        notes = verdict, *(self._share_notes() if self._times else results.caveats), alarm
        lines = [line for note in notes for line in textwrap.wrap(f"{note}.", 100)]
        shown = [bool(reduction.model.shape), bool(self._times), *[True] * (len(names) + 2)]
        return Printout(heading, [list(itertools.compress(row, shown)) for row in table], lines)

    def _share_notes(self) -> list[str]:
        plain = np.isnan(np.asarray(self.simulation.xi)).any()
        notes = [f"The rows are about the {'plain' if plain else 'weighted'} share of opinion 1"]
        if np.inf in self._times:
            notes.append(f"The stationary law is that of the runs at time {self._times[np.inf]:g}")
        elif solution_of(self.prediction).endless:
            notes.append("The stationary law was not tested")
        return notes


def _differences(row: Row) -> list[str]:
    """The difference and its two limits: in per cent, but probabilities as they are."""
    relative = row.quantity in ("T", "T0", "T1", "variance", "std") and 0 < row.theory < np.inf
    relative &= not (hasattr(row, "t") and row.allowance > 10 * row.theory)  # at a very early time
    scale, style = (row.theory, ".1%") if relative else (1, ".4f")
    values = row.simulation - row.theory, row.noise, row.allowance
    return [figures(x / scale, "+" * (k == 0) + style) for k, x in enumerate(values)]
