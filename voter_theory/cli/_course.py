"""``voter-theory course``: the law of the share at a list of times."""

import argparse
import functools

import numpy as np

from voter_theory import plots
from voter_theory.display import csv_text, json_text, save_panels
from voter_theory.errors import InputError
from voter_theory.numerics import whole
from voter_theory.prediction import (
    Prediction,
    course_printout,
    course_rows,
    horizon,
    solution_of,
)

_MOST_POINTS = 10_000


def add_course_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags for the times and the output."""
    add = command.add_argument_group("times, listed or evenly spaced from 0").add_argument
    add("-t", nargs="+", type=float, help="the times, from 0 to inf")
    add("--to", dest="last", type=float, metavar="T", help="the last (default: 95%% have agreed)")
    add("--points", type=int, help="how many (default 11)")
    group = command.add_argument_group("output")
    add = group.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print JSON, keyed by the attributes' names")
    add("--csv", action="store_true", help="print CSV, a row for each time")
    add = group.add_argument
    add("--plot", metavar="FILE", help="also save the fan of quantiles, as .png, .pdf or .svg")
    add("--quantiles", nargs="+", type=float, default=[], metavar="Q", help="add these quantiles")


def report_course(p: Prediction, flags: argparse.Namespace) -> None:
    """Print the table, JSON or CSV, and save any plot."""
    t = _times(p, flags)
    c = p.at(t.reshape(-1, *[1] * len(solution_of(p).model.shape)))
    quantiles = {str(q): c.quantile(q) for q in flags.quantiles}
    if flags.json:
        extras = {"S": p.S} | ({"quantile": quantiles} if quantiles else {})
        print(json_text(c.to_dict() | extras))
    elif flags.csv:
        print(csv_text(course_rows(c, quantiles)), end="")
    else:
        print(course_printout(c, quantiles, np.inf).text())
    if flags.plot is not None:
        until = np.max(t, where=t < np.inf, initial=0) or None
        save_panels([functools.partial(plots.course, p, until=until)], flags.plot)


def _times(p: Prediction, flags: argparse.Namespace) -> np.ndarray:
    if flags.t is not None:
        if flags.last is not None or flags.points is not None:
            raise InputError("give either -t or a range (--to, --points), not both")
        return np.array(flags.t)
    if flags.last is not None and not 0 < flags.last < np.inf:
        raise InputError(f"--to must be positive and finite, not {flags.last:g}")
    points = whole(11 if flags.points is None else flags.points, "--points", 2, _MOST_POINTS)
    return np.linspace(0, flags.last or horizon(solution_of(p)), points)
