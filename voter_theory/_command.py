"""What the two command lines share: output and errors. The model's flags are in ``_flags``."""

import argparse
import csv
import io
import json
import math
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from voter_theory._remedies import in_flags
from voter_theory._version import __version__


class Parser(argparse.ArgumentParser):
    """A parser whose complaints are one sentence, and whose flags cannot be abbreviated."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares its prefix.
        super().__init__(allow_abbrev=False, **options)
        # Before Python 3.13, a value such as -1e-3 is taken for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d|-inf")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")

    def add_version(self) -> None:
        self.add_argument("--version", action="version", version=f"%(prog)s {__version__}")


def run(name: str, job: Callable[[], int | None]) -> int:
    """Run a command. Warnings go to standard error; bad input gives one sentence and status 2."""

    def say(kind: str, message: object) -> None:
        words = "".join(c if c.isprintable() else " " for c in str(message)).split()
        print(f"{name}: {kind}: {in_flags(' '.join(words))}", file=sys.stderr)

    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy code page has no τ
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # of one library by another
        warnings.showwarning = lambda message, *_, **__: say("warning", message)
        try:
            status = job() or 0
            sys.stdout.flush()
            return status
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except OSError as error:
            named = error.strerror and error.filename
            say("error", f"{error.filename}: {error.strerror}" if named else error)
        except (ValueError, ImportError) as error:
            say("error", error)
        except MemoryError as error:
            say("error", str(error) or "out of memory; ask for less at a time")
        except KeyboardInterrupt as stop:
            say("stopped", "; ".join(["interrupted", *getattr(stop, "__notes__", ())]))
            return 130
    return 2


def json_text(data: Any) -> str:
    """Strict JSON, in which infinity is the string "inf" and NaN is null."""

    def strict(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, dict):
            return {str(key): strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return value

    return json.dumps(strict(data), indent=2, allow_nan=False)


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which no text can pass for a spreadsheet formula."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [f"'{x}" if isinstance(x, str) and x.lstrip().startswith(tuple("=+-@")) else x for x in row]
        for row in rows
    )
    return out.getvalue()


def write_file(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    target = Path(path)
    if target.exists() and not target.is_file():  # a device or a pipe; or a folder, to complain
        target.write_bytes(data)
        return
    target = target.resolve()
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist")
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder, "draft")
        draft.write_bytes(data)
        draft.replace(target)


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    """Save a Matplotlib figure in the format that the file's extension names, or else PNG."""
    image = io.BytesIO()
    figure.savefig(image, format=Path(path).suffix[1:].lower() or "png", dpi=150)
    write_file(path, image.getvalue())
