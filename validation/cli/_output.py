"""The CSV, tables and figures that the command line writes."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from validation.jobs import Simulation, results_of
from voter_theory.display import Printout, csv_cell, csv_text, save_panels
from voter_theory.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from validation.bench import Measurement

_CELLS = 100_000  # of CSV, formatted at a time
_MOST_PATHS = 8
_MOST_TIMES = 1_000_000  # in a histogram


def runs_as_csv(r: Simulation) -> Iterator[str]:
    """A row for each run, in pieces. Trajectories add a column for each time and band."""
    recorded = [] if r.trajectory_times is None else r.trajectory_times.tolist()
    paths = [f"{x}({t:.12g})" for x in ("x", "xi") for t in recorded]
    paths += [f"x({t:.12g})[{band}]" for t in recorded for band in _band_names(r)]
    yield csv_text([["S", "run", "time", "winner", *paths]])
    results, step = results_of(r), _CELLS // (4 + len(paths)) + 1
    for point, periods in enumerate(results.job.periods):
        for first in range(0, r.runs, step):
            pieces = (each[point, first : first + step] for each in results.runs.values())
            columns = ((x.reshape(len(x), -1) if x.ndim > 2 else x).tolist() for x in pieces)
            yield csv_text(
                [csv_cell(periods), run, time, winner, *(x for path in paths for x in path)]
                for run, (time, winner, *paths) in enumerate(zip(*columns, strict=True), first)
            )


def measurements_as_text(measurements: Sequence["Measurement"]) -> str:
    """A table of benchmarks, with their notes numbered below it."""
    notes = list(dict.fromkeys(each.note for each in measurements if each.note))
    rows = [["benchmark", "ours", "peer", "unit", "ratio", "target", "met", "note"]]
    for each in measurements:
        ours, peer, ratio, target = (
            "-" if x is None else np.format_float_positional(x, 3, False, False, "-")
            for x in (each.ours, each.peer, each.ratio, each.target)
        )
        met = (
            "" if not (each.ratio and each.target) else "yes" if each.ratio >= each.target else "no"
        )
        note = str(notes.index(each.note) + 1) if each.note else ""
        rows.append([each.name, ours, peer, each.unit, ratio, target, met, note])
    return Printout([], rows, [f"{k}. {note}" for k, note in enumerate(notes, 1)]).text()


def check_plot(path: str | None, results: str | None) -> None:
    """Refuse a figure that could not be saved, before the runs and not after."""
    if path is None:
        return
    from matplotlib.backend_bases import FigureCanvasBase

    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"cannot draw {path!r}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
    if (target.suffix[1:].lower() or "png") not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot draw {path}: end its name in .png, .pdf or .svg")
    if results is not None and Path(results).resolve() == target:
        raise InputError("--plot would overwrite the results file", "give it another name")


def plot_runs(r: Simulation, path: str) -> None:
    """Save what there is to draw of some runs."""
    drawings = [_histogram] * bool(r.x is None or (r.winners >= 0).any())
    drawings += [_paths] * (r.x is not None) + [_by_band] * (r.bands is not None)
    save_panels([functools.partial(draw, r) for draw in drawings], path)


def _histogram(r: Simulation, ax: "Axes") -> None:
    for sample in results_of(r).samples:
        times = sample.times[:_MOST_TIMES]
        counts, edges = np.histogram(times[times < np.inf], min(60, 1 + int(len(times) ** 0.5)))
        ax.stairs(counts / len(times) / np.diff(edges), edges, label=f"$S$ = {sample.label}")
    ax.set(xlabel="consensus time", ylabel="probability density", xlim=(0, None))
    ax.legend(title=f"{r.runs:,} {r.method} runs")


def _paths(r: Simulation, ax: "Axes") -> None:
    times = np.asarray(r.trajectory_times)
    for run in range(min(r.runs, _MOST_PATHS)):
        for name, label, style in ("x", "$x$", "-"), ("xi", r"$\xi$", ":"):
            path = results_of(r).runs[name][0, run]
            ax.plot(times, path, style, color=f"C{run}", lw=1, label=label * (not run))
    ax.set(xlabel="time", ylabel="share of opinion 1", ylim=(0, 1))
    ax.legend(title=f"$S$ = {results_of(r).samples[0].label}")


def _by_band(r: Simulation, ax: "Axes") -> None:
    from matplotlib import colormaps

    sample, names = results_of(r).samples[0], _band_names(r, ".3g")
    shares = sample.share("x_by_band")[0]
    named = set(np.linspace(0, len(names) - 1, _MOST_PATHS).round().tolist())
    for k, colour in enumerate(colormaps["viridis"](np.linspace(0, 0.9, len(names)))):
        label = names[k].replace(":", " to ") * (k in named)
        ax.plot(np.asarray(r.trajectory_times), shares[:, k], color=colour, lw=1.2, label=label)
    ax.set(xlabel="time", ylabel="mean share of opinion 1", ylim=(0, 1))
    ax.legend(title=f"phase, at $S$ = {sample.label}")


def _band_names(r: Simulation, style: str = ".6g") -> list[str]:
    edges = results_of(r).job.bands or []
    return [f"{low:{style}}:{high:{style}}" for low, high in itertools.pairwise(edges)]
