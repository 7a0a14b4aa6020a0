"""The master equation, p′ = Σ_i r_i(t) Q_i p, and one step along it."""

from collections.abc import Iterator

import numpy as np

from voter_theory.model import PUSHES, Model, PerAgent


class Generator:
    """The matrices Q_i of one update of agent i, on all assignments of opinions to agents.

    Attributes:
        states: Shape (K^N, N). The consensuses that last come last, in the order of opinions.
        mixed: The number of the other states.
        ends: The opinions of those consensuses.

    Noise counts as one more agent, whose update turns one of the others.
    """

    def __init__(self, model: Model) -> None:
        from scipy import sparse

        N, K = model.N, model.opinion_count
        places = K ** np.arange(N)
        every = np.arange(K**N)[:, None] // places % K
        agreed = np.arange(K)[:, None] + np.zeros(N, int)
        leaves = np.any([flow.any(1) for _, _, flow in _flows(model, agreed)], 0)
        self.ends = np.flatnonzero(~leaves)
        order = np.argsort(np.isin(np.arange(K**N), self.ends * places.sum()), kind="stable")
        position = np.argsort(order)
        self.states, self.mixed = every[order], K**N - len(self.ends)

        mixed = self.states[: self.mixed]
        rows, columns, values, actors = [], [], [], N
        for new, noisy, flow in _flows(model, mixed):
            state, agent = np.nonzero(flow)
            target = position[order[state] + (new - mixed[state, agent]) * places[agent]]
            rows += [target, state]
            columns += [(N if noisy else agent) * self.mixed + state] * 2
            values += [flow[state, agent], -flow[state, agent]]
            actors = max(actors, N + noisy)
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        self._matrices = sparse.csr_array(entries, shape=(K**N, actors * self.mixed))

    def can_stall(self, law: np.ndarray, active: np.ndarray) -> bool:
        """Whether a start of this law may never end, when only ``active`` agents update."""
        from scipy import sparse

        moves = self._matrices @ sparse.kron(active[:, None] * 1.0, sparse.eye_array(self.mixed))
        moves = sparse.csr_array(moves > 0, dtype=float)
        reached, ends = law > 0, np.arange(len(law)) >= self.mixed
        while True:
            before = reached.sum() + ends.sum()
            reached |= moves @ reached[: self.mixed] > 0
            ends[: self.mixed] |= moves.T @ ends > 0
            if reached.sum() + ends.sum() == before:
                return bool((reached & ~ends).any())

    def step(
        self, p: np.ndarray, rates: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sum the Taylor series (k + 1) p_(k+1) = Σ_i Q_i Σ_j a_ij p_(k−j) over one step.

        Args:
            p: Shape (starts, mixed).
            rates: Shape (starts, N, degree + 1): the a_ij in h r_i(t + hx) = Σ_j a_ij x^j.
            tolerance: The last terms kept, as a share of the largest.

        Returns:
            The change in p, and the coefficients of x, x², ... in the mass that each consensus
            gains, of shape (starts, ends, terms).
        """
        count, _, width = rates.shape
        recent = np.zeros((count, width, self.mixed))  # a ring of the last terms
        recent[:, 0] = p
        ring = np.tile(rates[..., ::-1], 2)
        change, gains = np.zeros_like(p), []
        largest, k, quiet = np.zeros(count), 0, 0
        while k < width or quiet < 3:
            k += 1
            weighted = ring[..., -k % width :][..., :width] @ recent
            term = (self._matrices @ weighted.reshape(count, -1).T).T / k
            recent[:, k % width] = term[:, : self.mixed]
            change += term[:, : self.mixed]
            gains.append(term[:, self.mixed :].copy())
            size = abs(term).max(1)
            largest = np.maximum(largest, size)
            quiet = 0 if (size > tolerance * largest).any() else quiet + 1
        return change, np.stack(gains, -1)


def _flows(model: Model, states: np.ndarray) -> Iterator[tuple[int, bool, np.ndarray]]:
    """For each opinion, the chance that each agent turns to it: at its update, or by noise."""
    N, K = model.N, model.opinion_count
    mutation, noise, zealots = (model.pushes.get(name, np.zeros(K)) for name in PUSHES)
    copying, others = (1 - np.eye(N)) / (N - 1), np.full(N, N - 1.0)
    if model.network is not None:
        copying = model.network.copying.toarray()
    if isinstance(influence := model.cohorts[0].influence, PerAgent):
        copying = copying * influence.rates
        heard = copying.sum(1)
        copying = copying / np.where(heard > 0, heard, 1)[:, None]
        if model.network is None and zealots.any():
            others = others * heard / influence.rates.mean()
    accepts = _acceptance(K, float(model.selection or 0))
    zealous = zealots / (others + zealots.sum())[:, None]
    for new in range(K):
        offered = (1 - zealous.sum(1)) * ((states == new) @ copying.T) + zealous[:, new]
        copied = max(1 - mutation.sum(), 0) * offered * accepts[states, new]
        yield new, False, copied + mutation[new] * (states != new)
        if noise.any():
            yield new, True, (states != new) * noise[new] / (N * noise.sum())


def _acceptance(K: int, selection: float) -> np.ndarray:
    """The chance that a holder of the row's opinion accepts the column's."""
    accepts = 1 - np.eye(K)
    accepts[1] *= 1 - max(selection, 0)
    accepts[:, 1] *= 1 + min(selection, 0)
    return accepts
