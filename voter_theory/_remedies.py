"""A message's remedy names Python's arguments. On a command line it must name the flags."""

import contextlib
import re
from collections.abc import Iterator

_FLAGS = {
    r"largest_component\(G\) or read_network\(\.\.\., largest_component=True\)": (
        "--largest-component"
    ),
    r"validation\.simulate\(\.\.\., method='lineage'\)": "voter-validate simulate --method lineage",
    r"validation\.(simulate|compare)": r"voter-validate \1",
    r"rate\(formula, (\w+)=\.\.\.\)": r"--param \1=...",
    r"needs read_rate": "needs --rate-file",
    r"a table\(ages, rates\)": "a table for --rate-file",
    r"\bvoter_theory\.(sine|linear|quadratic|constant)\(\.\.\.\)": r"--rate \1",
    r"\bfinite_size=True": "--finite-size",
    r"\bjumps=True": "--jumps",
    r"\bdirected=True": "--directed",
    r"\bdirected=False": "--undirected",
    r"\bheader=True": "--header",
    r"\bheader=False": "--no-header",
    r"(with|pass) weights=False": r"\1 no --weight",
    r"\b(decimal|encoding|weight)='": r"--\1 '",
    r"\bmethod='(forward|lineage)'": r"--method \1",
    r"for example S=": "for example -S ",
}


def in_flags(message: str) -> str:
    """The message, with each Python argument replaced by its flag.

    >>> in_flags("use finite_size=True, or check with validation.compare")
    'use --finite-size, or check with voter-validate compare'
    """
    for argument, flag in _FLAGS.items():
        message = re.sub(argument, flag, message)
    return message


@contextlib.contextmanager
def columns_from(flag: str) -> Iterator[None]:
    """Two flags stand for a reader's ``columns``; name the right one in its errors."""
    try:
        yield
    except ValueError as error:
        raise ValueError(re.sub(r"columns=\((\d), (\d)\)", rf"{flag} \1 \2", str(error))) from None
