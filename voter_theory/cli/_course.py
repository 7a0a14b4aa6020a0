"""``voter-theory course``: the law of the share at a list of times."""

import argparse
import functools
from collections.abc import Callable, Mapping

import numpy as np

from voter_theory import plots
from voter_theory.cli._flags import model_arguments
from voter_theory.display import Printout, Rows, csv_text, json_text, save_panels, share_cells
from voter_theory.errors import InputError
from voter_theory.infinite import field_heading, field_rows, has_profiles, mean_field
from voter_theory.model import describe
from voter_theory.numerics import whole
from voter_theory.prediction import Prediction, course_rows, horizon, solution_of

_MOST_POINTS = 10_000


def add_course_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags for the times and the output."""
    add = command.add_argument_group("times, listed or evenly spaced from 0").add_argument
    add("-t", nargs="+", type=float, help="the times, from 0 to inf")
    add("--to", dest="last", type=float, metavar="T", help="the last (default: when settled)")
    add("--points", type=int, help="how many (default 11)")
    add = command.add_argument_group("infinite population").add_argument
    add("--mean-field", action="store_true", help="no drift, and selection of any strength")
    add("--by-phase", nargs="+", type=float, default=[], metavar="s", help="add the share at these")
    group = command.add_argument_group("output")
    add = group.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print JSON, keyed by the attributes' names")
    add("--csv", action="store_true", help="print CSV, a row for each time")
    add = group.add_argument
    add("--plot", metavar="FILE", help="also save a figure, as .png, .pdf or .svg")
    add("--quantiles", nargs="+", type=float, default=[], metavar="Q", help="add these quantiles")


def report_course(p: Prediction, flags: argparse.Namespace) -> None:
    """Print the diffusion's law, and save its fan and any stationary density."""
    if flags.by_phase:
        raise InputError("--by-phase needs --mean-field: the diffusion follows one weighted share")
    solution = solution_of(p)
    t = _times(flags, lambda: horizon(solution))
    c = p.at(t.reshape(-1, *[1] * len(solution.model.shape)))
    quantiles = {str(q): c.quantile(q) for q in flags.quantiles}
    data = c.to_dict() | {"S": p.S} | ({"quantile": quantiles} if quantiles else {})
    _print(flags, describe(solution.model), course_rows(c, quantiles), data)
    if flags.plot is not None:
        fan = functools.partial(
            plots.course, p, until=np.max(t, where=t < np.inf, initial=0) or None
        )
        density = [functools.partial(plots.stationary, p)] if solution.endless else []
        save_panels([fan, *density], flags.plot)


def report_mean_field(flags: argparse.Namespace) -> None:
    """Print the S-curve, and save it with the profiles by age."""
    if flags.quantiles or flags.finite_size or flags.method != "auto":
        raise InputError("--quantiles, --finite-size and --method do not apply to --mean-field")
    m = mean_field(**model_arguments(flags), t=_times(flags, None))
    profiles = (
        {"s": flags.by_phase, "by_phase": m.by_phase(flags.by_phase)} if flags.by_phase else {}
    )
    _print(flags, field_heading(m), field_rows(m, flags.by_phase), m.to_dict() | profiles)
    if flags.plot is not None:
        panels = [plots.s_curve, *[plots.profiles] * has_profiles(m)]
        save_panels([functools.partial(panel, m) for panel in panels], flags.plot)


def _print(
    flags: argparse.Namespace, heading: list[str], rows: Rows, data: Mapping[str, object]
) -> None:
    if flags.json:
        print(json_text(data))
    elif flags.csv:
        print(csv_text(rows), end="")
    else:
        print(Printout(heading, share_cells(rows, np.inf)).text())


def _times(flags: argparse.Namespace, default: Callable[[], float] | None) -> np.ndarray:
    if flags.t is not None:
        if flags.last is not None or flags.points is not None:
            raise InputError("give either -t or a range (--to, --points), not both")
        return np.array(flags.t)
    if flags.last is not None and not 0 < flags.last < np.inf:
        raise InputError(f"--to must be positive and finite, not {flags.last:g}")
    points = whole(11 if flags.points is None else flags.points, "--points", 2, _MOST_POINTS)
    if (last := flags.last or (default and default())) is None:
        raise InputError(
            "--mean-field needs times", "give the last with --to, or list them with -t"
        )
    return np.linspace(0, last, points)
