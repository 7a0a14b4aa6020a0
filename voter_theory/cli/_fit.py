"""``voter-theory fit``: drift and selection in a file of counts."""

import argparse
import functools
import math
from collections.abc import Hashable

from voter_theory.display import counted, json_text, records_as_csv, save_panels
from voter_theory.errors import InputError
from voter_theory.inference import Fit, fit, fit_printout, without_selection
from voter_theory.numerics import whole
from voter_theory.readers import Counts, read_counts

_MOST_PANELS, _PANELS_IN_A_ROW = 24, 4
_MOST_BARS = 8  # so many tests get a bar each; more share one
_COLUMNS = {
    "count": "how many had variant 1",
    "total": "the size of the sample",
    "other": "how many had the other variant, in place of --total",
    "share": "the share of variant 1, in place of --count",
    "series": "names that tell several series apart",
}
Results = dict[str, tuple[float, ...]]


def add_fit_flags(command: argparse.ArgumentParser) -> None:
    """Add the file, and the flags for its columns, the fit and the output."""
    command.add_argument("file", metavar="FILE", help="a table with a row for each sample")
    add = command.add_argument_group("columns, by heading or by number from 0").add_argument
    add(
        "--time", nargs="+", metavar="COLUMN", help="times, dates or periods; or a start and an end"
    )
    for name, purpose in _COLUMNS.items():
        add(f"--{name}", metavar="COLUMN", help=purpose)
    add("--sheet", metavar="NAME", help="of a workbook or zip")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="such as cp1251")
    add = command.add_argument_group("fit").add_argument
    add("--together", action="store_true", help="fit all series at once, not each alone")
    add("--time-scale", type=float, metavar="T", help="hold the time scale; inf is no drift")
    add("--growth", type=float, metavar="G", help="hold the growth; 0 is drift alone")
    add("--level", type=float, default=0.95, help="of the intervals (default 0.95)")
    add("--replicates", type=int, metavar="R", help="test drift against selection, as with 999")
    add("--calibrate", action="store_true", default=None, help="set the intervals by them too")
    add("--seed", type=int, help="of the replicates (default 0)")
    group = command.add_argument_group("output")
    add = group.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print JSON, with an entry for each fit")
    add("--csv", action="store_true", help="print CSV, a row for each fit")
    add("--latex", action="store_true", help="print the estimates as LaTeX")
    add = group.add_argument
    add("--plot", metavar="FILE", help="also save a panel for each fit, as .png, .pdf or .svg")
    add("--until", type=float, metavar="T", help="carry the plot's paths on to this time")


def report_fit(flags: argparse.Namespace) -> None:
    """Print the tables, JSON, CSV or LaTeX, and save any plot."""
    for flag, needed in ("seed", "replicates"), ("calibrate", "replicates"), ("until", "plot"):
        if getattr(flags, flag) is not None and getattr(flags, needed) is None:
            raise InputError(f"--{flag} has no use without --{needed}")
    if flags.latex and flags.replicates is not None and not flags.calibrate:
        raise InputError("--latex does not show the test", "leave out --replicates")
    if flags.replicates is not None:
        whole(flags.replicates, "--replicates", 1, 1e6)
    columns = {name: _column(getattr(flags, name)) for name in _COLUMNS}
    data = read_counts(
        flags.file,
        time=flags.time and tuple(map(_column, flags.time)),
        **columns,
        sheet=flags.sheet,
        decimal=flags.decimal,
        encoding=flags.encoding,
    )
    parts: dict[Hashable, Counts] = {None: data} if flags.together else data.split()
    if flags.plot is not None and len(parts) > _MOST_PANELS:
        cause = f"--plot draws at most {_MOST_PANELS} panels, not {len(parts):,}"
        raise InputError(cause, "use --together, or a file with fewer series")
    fits, texts, records = [], [], []
    few = flags.replicates is not None and len(parts) <= _MOST_BARS
    for name in list(parts) if few else counted(list(parts), "series"):
        fits.append(f := fit(parts[name], time_scale=flags.time_scale, growth=flags.growth))
        bar = None if few else False
        if flags.calibrate:
            f = f.calibrated(flags.seed or 0, replicates=flags.replicates, progress=bar)
        if flags.latex:
            texts.append(f.latex(flags.level))
            continue
        extras = _extras(f, flags, len(parts[name].split()) == 1, bar)
        texts.append(fit_printout(f, flags.level, extras).text())
        records.append(_record(name, f, flags.level, extras, flags.json))
    if flags.json or flags.csv:
        print(json_text(records) + "\n" if flags.json else records_as_csv(records), end="")
    else:
        print("\n\n".join(texts))
    if flags.plot is not None:
        panels = [functools.partial(f.plot, until=flags.until, level=flags.level) for f in fits]
        rows = math.ceil(len(panels) / _PANELS_IN_A_ROW) + (len(panels) == _PANELS_IN_A_ROW)
        save_panels(panels, flags.plot, rows)


def _column(text: str | None) -> str | int | None:
    return int(text) if text is not None and text.isdecimal() else text


def _extras(f: Fit, flags: argparse.Namespace, single: bool, progress: bool | None) -> Results:
    """The fit of drift alone, the test if it was asked for, and the forecast of a single series."""
    extras: Results = {}
    if flags.growth != 0:
        extras["aic_drift_alone"] = (without_selection(f).aic,)
    if flags.replicates is not None:
        p = f.p_value(flags.seed or 0, replicates=flags.replicates, progress=progress)
        extras["p_value"] = (p,)
    if single:
        finite = f.time_scale > 0 and math.isfinite(f.growth)
        ahead = f.forecast(flags.level) if finite else (math.nan,) * 4
        ends = f.interval("exit_probability", flags.level) if finite else ahead[:2]
        extras |= {"exit_probability": (ahead[0], *ends), "consensus_time": ahead[1:]}
    return extras


def _record(
    name: Hashable, f: Fit, level: float, extras: Results, nested: bool
) -> dict[str, object]:
    """One fit for JSON; or for CSV, where each interval has two columns beside its value."""
    results: Results = {k: (getattr(f, k), *f.interval(k, level)) for k in ("time_scale", "growth")}
    results |= {"log_likelihood": (f.log_likelihood,), "aic": (f.aic,), **extras}
    record: dict[str, object] = {"series": name}
    if nested:
        record |= f.to_dict(level) | {key: x[0] for key, x in extras.items()}
        return record | {"interval": {key: x[1:] for key, x in results.items() if x[1:]}}
    for key, values in results.items():
        record |= zip((key, f"{key}_low", f"{key}_high"), values, strict=False)
    return record
