"""Bytes become text, whatever their encoding and line ends."""

import codecs
import re
from collections.abc import Iterator

from voter_theory.errors import InputError

MAX_LINE = 100_000  # characters in a row of a table or an edge list

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # first, since it begins with the mark of UTF-16
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python's stand-ins for bytes that are not UTF-8, and what those bytes mean on Windows.
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


def decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text with every line ended by \\n, and whether its code page was a guess."""
    text, guessed = _decode(data, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")
    return text + "\n" * (text[-1:] != "\n"), guessed


def line_of(text: str, position: int) -> int:
    """The number of the line that holds a position."""
    return text.count("\n", 0, position) + 1


def lines(text: str) -> Iterator[str]:
    """The lines with their ends, one at a time."""
    if (nul := text.find("\0")) >= 0:
        raise InputError(
            f"line {line_of(text, nul)} holds a NUL character, so this is not plain text",
            "save it as text, or name its encoding",
        )
    start = 0
    while start < len(text):
        end = text.find("\n", start, start + MAX_LINE + 1) + 1
        if not end:
            raise InputError(f"line {line_of(text, start)} is over {MAX_LINE:,} characters long")
        yield text[start:end]
        start = end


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
