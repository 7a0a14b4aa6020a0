"""What the two command lines share: output and errors. The model's flags are in ``_flags``."""

import argparse
import contextlib
import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from voter_theory._version import __version__
from voter_theory.cli._wording import in_flags
from voter_theory.display import printable
from voter_theory.readers import READINGS


class Parser(argparse.ArgumentParser):
    """A parser whose complaints are one sentence, and which takes no flag shortened or twice."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares its prefix.
        super().__init__(allow_abbrev=False, **options)
        # Before Python 3.13, a value such as -1e-3 is taken for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d|-inf")
        self._seen: dict[argparse.Action, list[str]] = {}  # so a parser serves one command line

    def _get_values(self, action: argparse.Action, arg_strings: list[str]) -> object:
        """argparse calls this each time it meets a flag, and would let the last one win."""
        if action in self._seen and not isinstance(action, argparse._AppendAction):
            negatable = isinstance(action, argparse.BooleanOptionalAction)
            if negatable or self._seen[action] != arg_strings:
                remedy = "list its values after one" if action.nargs == "+" else "give it once"
                self.error(f"{'/'.join(action.option_strings)} is given twice; {remedy}")
        self._seen[action] = list(arg_strings)
        return super()._get_values(action, arg_strings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")

    def add_version(self) -> None:
        self.add_argument("--version", action="version", version=f"%(prog)s {__version__}")


class _Readings(logging.Handler):
    """Keeps the readers' lines on what each file was taken to be."""

    def __init__(self, say: Callable[[str, object], None], at_once: bool) -> None:
        super().__init__()
        self.lines: list[str] = []
        self._say, self._at_once = say, at_once

    def emit(self, record: logging.LogRecord) -> None:
        if (line := record.getMessage()) not in self.lines:  # groups may share a table
            self.lines.append(line)
            if self._at_once:
                self._say("read", line)

    @contextlib.contextmanager
    def listening(self) -> Iterator[list[str]]:
        """The lines that have yet to be said."""
        level = READINGS.level
        READINGS.setLevel(logging.INFO)
        READINGS.addHandler(self)
        try:
            yield [] if self._at_once else self.lines
        finally:
            READINGS.removeHandler(self)
            READINGS.setLevel(level)


def run(name: str, job: Callable[[], int | None], slow: bool = False) -> int:
    """Run a command. Warnings go to standard error; bad input gives one sentence and status 2.

    So does a line on how each file was read: at once if the job is ``slow``, and otherwise at the
    end, where it becomes part of any error's line.
    """

    def say(kind: str, *parts: object) -> None:
        words = printable(" ".join(map(in_flags, parts))).split()
        print(f"{name}: {kind}:", *words, file=sys.stderr)

    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy code page has no τ
    with warnings.catch_warnings(), _Readings(say, slow).listening() as unsaid:
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # of one library by another
        warnings.showwarning = lambda message, *_, **__: say("warning", message)
        try:
            status = job() or 0
            sys.stdout.flush()
            for line in unsaid:
                say("read", line)
            return status
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except OSError as error:
            named = error.strerror and error.filename
            say("error", f"{error.filename}: {error.strerror}" if named else error)
        except (ValueError, ImportError) as error:
            say("error", error, *(f"(read {line})" for line in unsaid))
        except MemoryError as error:
            say("error", str(error) or "out of memory; ask for less at a time")
        except KeyboardInterrupt as stop:
            say("stopped", "; ".join(["interrupted", *getattr(stop, "__notes__", ())]))
            return 130
    return 2
