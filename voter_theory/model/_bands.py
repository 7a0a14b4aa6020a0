"""A rate that is given for bands of ages, of which the last may be open."""

import dataclasses

import numpy as np

from voter_theory.errors import InputError, InputWarning, warn
from voter_theory.model._families import Steps
from voter_theory.numerics import Array, checked, concrete, namespace, record, static_field


@record
class Bands(Steps):
    """Steps that remember their ages, as a ``Table`` does.

    If the last band ``is_open``, as "85+" is, ``span`` is only the default period.
    """

    span: float = static_field(default=1.0)
    start: float = static_field(default=0.0)
    label: str = static_field(default="")
    name: str = static_field(default="")
    is_open: bool = static_field(default=False)

    @property
    def period(self) -> float:
        return self.span

    def _age(self, s: Array) -> Array:
        return self.start + self.span * s

    def _lasting(self, S: Array) -> "Bands":
        """The bands for a period S: an open one ends there, and the others keep their ages."""
        known = concrete(S)
        if not self.is_open or (known is not None and np.all(known == self.span)):
            return self
        if S.size > 1 or (known is not None and not 0 < known.item() < np.inf):
            warn(
                InputWarning(
                    f"the open last band is taken to end at {self.start + self.span:g}, "
                    "and all the bands are then stretched to each S",
                    "give one finite S for it to end there",
                    argument="S",
                )
            )
            return self
        S, lower = S.reshape(()), self.edges[:-1] * self.span
        cause = "S ends before the open last band begins"
        remedy = "give a longer S, or give that band an end for the bands to be stretched to S"
        if (begins := concrete(lower[-1])) is not None:
            cause += f", at {self.start + begins:g}"
        if known is not None and begins is not None and known <= begins * (1 + 1e-12):
            raise InputError(cause, remedy)
        edges = namespace(self, S).concatenate([lower / S, np.ones(1)])
        values = checked(self.values, lower[-1] < S, cause, remedy)
        span = self.span if known is None else known.item()
        return dataclasses.replace(self, edges=edges, values=values, span=span, is_open=False)

    def _describe(self) -> str:
        source = f" from {self.name}" if self.name else ""
        return (
            f"{len(self.values)} steps{source}, over {self.start:g} to {self.start + self.span:g}"
        )
