"""Recognise runs that can no longer reach consensus."""

import dataclasses

import numpy as np

from validation.engines._population import Population


@dataclasses.dataclass(frozen=True, eq=False)
class Stalemate:
    """A test that every run which never reaches consensus passes sooner or later, and no other.

    An opinion is permanent if an agent of rate zero holds it, if the whole source component
    does, or if it is 1 and σ = 1. Consensus is impossible once two are permanent, or once 1 is
    permanent and cannot spread, as σ = −1. Until then the source component will come to agree,
    or already holds the one permanent opinion, which can then spread to everyone.
    """

    source: np.ndarray
    selection: float

    @classmethod
    def of(cls, population: Population) -> "Stalemate | None":
        """The test, or None if the model needs none."""
        if abs(population.selection) < 1 and not any(p.may_freeze for p in population.parts):
            return None
        network = population.network
        source = np.ones(population.N, bool) if network is None else network.source
        return cls(source, population.selection)

    def __call__(self, opinions: np.ndarray, frozen: np.ndarray) -> np.ndarray:
        """For each row of opinions, whether it is in stalemate."""
        leaders = opinions[:, self.source]
        permanent = frozen | (self.source & (leaders == leaders[:, :1]).all(1, keepdims=True))
        if self.selection == 1:
            permanent |= opinions == 1
        highest = np.where(permanent, opinions, 0).max(1, keepdims=True)
        stuck = (permanent & (opinions != highest)).any(1)
        if self.selection == -1:
            stuck |= (permanent & (opinions == 1)).any(1) & (opinions != 1).any(1)
        return stuck
