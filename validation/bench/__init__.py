"""Internal. Speed, as ratios measured side by side."""

from collections.abc import Sequence

from validation.bench import _fitting, _lives, _simulators, _theory
from validation.bench._measurement import Measurement
from voter_theory.display import progress_bar
from voter_theory.errors import InputError

__all__ = ["Measurement", "run"]

_SUITES = {"theory": _theory, "simulators": _simulators, "lives": _lives, "fit": _fitting}


def run(quick: bool = False, only: Sequence[str] | None = None) -> list[Measurement]:
    """Every benchmark, or those of the suites named."""
    for name in set(only or ()) - set(_SUITES):
        raise InputError(
            f"there is no benchmark {name!r:.40}",
            f"choose from {', '.join(_SUITES)}",
            argument="only",
        )
    suites, rows = [_SUITES[name] for name in only or _SUITES], []
    with progress_bar(None, sum(suite.COUNT for suite in suites), "benchmarks") as advance:
        for row in (row for suite in suites for row in suite.run(quick)):
            rows.append(row)
            advance(1)
    return rows
