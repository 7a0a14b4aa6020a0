"""pandas objects are matched by their labels, never by position."""

from collections.abc import Hashable, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from voter_theory.numerics import invalid


@runtime_checkable
class Labelled(Protocol):
    """A pandas Series or DataFrame, recognised without importing pandas."""

    iloc: object
    index: Sequence[Hashable]

    def to_numpy(self) -> np.ndarray: ...


def in_order_of(first: Labelled, other: Labelled, name: str) -> np.ndarray:
    """The values of ``other``, in the order in which ``first`` has their labels."""
    labels, own = list(first.index), list(other.index)
    if own == labels:
        return other.to_numpy()
    rows = {label: row for row, label in enumerate(own)}
    if len(rows) < len(own) or len(own) != len(labels) or rows.keys() != set(labels):
        raise invalid(
            name,
            "has other labels than the pandas object beside it, or repeats one",
            "give them one index, or pass .to_numpy() to match them by position",
        )
    return other.to_numpy()[[rows[label] for label in labels]]
