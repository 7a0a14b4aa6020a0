"""The CSV, tables and figures that the command line writes."""

import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from validation.jobs import Simulation
from voter_theory.display import Printout, csv_cell, csv_text, figures
from voter_theory.errors import AccuracyWarning, InputError, warn

_CELLS = 100_000  # of CSV, formatted at a time
_MOST_PATHS = 8
_MOST_TIMES = 1_000_000  # in a histogram


def runs_as_csv(r: Simulation) -> Iterator[str]:
    """A row for each run, in pieces. Trajectories add a column for each recorded time."""
    recorded = [] if r.trajectory_times is None else r.trajectory_times.tolist()
    names = [
        "S",
        "run",
        "time",
        "winner",
        *(f"{x}({t:.12g})" for x in ("x", "xi") for t in recorded),
    ]
    yield csv_text([names])
    step = _CELLS // len(names) + 1
    for point, periods in enumerate(r._job.periods):
        for first in range(0, r.runs, step):
            columns = (each[point, first : first + step].tolist() for each in r._runs.values())
            yield csv_text(
                [csv_cell(periods), run, time, winner, *(x for path in paths for x in path)]
                for run, (time, winner, *paths) in enumerate(zip(*columns, strict=True), first)
            )


def measurements_as_text(measurements: Sequence[Any]) -> str:
    """A table of benchmarks, with their notes numbered below it."""
    notes = list(dict.fromkeys(each.note for each in measurements if each.note))
    rows = [["benchmark", "ours", "peer", "unit", "ratio", "target", "met", "note"]]
    for each in measurements:
        ours, peer, ratio, target = (
            "-" if x is None else np.format_float_positional(x, 3, False, False, "-")
            for x in (each.ours, each.peer, each.ratio, each.target)
        )
        met = "" if "-" in (ratio, target) else "yes" if each.ratio >= each.target else "no"
        note = str(notes.index(each.note) + 1) if each.note else ""
        rows.append([each.name, ours, peer, each.unit, ratio, target, met, note])
    return Printout([], rows, [f"{k}. {note}" for k, note in enumerate(notes, 1)]).text()


def warn_of_unfinished(r: Simulation) -> None:
    """Say so on standard error, whatever the format of the output."""
    if r._unfinished.any():
        warn(AccuracyWarning(r._caveat))


def check_plot(path: str | None, results: str | None) -> None:
    """Refuse a figure that could not be saved, before the runs and not after."""
    if path is None:
        return
    from matplotlib.backend_bases import FigureCanvasBase

    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
    if (target.suffix[1:].lower() or "png") not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot draw {path}: end its name in .png, .pdf or .svg")
    if results is not None and Path(results).resolve() == target:
        raise InputError("--plot would overwrite the results file", "give it another name")


def panels(r: Simulation) -> list[Callable[[Any], Any]]:
    """What there is to draw of some runs."""
    return [functools.partial(draw, r) for draw in (_histogram, _paths)[: 1 + (r.x is not None)]]


def _histogram(r: Simulation, ax: Any) -> None:
    for periods, times in zip(r._job.periods, r._runs["times"][:, :_MOST_TIMES], strict=True):
        counts, edges = np.histogram(times[times < np.inf], min(60, 1 + int(len(times) ** 0.5)))
        label = f"$S$ = {', '.join(map(figures, periods))}"
        ax.stairs(counts / len(times) / np.diff(edges), edges, label=label)
    ax.set(xlabel="consensus time", ylabel="probability density", xlim=(0, None))
    ax.legend(title=f"{r.runs:,} {r.method} runs")


def _paths(r: Simulation, ax: Any) -> None:
    for run in range(min(r.runs, _MOST_PATHS)):
        for name, label, style in ("x", "$x$", "-"), ("xi", r"$\xi$", ":"):
            path = r._runs[name][0, run]
            ax.plot(r.trajectory_times, path, style, color=f"C{run}", lw=1, label=label * (not run))
    ax.set(xlabel="time", ylabel="share of opinion 1", ylim=(0, 1))
    ax.legend()
