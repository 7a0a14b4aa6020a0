"""Draw the figures, and write their numbers and the verdict on each claim beside them."""

import os
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from validation.figures import _correlated, _periods, _scaling
from validation.figures._study import DEFAULT, FULL, R_D, Sizes, Study
from voter_theory.display import records_as_csv, save_figure, write_file
from voter_theory.errors import InputError
from voter_theory.numerics import whole

FIGURES = {
    "time": _periods.time,
    "distribution": _periods.distribution,
    "variance": _periods.variance,
    "exit": _correlated.exit_probability,
    "conditional": _correlated.conditional,
    "size": _scaling.size,
    "networks": _scaling.networks,
}


def reproduce(
    folder: str | os.PathLike[str],
    full: bool = False,
    only: Sequence[str] | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | None = None,
    sizes: Sizes | None = None,
) -> str:
    """Write NAME.png and NAME.csv for each figure, and return the claims as a Markdown table.

    The runs are kept under ``folder/runs``, so an interrupted reproduction resumes.
    """
    for name in set(only or ()) - set(FIGURES):
        raise InputError(
            f"there is no figure {name!r:.40}", f"choose from {', '.join(FIGURES)}", argument="only"
        )
    folder, sizes = Path(folder), sizes or (FULL if full else DEFAULT)
    study = Study(sizes, folder / "runs", whole(seed, "seed", 0), workers, progress)
    study.folder.mkdir(parents=True, exist_ok=True)
    claims = []
    for name in only or FIGURES:
        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        points, tested = FIGURES[name](study, figure)
        population = "" if name in ("size", "networks") else f", $N$ = {sizes.N}"
        figure.suptitle(f"$r_d$ = {R_D}{population}; symbols are simulation", fontsize="medium")
        save_figure(figure, folder / f"{name}.png")
        write_file(folder / f"{name}.csv", records_as_csv(points).encode())
        claims += tested
    rows = [f"| {c.statement} | {'yes' if c.held else '**no**'} | {c.evidence} |" for c in claims]
    table = "\n".join(["| The paper's claim | Held | Evidence |", "|---|---|---|", *rows])
    if not only:
        write_file(folder / "claims.md", f"{table}\n".encode())
    return table
