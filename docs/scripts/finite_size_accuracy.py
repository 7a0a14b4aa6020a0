"""Print the table of docs/theory/finite-size.md: the theory against exact simulation."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import validation
import voter_theory as vt

# The three families get the most periods and runs; the other cases get fewer.
PERIODS, RUNS = [2, 32, 128, 512, 2048, np.inf], 100_000
FEW_PERIODS, FEW_RUNS = [32, 512], 40_000


def cases() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row's name and model."""
    sine = {"rate": vt.sine(0.9), "S": FEW_PERIODS, "N": 50}
    for family in (vt.sine, vt.linear, vt.quadratic):
        yield f"`{family.__name__}(0.9)`", sine | {"rate": family(0.9), "S": PERIODS}
    yield "`N=100`", sine | {"N": 100}
    yield "`N=20`", sine | {"N": 20}
    yield "`x0=0.2`", sine | {"x0": 0.2}
    yield "`x0=0.04`", sine | {"x0": 0.04}
    yield "`shares=[0.5, 0.3, 0.2]`", sine | {"shares": [0.5, 0.3, 0.2]}
    yield (
        "rate 0.05 on a tenth of the period, else 1",
        sine | {"rate": vt.steps([0, 0.1, 1], [0.05, 1])},
    )
    for name, (first, second) in {"alike": (0.5, 0.5), "opposed": (1.0, 0.0)}.items():
        groups = [
            vt.Group(vt.sine(0.9), FEW_PERIODS, share=0.4, x0=first),
            vt.Group(vt.constant(0.5), FEW_PERIODS, share=0.6, x0=second),
        ]
        yield f"40% `sine(0.9)`, 60% at rate 0.5, opinions {name}", {"rate": groups, "N": 50}
    yield "`x0=lambda s: s >= 0.5`", sine | {"x0": lambda s: s >= 0.5}
    yield "`selection=0.04`", sine | {"selection": 0.04}


def row(name: str, model: dict[str, Any], seed: int) -> str:
    """The errors in percent, each at the S where it is largest."""
    plain, corrected = (vt.predict(**model, finite_size=flag) for flag in (False, True))
    runs = RUNS if model.get("S") is PERIODS else FEW_RUNS
    sample = validation.simulate(**model, runs=runs, seed=seed)
    cells = [name, _worst(plain.T / sample.T)]
    for quantity in ("T", "T0", "T1", "std"):
        exact = getattr(sample, quantity)
        noise = 100 * np.max(sample.standard_error(quantity) / exact)
        cells.append(f"{_worst(getattr(corrected, quantity) / exact)} ± {noise:.1f}")
    return "| " + " | ".join(cells) + " |"


def _worst(ratio: np.ndarray) -> str:
    return f"{100 * max(ratio - 1, key=abs):+.1f}".replace("-", "−")


if __name__ == "__main__":
    warnings.simplefilter("ignore", vt.ValidityWarning)
    print("| Case | `T`, uncorrected | `T` | `T0` | `T1` | `std` |\n|---|--:|--:|--:|--:|--:|")
    for seed, (name, model) in enumerate(cases()):
        print(row(name, model, seed), flush=True)
