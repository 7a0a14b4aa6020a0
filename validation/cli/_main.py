"""The ``voter-validate`` command."""

import argparse
import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from validation.cli import _output
from validation.comparison import compare
from validation.jobs import connect, results_of, simulate
from voter_theory.cli import Parser, add_model_flags, add_theory_flags, model_arguments, run
from voter_theory.display import json_text, records_as_csv, save_panels
from voter_theory.errors import InputError, InputWarning, warn
from voter_theory.numerics import positive, whole

_Job: TypeAlias = Callable[[argparse.Namespace], int | None]
_AddFlag: TypeAlias = Callable[..., argparse.Action]

_STATUS = {"agrees": 0, "finite-N": 0, "disagrees": 1, "inconclusive": 3}


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``voter-validate`` with these arguments, and return its exit status."""
    flags = _parser().parse_args(argv)
    return run("voter-validate", lambda: flags.job(flags), slow=True)


def _parser() -> Parser:
    parser = Parser(
        prog="voter-validate",
        description="Check the theory of voters with time-dependent rates by exact simulation.",
        epilog="Example: voter-validate compare --rate sine --rd 0.9 -S 32 -N 500",
    )
    parser.add_version()
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, job: _Job, purpose: str, epilog: str = "") -> argparse.ArgumentParser:
        description = f"{purpose[0].upper()}{purpose[1:]}."
        own = commands.add_parser(name, help=purpose, description=description, epilog=epilog)
        own.set_defaults(job=job)
        return own

    own = command(
        "simulate", _simulate, "run a population many times, to consensus or a time limit"
    )
    add_model_flags(own)
    add = _add_run_flags(own)
    add("--trajectories", type=int, metavar="K", help="record x and xi at K times up to --max-time")
    meaning = "record x by band of phase too: the number of bands, or their edges in [0, 1]"
    add("--bands", type=float, nargs="+", action="extend", metavar="EDGE", help=meaning)
    _add_output_flags(own, "a row for each run", "the distribution and any trajectories")

    status = "The exit status is 0 if they agree, 1 if not, and 3 if that cannot be told."
    own = command("compare", _compare, "test the theory against simulation", status)
    add_model_flags(own)
    add_theory_flags(own, "--network-method")
    meaning = "test the law of the share at these times instead; inf is the stationary law"
    _add_run_flags(own)("--at", type=float, nargs="+", action="extend", metavar="T", help=meaning)
    _add_output_flags(own, "a row for each quantity", "the QQ plot, or the share's distribution")

    status = "The exit status is 1 if any model is wrong in silence."
    own = command("audit", _audit, "test the theory and its warnings on random models", status)
    add = own.add_argument
    add("--models", type=int, default=300, help="how many (default 300, some ten minutes)")
    add("--effort", type=float, default=1.0, help="a factor on each model's runs (default 1)")
    _add_shared_flags(add)
    _add_output_flags(own, "a row for each model", "the actual errors against the stated")

    own = command("calibrate", _calibrate, "test the intervals and the test of fit on agents")
    add = own.add_argument
    add("--fits", type=int, default=400, help="how many in each row (default 400, some 30 minutes)")
    add("--replicates", type=int, default=39, help="of each bootstrap (default 39)")
    add("--calibrated", action="store_true", help="test the intervals of Fit.calibrated")
    add("--only", nargs="+", action="extend", metavar="NAME", help="only these designs")
    _add_shared_flags(add, threads=False)
    _add_output_flags(own, "a row for each design and selection")

    add = command("reproduce", _reproduce, "redraw the paper's figures").add_argument
    add("folder", nargs="?", default="figures", help="where to write (default: figures)")
    add("--full", action="store_true", help="use the paper's N and numbers of runs")
    add("--only", nargs="+", action="extend", metavar="NAME", help="only these figures")
    _add_shared_flags(add)

    own = command("bench", _bench, "measure speed, against other tools where they are installed")
    own.add_argument("--quick", action="store_true", help="shorter and rougher measurements")
    own.add_argument(
        "--only", nargs="+", action="extend", metavar="NAME", help="only these benchmarks"
    )
    _add_output_flags(own, "a row for each measurement")
    return parser


def _add_run_flags(command: argparse.ArgumentParser) -> _AddFlag:
    add = command.add_argument_group("runs").add_argument
    add("--runs", type=float, default=10_000, help="how many at each S (default 10000)")
    engines = "auto", "forward", "lineage"
    add("--method", choices=engines, default="auto", help="the engine (default: lineage if exact)")
    add("--max-time", type=float, metavar="T", help="give a run up as unfinished at this time")
    add("--file", help="a results file: the same command resumes, and more --runs extend it")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    _add_shared_flags(add)
    return add


def _add_shared_flags(add: _AddFlag, threads: bool = True) -> None:
    add("--seed", type=int, default=0, help="the seed (default 0)")
    if threads:
        add("--workers", type=int, help="the number of threads (default: one for each core)")
    add("--progress", action=argparse.BooleanOptionalAction, help="a bar (default: on a terminal)")


def _add_output_flags(command: argparse.ArgumentParser, rows: str, figure: str = "") -> None:
    group = command.add_argument_group("output")
    add = group.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print JSON, keyed by the attributes' names")
    add("--csv", action="store_true", help=f"print CSV, {rows}")
    if figure:
        group.add_argument("--plot", metavar="FILE", help=f"save {figure}, as .png, .pdf or .svg")


@contextlib.contextmanager
def _arguments(flags: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """What ``simulate`` and ``compare`` share, with a client that stays open meanwhile."""
    _output.check_plot(flags.plot, flags.file)
    names = "runs", "seed", "method", "max_time", "file", "workers", "progress"
    arguments = model_arguments(flags) | {name: getattr(flags, name) for name in names}
    cluster = contextlib.nullcontext() if flags.scheduler is None else connect(flags.scheduler)
    with cluster as client:
        yield arguments | {"client": client}


def _simulate(flags: argparse.Namespace) -> None:
    times = None
    if flags.trajectories is not None:
        if flags.max_time is None:
            raise InputError("--trajectories needs --max-time, the last time to record")
        count = whole(flags.trajectories, "--trajectories", 2, 1e6)
        times = np.linspace(0, positive(flags.max_time, "--max-time"), count)
    bands = flags.bands[0] if flags.bands and len(flags.bands) == 1 else flags.bands
    with _arguments(flags) as arguments:
        r = simulate(**arguments, trajectories=times, bands=bands)
    if flags.csv:
        sys.stdout.writelines(_output.runs_as_csv(r))
    else:
        print(json_text(r.to_dict()) if flags.json else r)
    results, kept = results_of(r), flags.csv or flags.json or flags.plot or flags.file
    if times is not None and not kept and (bands is not None or not results.about_the_share):
        unseen = "the bands" if results.about_the_share else "the trajectories"
        warn(InputWarning(f"nothing shows {unseen}", "add --json, --csv, --plot or --file"))
    if times is None or (r.winners >= 0).any():  # or else the share is all that was wanted
        results.warn()
    if flags.plot is not None:
        _output.plot_runs(r, flags.plot)


def _compare(flags: argparse.Namespace) -> int:
    with _arguments(flags) as arguments:
        theory = {name: getattr(flags, name) for name in ("at", "finite_size", "network_method")}
        c = compare(**arguments, **theory)
    if flags.csv:
        print(records_as_csv(c.to_dict()["rows"]), end="")
    else:
        print(json_text(c.to_dict()) if flags.json else c)
    if c.simulation.x is None:
        results_of(c.simulation).warn()
    if flags.plot is not None:
        save_panels([c.plot], flags.plot)
    return _STATUS[c.verdict]


def _audit(flags: argparse.Namespace) -> int:
    from validation.audit import audit

    _output.check_plot(flags.plot, None)
    found = audit(flags.models, flags.seed, flags.effort, flags.workers, flags.progress)
    if flags.csv:
        print(records_as_csv(found.records()), end="")
    else:
        print(json_text(found.to_dict()) if flags.json else found)
    if flags.plot:
        save_panels([found.plot], flags.plot)
    return int(found.counts["wrong in silence"] > 0)


def _calibrate(flags: argparse.Namespace) -> None:
    from validation.calibration import calibrate, printout

    names = "fits", "replicates", "seed", "only", "calibrated", "progress"
    records = calibrate(**{name: getattr(flags, name) for name in names})
    if flags.csv:
        print(records_as_csv(records), end="")
    else:
        print(json_text(records) if flags.json else printout(records).text())


def _reproduce(flags: argparse.Namespace) -> None:
    from validation.figures import reproduce

    names = "full", "only", "seed", "workers", "progress"
    print(reproduce(flags.folder, **{name: getattr(flags, name) for name in names}))


def _bench(flags: argparse.Namespace) -> None:
    from validation import bench

    measurements = bench.run(quick=flags.quick, only=flags.only)
    records = [each.to_dict() for each in measurements]
    if flags.csv:
        print(records_as_csv(records), end="")
    else:
        print(json_text(records) if flags.json else _output.measurements_as_text(measurements))
