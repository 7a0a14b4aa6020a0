"""The arguments ``mutation``, ``noise`` and ``zealots``, which push towards an opinion."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from voter_theory.model import PUSHES, Model, Network
from voter_theory.numerics import Array, brief, checked, invalid, is_traced, real


def as_mutation(value: object, _: Network | None) -> Array:
    return _by_opinion(value, "mutation")


def as_noise(value: object, _: Network | None) -> Array:
    return _by_opinion(value, "noise")


def as_zealots(value: object, _: Network | None) -> Array:
    counts = _by_opinion(value, "zealots")
    if not is_traced(counts) and (counts != np.round(counts)).any():
        remedy = "give their number, and not their share"
        raise invalid("zealots", f"must be whole numbers, not {brief(counts)}", remedy)
    return counts


def with_pushes(built: Model, parts: Mapping[str, Array]) -> Model:
    """The model with those of the three that were given, once they suit its opinions."""
    given, count = {name: parts[name] for name in PUSHES if name in parts}, built.opinion_count
    for name, values in given.items():
        if values.shape not in ((), (count,)):
            fault = f"has {len(values)} values, but there are {count} opinions"
            raise invalid(name, fault, "give one for each opinion, or one number for all")
    if (chances := given.get("mutation")) is not None:
        total = (chances + np.zeros(count)).sum()
        fault = f"gives chances, so over the {count} opinions they must add up to at most 1"
        remedy = "a rate in time is noise"
        given["mutation"] = checked(chances, total <= 1 + 1e-12, "mutation", fault, remedy)
    return dataclasses.replace(built, **given)  # type: ignore[arg-type]


def _by_opinion(value: object, name: str) -> Array:
    values = real(value, name)
    if values.ndim > 1:
        raise invalid(name, "is one number, or a flat list with one for each opinion")
    valid = ((values >= 0) & (values < np.inf)).all()
    return checked(values, valid, name, f"must be finite and not negative, not {brief(values)}")
