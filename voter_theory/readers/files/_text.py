"""A file becomes text, whatever its compression, encoding and line ends."""

import codecs
import contextlib
import importlib
import os
import re
import zlib
from collections.abc import Iterator
from typing import TypeAlias

from voter_theory.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

MAX_LINE = 100_000  # characters in a row of a table or an edge list

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # first, since it begins with the mark of UTF-16
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python's stand-ins for bytes that are not UTF-8, and what those bytes mean on Windows.
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


class MissingFileError(InputError, FileNotFoundError):
    """Bad input, like any other, and what a caller of ``open`` would expect."""


@contextlib.contextmanager
def naming(path: FilePath) -> Iterator[str]:
    """Give a file's name, and put it before the message of any error in reading the file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r:.60}")
    try:
        yield os.path.basename(os.fsdecode(path))
    except FileNotFoundError:
        raise MissingFileError(f"{path}: there is no such file") from None
    except InputError as error:
        cause = f"{path}: ", *error.cause
        raise InputError(cause, error.remedy, *error.mentions, argument=error.argument) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def read_text(path: FilePath, encoding: str | None, megabytes: int) -> tuple[str, bool]:
    """A file's text with every line ended by \\n, and whether its code page was a guess."""
    text, guessed = _decode(_read_bytes(path, megabytes), encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")
    if (nul := text.find("\0")) >= 0:
        raise InputError(
            f"line {line_of(text, nul)} holds a NUL character, so this is not plain text",
            "save it as text, or name its encoding",
        )
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text + "\n" * (text[-1] != "\n"), guessed


def line_of(text: str, position: int) -> int:
    """The number of the line that holds a position."""
    return text.count("\n", 0, position) + 1


def lines(text: str) -> Iterator[str]:
    """The lines with their ends, one at a time."""
    start = 0
    while start < len(text):
        end = text.find("\n", start, start + MAX_LINE + 1) + 1
        if not end:
            raise InputError(f"line {line_of(text, start)} is over {MAX_LINE:,} characters long")
        yield text[start:end]
        start = end


def _read_bytes(path: FilePath, megabytes: int) -> bytes:
    """The decompressed content. No more than the limit is ever unpacked."""
    limit = megabytes * 10**6
    with open(os.path.expanduser(path), "rb") as file:
        start = file.peek(8)
        kind = next((k for magic, k in _COMPRESSIONS.items() if start.startswith(magic)), None)
        module = importlib.import_module(kind) if kind else None
        try:
            data = (module.open(file) if module else file).read(limit + 1)
        except (EOFError, zlib.error, getattr(module, "LZMAError", EOFError)) as error:
            raise InputError(f"the compressed file is damaged or cut short ({error})") from None
    if len(data) > limit:
        raise InputError(
            f"the file{', unpacked,' if kind else ''} is over the {megabytes} MB limit"
        )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or data[257:263] == b"ustar\0":
        raise InputError("this is a workbook or an archive", "save it as CSV, or unpack it")
    return data


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    encoding = encoding or _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8"), False
    except (LookupError, TypeError):
        raise InputError(f"{encoding!r:.40} is not an encoding", "'cp1251' is an example") from None
    except UnicodeDecodeError as error:
        if encoding:
            before = data[: error.start].decode(encoding, "replace")
            raise InputError(
                f"line {line_of(before, len(before))} is not valid {encoding}",
                "name the file's true encoding",
            ) from None
    return data.decode("utf-8", "surrogateescape").translate(_WESTERN), True


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 without a mark, one byte of every digit and separator is zero.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(data[:2000]) / 10):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"""<\?xml[^>]{0,99}encoding\s*=\s*["']([\w.-]+)""", data)
    # A declaration that can be read byte by byte is not in UTF-16, whatever it says.
    return declared[1].decode() if declared and b"16" not in declared[1] else None
