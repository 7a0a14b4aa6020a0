"""The weights π τ of the share ξ, computed here so that they owe nothing to the theory's code."""

import numpy as np

from validation.engines._clocks import gains
from validation.engines._population import Population, Start
from validation.engines.kernels import Curve
from voter_theory.model import Network

_CELLS = 2**16  # the error in τ falls from about 1 / _CELLS at long periods to its square
_DIRECT_NODES = 2000  # a sparse factorisation of a larger graph may fill in


class WaitingTime:
    """τ = y / l, where y′ = S (r y − c l), with each function replaced by its mean on fine cells.

    y is periodic, or ends at zero if there is a survival l. In the paper c = l = 1.
    """

    def __init__(
        self, curve: Curve, S: float, influence: Curve | None = None, survival: Curve | None = None
    ) -> None:
        factors = [x for x in (influence, survival) if x]
        self.S, self.survival = S, survival
        self.mesh = np.unique(np.concatenate([x.mesh(_CELLS) for x in (curve, *factors)]))
        self.rates = curve.means(self.mesh)
        self.worth = np.prod([np.ones(len(self.rates)), *(x.means(self.mesh) for x in factors)], 0)
        hazard, wait = _crossing(self.rates, S * np.diff(self.mesh))
        wait *= self.worth
        # Compose the cells' maps up to the end of the period, by doubling.
        for shift in 2 ** np.arange(len(wait).bit_length()):
            wait[:-shift] += np.exp(-hazard[:-shift]) * wait[shift:]
            hazard[:-shift] += hazard[shift:]
        first = 0.0 if survival else wait[0] / -np.expm1(-hazard[0])
        self.at_edges = np.append(wait + np.exp(-hazard) * first, first)

    def __call__(self, s: np.ndarray) -> np.ndarray:
        cell = np.searchsorted(self.mesh[1:-1], s, side="right")
        hazard, wait = _crossing(self.rates[cell], self.S * (self.mesh[cell + 1] - s))
        y = wait * self.worth[cell] + np.exp(-hazard) * self.at_edges[cell + 1]
        return y / np.maximum(self.survival(s), 1e-14) if self.survival else y


class Weights:
    """Weighs each agent by its waiting time τ now, and by its stationary chance π."""

    def __init__(self, population: Population, among_updating: bool = False) -> None:
        self.pi = stationary(population.network, population.N)
        self.population, self.among_updating, self.waits = population, among_updating, {}
        for number, part in enumerate(population.parts):
            if (life := part.life) and (life.by_phase or life.survival):
                rate = part.curve or Curve.constant(float(np.max(part.rate or 0)))
                self.waits[number] = WaitingTime(
                    rate, 1 / life.frequency, life.by_phase, life.survival
                )
            elif part.frequency and part.curve:
                self.waits[number] = WaitingTime(part.curve, 1 / part.frequency)

    def share(
        self, start: Start, ones: np.ndarray, time: float, ages: np.ndarray | None
    ) -> np.ndarray:
        """ξ in each run. Agents of rate zero have infinite τ, and take all the weight or none.

        It is NaN where τ is no function of group and phase. ``ages`` are the phases less t / S.
        """
        population = self.population
        remembers = any(life.resets or life.intervals for life in population.lives)
        if remembers or (self.waits and population.activity is not None):
            return np.full(len(ones), np.nan)
        pi = self.pi * gains(population, start) if population.lives else self.pi
        frozen = start.rates == 0
        tau = 1 / np.maximum(start.rates, np.finfo(float).tiny)
        for number, wait in self.waits.items():
            members = start.part == number
            tau[members] = wait(
                ((start.phases if ages is None else ages)[members] + time / wait.S) % 1
            )
            if population.parts[number].frequency or wait.survival:
                frozen &= ~members
        rule = (frozen & (pi > 0)).any(1, keepdims=True) & (not self.among_updating)
        weights = pi * np.where(rule, frozen, np.where(frozen, 0, tau))
        with np.errstate(invalid="ignore"):
            return (weights * ones).sum(1) / weights.sum(1)


def stationary(network: Network | None, N: int) -> np.ndarray:
    """The stationary law π of the walk from each agent to the one it copies."""
    if network is None:
        pi = np.ones(N)
    elif network.weights is None:
        pi = network.degrees * (network.degrees.sum() - network.degrees)
    elif not network.directed:
        pi = network.degrees
    else:
        pi = _directed_stationary(network, N)
    return pi / pi.sum()


def _directed_stationary(network: Network, N: int) -> np.ndarray:
    """Solve π (1 − P) = 0 on the source component, with π = 1 at its first node."""
    from scipy import sparse
    from scipy.sparse import linalg

    nodes = np.flatnonzero(network.source)
    pi = np.zeros(N)
    pi[nodes[0]] = 1
    if len(rest := nodes[1:]):
        system = sparse.csc_array(sparse.eye_array(len(rest)) - network.copying[rest][:, rest].T)
        inflow = network.copying[nodes[:1]][:, rest].toarray().ravel()
        failed = True
        if len(rest) > _DIRECT_NODES:
            pi[rest], failed = linalg.lgmres(system, inflow, rtol=1e-10, atol=0.0, maxiter=100)
        if failed:
            pi[rest] = linalg.spsolve(system, inflow)
    return np.maximum(pi, 0)


def _crossing(rate: np.ndarray, duration: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hazard of a stretch at a constant rate, and the mean time waited within it."""
    hazard = np.maximum(rate * duration, 1e-300)
    return hazard, duration * (-np.expm1(-hazard) / hazard)
