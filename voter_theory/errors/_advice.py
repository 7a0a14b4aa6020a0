"""What an error or a warning says, kept as data so that each front end can word it."""

import dataclasses
from collections.abc import Callable


@dataclasses.dataclass(frozen=True)
class Mention:
    """An argument or a function that a message names. On the command line it becomes a flag.

    Attributes:
        name: Its name in Python.
        value: The value that the argument should have; None for a function.
        of: What it applies to, where two flags stand for one name: a "rate" or a "network".
        python: How Python writes it, if that is not ``name=value``.
    """

    name: str
    value: object = None
    of: str = ""
    python: str = ""

    def __str__(self) -> str:
        return self.python or (self.name if self.value is None else f"{self.name}={self.value!r}")


SIMULATE, COMPARE = Mention("validation.simulate"), Mention("validation.compare")


class Advice(Exception):
    """The base of this project's errors and warnings. They read "cause; remedy".

    Attributes:
        cause: What is wrong: text, or pieces of text and mentions.
        remedy: What to do about it, if anything can be said. Each ``{}`` stands for a mention.
        mentions: The arguments and functions that the remedy names.
        argument: The name of the argument at fault, if there is one.

    Examples:
        >>> str(Advice("the age 18 stands twice", "pass {}", Mention("jumps", True)))
        'the age 18 stands twice; pass jumps=True'
    """

    def __init__(
        self,
        cause: str | tuple[str | Mention, ...] = "",
        remedy: str = "",
        *mentions: Mention,
        argument: str | None = None,
    ) -> None:
        self.cause = cause if isinstance(cause, tuple) else (cause,)
        self.remedy, self.mentions, self.argument = remedy, mentions, argument
        super().__init__(self.worded(str))

    def worded(self, spell: Callable[[Mention], str]) -> str:
        """The message, with each mention as ``spell`` writes it."""
        cause = "".join(spell(x) if isinstance(x, Mention) else str(x) for x in self.cause)
        remedy = self.remedy.format(*map(spell, self.mentions)) if self.mentions else self.remedy
        return f"{cause}; {remedy}" if remedy else cause
