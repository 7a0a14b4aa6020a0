"""A group's tables of rate, influence and survival are put on one axis of age."""

import dataclasses
from typing import cast

import numpy as np

from voter_theory.arguments._rates import as_period
from voter_theory.errors import InputError, about
from voter_theory.model import Bands, Rate, Table, ages_of, is_open, known_beyond, over_ages
from voter_theory.numerics import concrete, real


def on_common_ages(
    rate: Rate, influence: Rate | None, survival: Rate | None, S: object, reset: bool
) -> tuple[Rate, Rate | None, Rate | None]:
    """The three functions, with every table among them cut or continued to the same ages.

    Those are the life table's; or from birth, if agents die by a formula; or else all that any
    table covers. A table is continued only past an end at which it is zero or open, or where
    ``reset`` stops the phase. Functions that are not tables are read at the phase, as ever.
    """
    functions = {"rate": rate, "influence": influence, "survival": survival}
    tables = [name for name, f in functions.items() if f and ages_of(f)]
    closed = [name for name in tables if not is_open(functions[name])]
    deciding = ["survival"] if "survival" in tables else closed or tables
    for name in deciding:
        if isinstance(bands := functions[name], Bands):
            with about("S"):
                functions[name] = bands._lasting(as_period(S, bands, None, None))
    spans = {name: ages for name, f in functions.items() if f and (ages := ages_of(f))}
    if not spans or (influence is None and survival is None):
        return cast(Rate, functions["rate"]), influence, survival
    restarted = {"rate", *(["influence"] * (survival is None))} if reset else set()
    low, high = _axis({name: spans[name] for name in deciding}, survival is not None, S)
    for name, (first, last) in spans.items():
        table = cast(Table, functions[name])
        if name in restarted and survival is not None:  # its ages are times since a change
            table, first, last = dataclasses.replace(table, start=low), low, low + table.span
        if np.allclose([first, last], [low, high], 0, 1e-9 * (high - low)):
            continue
        before, after = known_beyond(table)
        short = (first > low and not before) or (last < high and not (after or name in restarted))
        in_phases = (0, 1) in (spans[name], (low, high))
        if short or in_phases:
            raise InputError(
                f"the table of {name} runs from {first:g} to {last:g}, but the other arguments "
                f"need ages {low:g} to {high:g}, and tables are never stretched to match",
                "give all of them in one unit, with rows for those ages",
                argument=name,
            )
        functions[name] = over_ages(table, low, high)
    return cast(Rate, functions["rate"]), functions["influence"], functions["survival"]


def _axis(spans: dict[str, tuple[float, float]], mortal: bool, S: object) -> tuple[float, float]:
    if "survival" in spans:
        return spans["survival"]
    low, high = min(x for x, _ in spans.values()), max(x for _, x in spans.values())
    if not mortal or low <= 0:
        return low, high
    # The tables begin after birth, so they are not a whole life that S could stretch.
    known = None if S is None else concrete(real(S, "S"))
    if known is None or known.size != 1 or not 0 < known.item() < np.inf or high <= 1:
        cause = f"the tables begin at age {low:g}, so they do not say how long a life is"
        raise InputError(
            cause, "start them at 0, or give ages in the unit of one finite S", argument="S"
        )
    return 0.0, known.item()
