"""A file or a data frame is opened as text, and is named in whatever is then said of it."""

import contextlib
import dataclasses
import logging
import os
from collections.abc import Iterator
from typing import TypeAlias

from voter_theory.errors import InputError
from voter_theory.readers.files._cells import Frame, frame_text, workbook_text
from voter_theory.readers.files._containers import Limits, is_workbook, unpack
from voter_theory.readers.files._text import decode

FileLike: TypeAlias = str | os.PathLike[str] | Frame
"""The name of a file, or a pandas data frame in its place."""

READINGS = logging.getLogger("voter_theory.readers")
"""Gets one line at the level INFO for each file: what it was taken to be."""


class MissingFileError(InputError, FileNotFoundError):
    """Bad input, like any other, and what a caller of ``open`` would expect."""


@dataclasses.dataclass(frozen=True)
class Source:
    """What was opened.

    Attributes:
        text: The content, with every line ended by \\n. Cells have become rows of text.
        name: The file's name without its folder.
        decimal: The decimal mark, if the user gave one.
        part: The sheet of a workbook, or the file in an archive.
        separator: What separates the cells, if that is certain.
        headed: Whether the first row is a header, if that is certain.
        guessed: Whether the code page was a guess.
    """

    text: str
    name: str
    decimal: str | None = None
    part: str = ""
    separator: str | None = None
    headed: bool | None = None
    guessed: bool = False

    @property
    def extension(self) -> str:
        """Such as "sif", in lower case and without that of any compression."""
        words = (self.part or self.name).lower().split(".")[1:]
        return next((x for x in reversed(words) if x not in ("gz", "bz2", "xz", "zip")), "")

    def tell(self, *facts: str) -> None:
        """Say what this was taken to be."""
        part = f" ({self.part})" if self.part else ""
        READINGS.info("%s%s as %s", self.name, part, "; ".join(filter(None, facts)))


@contextlib.contextmanager
def opened(
    path: FileLike,
    limits: Limits,
    sheet: str | int | None,
    decimal: str | None,
    encoding: str | None,
) -> Iterator[Source]:
    """Open a file, and put its name before the message of any error in reading it."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r:.40}")
    path = path.to_frame() if hasattr(path, "to_frame") else path  # a Series
    if not isinstance(path, str | os.PathLike | Frame):
        raise InputError(f"path must be the name of a file or a data frame, not {path!r:.60}")
    called = "the data frame" if isinstance(path, Frame) else os.fsdecode(path)
    try:
        if isinstance(path, Frame):
            text, headed = frame_text(path, limits, decimal)
            source = Source(text, "a data frame", decimal, separator="\t", headed=headed)
        else:
            source = _from_file(called, limits, sheet, decimal, encoding)
        if not source.text or source.text.isspace():
            raise InputError("the file is empty")
        limits.check_lines(source.text.count("\n"))
        yield source
    except FileNotFoundError:
        raise MissingFileError(f"{called}: there is no such file") from None
    except InputError as error:
        cause = f"{called}: ", *error.cause
        raise InputError(cause, error.remedy, *error.mentions, argument=error.argument) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{called}: {getattr(error, 'strerror', None) or error}") from None


def _from_file(
    path: str, limits: Limits, sheet: str | int | None, decimal: str | None, encoding: str | None
) -> Source:
    name = os.path.basename(path)
    data, member = unpack(path, limits, sheet)
    sheet = None if sheet == member else sheet
    if is_workbook(data):
        text, title = workbook_text(data, limits, sheet, decimal)
        # Text that was pasted into one column still has its own separators.
        return Source(text, name, decimal, f"sheet {title!r}", "\t" if "\t" in text else None)
    if sheet is not None:
        raise InputError("this is not a workbook, so it has no sheets", argument="sheet")
    text, guessed = decode(data, encoding)
    return Source(text, name, decimal, member, guessed=guessed)
