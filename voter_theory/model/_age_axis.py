"""Tables keep their ages: one is cut or continued to another span, and never stretched."""

import dataclasses
from typing import cast

import numpy as np

from voter_theory.model._bands import Bands
from voter_theory.model._families import Steps, Table
from voter_theory.model._rate import Rate
from voter_theory.numerics import concrete, namespace


def ages_of(function: Rate) -> tuple[float, float] | None:
    """The first and the last age of a table, of points or of bands; None for anything else."""
    if function.period is None:
        return None
    start = cast(Table, function).start
    return start, start + function.period


def is_open(table: Rate | None) -> bool:
    """Whether a table ends with a band such as "85+"."""
    return isinstance(table, Bands) and table.is_open


def known_beyond(table: Rate) -> tuple[bool, bool]:
    """Whether a table says what holds before it, and after it: it ends at zero, or is open."""
    values = concrete(cast(Table, table).values)
    first, last = (False, False) if values is None else (values[0] == 0, values[-1] == 0)
    return bool(first), bool(last or is_open(table))


def over_ages(function: Rate, low: float, high: float) -> Rate:
    """The table from age ``low`` to ``high``. Its first and last values hold beyond its ends."""
    table, xp = cast(Table, function), namespace(function)

    def at(ages: np.ndarray) -> np.ndarray:
        return np.asarray(np.clip((ages - table.start) / table.span, 0, 1))

    banded = isinstance(function, Steps)
    knots = function.edges[1:-1] if isinstance(function, Steps) else table.phases
    phases = (table.start + table.span * np.asarray(concrete(knots)) - low) / (high - low)
    inside = (phases > 1e-12) & (phases < 1 - 1e-12)
    phases = np.concatenate([[0.0], phases[inside], [1.0]])
    changes: dict[str, object] = {"start": low, "span": high - low}
    if banded:
        middles = low + (high - low) * (phases[1:] + phases[:-1]) / 2
        changes |= {"edges": phases, "values": table._at(at(middles)), "is_open": False}
    else:
        first, last = at(np.array([low, high]))
        on_jump = np.isclose(knots, last, 0, 1e-12).sum() > 1  # the value before it then counts
        ends = table._at(np.array([first, last - 1e-12 * on_jump]))
        values = xp.concatenate([ends[:1], table.values[inside], ends[1:]])
        changes |= {"phases": phases, "values": values}
    return dataclasses.replace(table, **changes)  # type: ignore[arg-type]
