"""A message names Python's arguments and functions. On a command line it names the flags."""

from voter_theory.errors import Advice, Mention

# Every other argument is the flag of the same name.
_IRREGULAR: dict[tuple[str, object], str] = {
    ("validation.simulate", None): "voter-validate simulate",
    ("validation.simulate", "lineage"): "voter-validate simulate --method lineage",
    ("validation.compare", None): "voter-validate compare",
    ("read_rate", None): "--rate-file",
    ("table", None): "a table for --rate-file",
    ("directed", False): "--undirected",
    ("weights", False): "no --weight",
}


def in_flags(message: object) -> str:
    """An error or a warning, as a command words it."""
    return message.worded(_flag) if isinstance(message, Advice) else str(message)


def _flag(mention: Mention) -> str:
    """One mention.

    >>> _flag(Mention("finite_size", True)), _flag(Mention("columns", (0, 1), of="rate"))
    ('--finite-size', '--rate-columns 0 1')
    """
    name, value = "-".join([*mention.of.split(), *mention.name.split("_")]), mention.value
    if (mention.name, value) in _IRREGULAR:
        return _IRREGULAR[mention.name, value]
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    words = [str(x) for x in (value if isinstance(value, tuple) else [value]) if x is not None]
    flag = f"-{name}" if len(name) == 1 else f"--{name}"
    return " ".join([flag, *(x if x[:1].isalnum() and " " not in x else repr(x) for x in words)])
