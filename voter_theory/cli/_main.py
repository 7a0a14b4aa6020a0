"""The ``voter-theory`` command."""

import argparse
import functools
from collections.abc import Callable, Sequence

import numpy as np

from voter_theory import plots
from voter_theory.cli._command import Parser, run
from voter_theory.cli._course import add_course_flags, report_course, report_mean_field
from voter_theory.cli._fit import add_fit_flags, report_fit
from voter_theory.cli._flags import add_model_flags, add_theory_flags, model_arguments
from voter_theory.display import csv_text, json_text, save_panels
from voter_theory.errors import InputError
from voter_theory.numerics import Array, whole
from voter_theory.prediction import Prediction, predict, results_of, solution_of

_MOST_POINTS = 100_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``voter-theory`` with these arguments, and return its exit status."""
    flags = _parser().parse_args(argv)
    return run("voter-theory", lambda: flags.job(flags))


def _parser() -> Parser:
    parser = Parser(
        prog="voter-theory",
        description="Consensus in the voter model with time-dependent update rates.",
        epilog="Example: voter-theory predict --rate sine --rd 0.9 -S 32 -N 500",
    )
    parser.add_version()
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, job, purpose in (
        ("predict", _predict, "the consensus time, its spread and who wins"),
        ("sweep", _sweep, "the same over a range of the period S"),
        ("course", _course, "the share of opinion 1 on the way there"),
        ("latex", _latex, "the formulas with this case's values, for a paper"),
    ):
        command = commands.add_parser(name, help=purpose, description=f"Print {purpose}.")
        command.set_defaults(job=job)
        add_model_flags(command)
        add_theory_flags(command)
        if name == "sweep":
            add = command.add_argument_group("range of S, unless -S lists the values").add_argument
            add("--from", dest="first", type=float, metavar="S", help="the least S (default 0.1)")
            add("--to", dest="last", type=float, metavar="S", help="the greatest (default 1e4)")
            add("--points", type=int, help="how many, evenly spaced in log S (default 21)")
        if name == "course":
            add_course_flags(command)
        elif name != "latex":
            _add_output_flags(command)
    purpose = "the drift and selection that best explain counts over time"
    command = commands.add_parser("fit", help=purpose, description=f"Print {purpose}.")
    command.set_defaults(job=report_fit)
    add_fit_flags(command)
    return parser


def _add_output_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("output")
    add = group.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print JSON, keyed by the attributes' names")
    add("--csv", action="store_true", help="print CSV, a row for each S")
    add = group.add_argument
    add("--plot", metavar="FILE", help="also save a figure, as .png, .pdf or .svg")
    add("--quantiles", nargs="+", type=float, default=[], metavar="Q", help="add these quantiles")
    add("--gradient", nargs="?", const="T", metavar="NAME", help="add the derivatives of T or NAME")
    add("--top", type=int, metavar="K", help="add the weights of the K nodes that matter most")


def _prediction(flags: argparse.Namespace, swept: np.ndarray | None = None) -> Prediction:
    arguments = model_arguments(flags)
    if swept is not None:
        if flags.group and all(group.S is not None for group in arguments["rate"]):
            remedy = "leave it out of those that are to be swept"
            raise InputError("every group has its own S", remedy)
        arguments["S"] = swept
    return predict(**arguments, method=flags.method, finite_size=flags.finite_size)


def _predict(flags: argparse.Namespace) -> None:
    p = _prediction(flags)
    endless = solution_of(p).endless
    _report(
        p, flags, [plots.rate, plots.sweep, plots.stationary if endless else plots.distribution]
    )


def _sweep(flags: argparse.Namespace) -> None:
    ranged = {"first": 0.1, "last": 1e4, "points": 21}
    given = {name: getattr(flags, name) for name in ranged if getattr(flags, name) is not None}
    if flags.S is not None:
        if given:
            raise InputError("give either -S or a range (--from, --to, --points), not both")
        S = np.array(flags.S)
    else:
        first, last, points = (ranged | given).values()
        if not 0 < first < last < np.inf:
            raise InputError(f"the range needs 0 < --from < --to < inf, not {first:g} to {last:g}")
        S = np.geomspace(first, last, whole(points, "--points", 2, _MOST_POINTS))
    _report(_prediction(flags, S), flags, [plots.sweep])


def _course(flags: argparse.Namespace) -> None:
    if flags.mean_field:
        report_mean_field(flags)
    else:
        report_course(_prediction(flags), flags)


def _latex(flags: argparse.Namespace) -> None:
    print(_prediction(flags).latex())


def _report(p: Prediction, flags: argparse.Namespace, panels: list[Callable[..., object]]) -> None:
    extras = _extras(p, flags)
    if flags.json:
        print(json_text(p.to_dict() | extras))
    elif flags.csv:
        print(csv_text(results_of(p).flat_rows(extras)), end="")
    else:
        print(results_of(p).printout(extras, most_rows=np.inf).text())
    if flags.plot is not None:
        if plots.distribution in panels and not np.all((p.T > 0) & (p.T < np.inf)):
            panels = [panel for panel in panels if panel is not plots.distribution]
        save_panels([functools.partial(panel, p) for panel in panels], flags.plot)


def _extras(p: Prediction, flags: argparse.Namespace) -> dict[str, dict[str, Array]]:
    """The results that flags ask for, by the name of the method or attribute that gives them."""
    extras: dict[str, dict[str, Array]] = {}
    if flags.quantiles:
        extras["quantile"] = {str(q): p.quantile(q) for q in flags.quantiles}
    if flags.gradient is not None:
        found = p.gradient(flags.gradient)
        extras["gradient"] = {f"d{flags.gradient}/d{name}": x for name, x in found.items()}
    if flags.top is not None:
        weights = p.weights
        if weights is None:
            raise InputError("--top needs agents that differ: give --network or --agents")
        ranked = sorted(weights, key=lambda node: -np.mean(weights[node]))
        extras["weights"] = {str(n): weights[n] for n in ranked[: whole(flags.top, "--top", 1)]}
    return extras
