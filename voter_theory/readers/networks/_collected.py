"""Links are collected one by one, from formats that are read word by word."""

import array
import dataclasses
from collections.abc import Sequence

import numpy as np

from voter_theory.errors import InputError, Mention
from voter_theory.readers.files import is_zero
from voter_theory.readers.networks._links import (
    Links,
    Options,
    check_size,
    check_weights,
    labels,
    merged,
)


class Collected:
    """Links between nodes that are ``named`` as they come, or ``numbered`` from 1 to ``count``."""

    def __init__(self, options: Options, count: int = 0) -> None:
        check_size(nodes=count)
        self.count, self._checked, self._weighted = count, options.weights, False
        self._index: dict[str, int] = {}
        self._ends, self._lines = array.array("q"), array.array("q")
        self._weights, self._arcs = array.array("d"), array.array("b")

    def named(self, name: str) -> int:
        return self._index.setdefault(name, len(self._index))

    def numbered(self, word: str, line: int) -> int:
        if not 1 <= (number := whole(word, line)) <= self.count:
            raise InputError(f"line {line}: there is no node {number} among {self.count:,}")
        return number - 1

    def add(self, u: int, v: int, weight: str | None, line: int, arc: bool = True) -> None:
        self._ends.extend((u, v))
        self._lines.append(line)
        self._weights.append(1.0 if weight is None else self._real(weight, line))
        self._arcs.append(arc)
        self._weighted |= weight is not None
        if len(self._lines) % 50_000 == 1:
            check_size(len(self._index), len(self._lines))

    def add_all(
        self, u: int, others: list[int], line: int, arc: bool = True, weights: Sequence[float] = ()
    ) -> None:
        """The links from one node to several."""
        ends = [u] * (2 * len(others))
        ends[1::2] = others
        self._ends.extend(ends)
        self._lines.extend([line] * len(others))
        self._weights.extend(weights or [1.0] * len(others))
        self._arcs.extend([arc] * len(others))
        self._weighted |= bool(weights)
        check_size(len(self._index), len(self._lines))

    def add_entries(
        self, u: int, first: int, words: list[str], line: int, arc: bool = True
    ) -> None:
        """A row of a matrix, whose first entry is the link from ``u`` to node ``first``."""
        values = {word: self._real(word, line) for word in set(words) if not is_zero(word)}
        others = [v for v, word in enumerate(words, first) if word in values]
        self.add_all(u, others, line, arc, [values[words[v - first]] for v in others])

    def links(self, names: Sequence[str] | None = None) -> Links:
        """Numbered nodes take ``names`` if all differ. Named ones leave the direction open."""
        ends, weights = np.array(self._ends).reshape(-1, 2), np.array(self._weights)
        weights = check_weights(weights, self._lines) if self._checked else weights
        if self._index:
            links = merged(labels(list(self._index)), ends, None)
        else:
            named = labels(names or [])
            nodes = named if len(set(named) - {""}) == self.count else range(1, self.count + 1)
            links = Links(dict.fromkeys(nodes), ends, np.array(self._arcs, bool))
        return dataclasses.replace(links, weights=weights if self._weighted else None)

    def _real(self, word: str, line: int) -> float:
        try:
            return float(word)
        except ValueError:
            if not self._checked:
                return 0.0 if is_zero(word) else np.nan
            raise InputError(
                f"line {line}: {word!r:.40} is not a number with a decimal point"
            ) from None


def whole(word: str, line: int) -> int:
    try:
        if (number := int(word)) >= 0:
            return number
    except ValueError:
        pass
    raise InputError(f"line {line}: expected a whole number, not {word!r:.40}")


def chosen_relation(names: Sequence[str], wanted: str | int | None, what: str = "relations") -> int:
    """The position of the relation that the user gave by name, or by number from 1."""
    folded = [name.casefold() for name in names]
    if wanted is None and len(names) < 2:
        return 0
    if folded.count(str(wanted).casefold()) == 1:
        return folded.index(str(wanted).casefold())
    if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(names):
        return int(str(wanted)) - 1
    cause = f"several {what}," if wanted is None else f"no {wanted!r:.40} among its {what},"
    raise InputError(
        f"the file holds {cause} {list(names)!r:.200}",
        "choose one by name or by number from 1, as in {}",
        Mention("relation", names[0] if names and names[0] else 1),
        argument="relation",
    )
