"""Internal. Speed, as ratios measured side by side."""

from collections.abc import Sequence

from validation.bench import _simulators, _theory
from validation.bench._measurement import Measurement
from voter_theory.errors import InputError

__all__ = ["Measurement", "run"]

_SUITES = {"theory": _theory.run, "simulators": _simulators.run}


def run(quick: bool = False, only: Sequence[str] | None = None) -> list[Measurement]:
    """Every benchmark, or those of the suites named."""
    for name in set(only or ()) - set(_SUITES):
        raise InputError(
            f"there is no benchmark {name!r:.40}",
            f"choose from {', '.join(_SUITES)}",
            argument="only",
        )
    return [row for name in only or _SUITES for row in _SUITES[name](quick)]
