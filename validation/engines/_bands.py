"""The share of opinion 1 among the agents in each band of phase."""

import dataclasses

import numpy as np

from validation.engines._life import LAST
from validation.engines._population import Population, Start
from validation.engines.kernels import Clocks
from voter_theory.errors import InputError, Mention
from voter_theory.model import Model, apportion


@dataclasses.dataclass(frozen=True, eq=False)
class Bands:
    """Band k holds the phases from ``edges[k]`` up to, but not including, ``edges[k + 1]``.

    Attributes:
        frequencies: Each part's 1 / S, even if its rate ignores the phase; 0 if S is 0.
    """

    edges: np.ndarray
    frequencies: np.ndarray

    @classmethod
    def of(cls, edges: np.ndarray, model: Model, population: Population) -> "Bands":
        sizes = apportion([cohort.share for cohort in model.cohorts], model.N)
        periods = np.array([float(cohort.S) for cohort in model.cohorts])[sizes > 0]
        frequencies = 1 / np.where(periods > 0, periods, np.inf)
        if model.reset and not population.lives and frequencies.any():
            cause = Mention("reset", "change"), " is not followed where it has no effect"
            raise InputError(cause, "leave it out, or record no bands", argument="bands")
        return cls(edges, frequencies)

    def shares(
        self,
        population: Population,
        start: Start,
        ones: np.ndarray,
        time: float,
        clocks: Clocks | None,
    ) -> np.ndarray:
        """A row for each run, with NaN for a band that is empty."""
        (count, N), size = ones.shape, len(self.edges) + 1
        turns = time * self.frequencies[start.part]
        phases = (start.phases + turns % 1) % 1
        for number, life in enumerate(population.lives):
            if clocks is not None and (life.survival or life.resets):
                offsets = np.asarray(clocks.ages if life.survival else clocks.held)[:count, :N]
                phases = np.where(start.part == number, np.clip(offsets + turns, 0, LAST), phases)
        cells = np.searchsorted(self.edges, phases, "right") + size * np.arange(count)[:, None]
        holders, members = (
            np.bincount(x, minlength=count * size).reshape(count, size)[:, 1:-1]
            for x in (cells[ones], cells.ravel())
        )
        return holders / np.where(members, members, np.nan)
