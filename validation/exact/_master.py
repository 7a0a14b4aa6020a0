"""The master equation with periodic rates, solved for all time from a few periods.

Let A carry the law of the mixed states through one period. Arnoldi's method finds a small basis
that holds p, A p, A² p, ..., at the cost of one period for each vector. The mass that reaches
consensus in the m-th period is then linear in Aᵐ p, and sums over m are geometric series. So a
short period costs no more than a long one, which is followed only until no mass is left.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from validation.exact._generator import Generator
from validation.exact._schedule import Schedule
from validation.exact._starts import REPLICATES, starts, state_law
from voter_theory.display import Progress
from voter_theory.errors import SIMULATE, InputError
from voter_theory.model import Model
from voter_theory.numerics import unit_for

_MOST_VECTORS = 600
_USUAL_VECTORS = 12  # at short periods, for a first estimate of the time needed
_MOST_STEPS = 100_000  # in one period: a minute for a few agents
_MOST_NUMBERS = 100_000_000  # kept in memory, at 8 bytes each
_TOO_STIFF = (
    "the master equation is too stiff: some agents update very many times while others hardly do",
    "lower S, samples or the contrast of the rates, or use {}",
    SIMULATE,
)
NO_END = (
    "no consensus lasts, and the stationary law is solved only for two opinions among well-mixed "
    "agents with one constant rate, besides any zealots",
    "use {} with max_time and trajectories",
    SIMULATE,
)


class Master:
    """The law of a small population, averaged over its starts."""

    method = "master equation"

    def __init__(self, model: Model, samples: int | None, advance: Progress) -> None:
        self._share = 0.0
        self._generator = generator = Generator(model)
        if not len(generator.ends):
            raise InputError(*NO_END)
        self._winners = np.eye(model.opinion_count)[generator.ends]
        states = len(generator.states)
        begun = starts(model, samples or int(np.clip(2**14 // states, 2 * REPLICATES, 512)))
        if len(begun.cohorts) * states * model.N > _MOST_NUMBERS // 4:
            raise InputError(
                f"{len(begun.cohorts):,} starts of {states:,} states each are too many for the "
                "master equation",
                "lower N or samples, or use {}",
                SIMULATE,
            )
        self.sampled = begun.sampled
        self._tolerance = 1e-9 if begun.sampled else 1e-15
        self._schedule = Schedule(model, begun, self._tolerance)
        pairs = zip(begun.cohorts, begun.phases, strict=True)
        laws = np.array([state_law(model, *pair, generator.states) for pair in pairs])
        weighted = model.cohorts[0].influence is not None
        self._check_consensus(laws, weighted or abs(model.selection or 0) == 1)
        self._at_once = laws[:, generator.mixed :]
        self._arnoldi(laws[:, : generator.mixed], advance)
        self.chances = self._partial_moments(0).mean(0)
        self.error = 1e-10
        if begun.sampled:
            means = self._partial_moments(1).sum(1).reshape(REPLICATES, -1).mean(1)
            scatter = means.std(ddof=1) / math.sqrt(REPLICATES) / (means.mean() or 1)
            self.error = max(float(scatter), 1e-6)

    def moments(self, n: int) -> np.ndarray:
        return self._per_winner(self._partial_moments(n).mean(0))

    def cdfs(self, t: np.ndarray) -> np.ndarray:
        cycles, within = np.divmod(np.minimum(t, 2.0**62 * self._period), self._period)
        cycles, cycle = np.unique(cycles.astype(np.int64), return_inverse=True)
        total = np.zeros((len(t), len(self._winners)))
        for start, gains in enumerate(self._gains):
            now, before = self._after(start, cycles)
            left, width = self._left[start], self._width[start]
            step = np.searchsorted(left, within, side="right") - 1
            x = np.minimum(within - left[step], width[step]) / np.where(width, width, 1)[step]
            whole = gains.sum(-1)
            earlier = np.cumsum(whole, 0) - whole
            pairs, pair = np.unique(cycle * len(left) + step, return_inverse=True)
            m, k = np.divmod(pairs, len(left))
            series = np.einsum("pv,pvkj->jpk", now[m], gains[k])
            inside = np.zeros_like(total)
            for coefficient in series[::-1]:
                inside = (inside + coefficient[pair]) * x[:, None]
            base = before[m] @ whole.sum(0) + np.einsum("pv,pvk->pk", now[m], earlier[k])
            total += self._at_once[start] + base[pair] + inside
        return self._per_winner(total @ self._winners / len(self._gains))

    def _per_winner(self, joint: np.ndarray) -> np.ndarray:
        return joint / np.where(self.chances > 0, self.chances, np.nan)

    def _check_consensus(self, laws: np.ndarray, doubtful: bool) -> None:
        patterns, pattern = np.unique(self._schedule.active, axis=0, return_inverse=True)
        for index, active in enumerate(patterns):
            law = laws[pattern.ravel() == index].sum(0)
            if (doubtful or not active.all()) and self._generator.can_stall(law, active):
                raise InputError(
                    "consensus is not certain, since agents who never change can disagree",
                    "give them a positive rate, or use {} with max_time",
                    SIMULATE,
                )

    def _arnoldi(self, p: np.ndarray, advance: Progress) -> None:
        """Find A and D = A − 1 in the basis, and the mass absorbed from each of its vectors."""
        count, brief = len(p), self._schedule.brief
        self._norm = np.linalg.norm(p, axis=1)
        basis = (p / np.where(self._norm, self._norm, 1)[:, None])[:, None]
        H, gains = np.zeros((count, 1, 0)), []
        while True:
            size = basis.shape[1]
            H = np.pad(H, ((0, 0), (0, 1), (0, 1)))
            image, gained = self._one_period(basis[:, -1], size, advance)
            gains.append(gained)
            for _ in range(2):  # once leaves the basis short of orthogonal
                overlap = basis @ image[..., None]
                image -= (overlap.mT @ basis)[:, 0]
                H[:, :-1, -1] += overlap[..., 0]
            # A start that has converged goes on with zero vectors, which A maps to zero.
            H[:, -2, -1] -= brief & ~basis[:, -1].any(1)
            self._A = H[:, :-1] + np.eye(size) * brief
            self._D = H[:, :-1] - np.eye(size) * (not brief)
            rest = np.linalg.norm(image, axis=1)
            residual = rest * abs(self._sums(0)[0][:, -1])
            going = (residual > 10 * self._tolerance) & (size < p.shape[1])
            if not going.any():
                break
            # The digits gained are a fair measure of the work done.
            self._share = max(self._share, math.log(residual.max(), 10 * self._tolerance))
            if size == _MOST_VECTORS or basis.size + size * gained.size > _MOST_NUMBERS:
                raise InputError(*_TOO_STIFF)
            H[:, -1, -1] = rest * going
            image *= (going / np.where(going, rest, 1))[:, None]
            basis = np.concatenate([basis, image[:, None]], 1)

        self._gains = _stack(gains, 2)  # start, step, vector, winner, power of x
        steps = [step for _, step in zip(self._gains[0], self._schedule, strict=False)]
        self._left = np.stack([step.left for step in steps], 1)
        self._width = np.stack([step.width for step in steps], 1)
        # Where no mass outlasts the steps taken, any longer period gives the same law.
        self._period = float(min(self._schedule.period, (self._left + self._width).max()))
        self.unit = unit_for(max(self._period, self._schedule.gap))

    def _one_period(
        self, p: np.ndarray, number: int, advance: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """A p, or D p if the period is brief, and the mass absorbed on each step."""
        change, gains = np.zeros_like(p), []
        share, first_mass = self._share, abs(p).sum(1).max()
        for step in self._schedule:
            moved, gained = self._generator.step(p, step.rates, self._tolerance)
            p, change = p + moved, change + moved
            gains.append(gained)
            # Far below the tolerance, since high moments weigh the tail.
            if (mass := abs(p).sum(1).max()) < self._tolerance**1.3:
                return (change if self._schedule.brief else 0 * p), _stack(gains, 1)
            decay = math.log(mass / first_mass, self._tolerance**1.3)
            passed = (step.left + step.width).min() / self._schedule.period / _USUAL_VECTORS
            self._share = min(share + max(decay, passed), 0.95)
            advance(0, self._share, f"in period {number}")
            if len(gains) > min(_MOST_STEPS, _MOST_NUMBERS / (gained.size + step.rates.size)):
                raise InputError(*_TOO_STIFF)
        return (change if self._schedule.brief else p), _stack(gains, 1)

    def _sums(self, n: int) -> list[np.ndarray]:
        """y_j = Σ_m m^j Aᵐ p for j ≤ n, from (1 − A) y_j = A Σ_(i<j) C(j, i) y_i."""
        first = np.eye(self._D.shape[1])[:, :1] * self._norm[:, None, None]
        sums = [np.linalg.solve(-self._D, first)]
        for j in range(1, n + 1):
            lower = sum(math.comb(j, i) * sums[i] for i in range(j))
            sums.append(np.linalg.solve(-self._D, self._A @ lower))
        return [each[..., 0] for each in sums]

    def _partial_moments(self, n: int) -> np.ndarray:
        """E[(T/unit)ⁿ; winner] for each start, with T = m × period + t expanded binomially."""
        powers = np.arange(1, self._gains.shape[-1] + 1)
        z, weights = legendre.leggauss((len(powers) + n) // 2 + 1)
        x = (z + 1) / 2
        slopes = powers * x[:, None] ** (powers - 1) * weights[:, None] / 2
        t = (self._left[..., None] + self._width[..., None] * x) / self.unit
        period = self._period / self.unit
        total = self._at_once * (n == 0)
        for j, y in enumerate(self._sums(n)):
            within = np.einsum("bsvkp,bsp->bvk", self._gains, t ** (n - j) @ slopes)
            total = total + math.comb(n, j) * period**j * np.einsum("bv,bvk->bk", y, within)
        return total @ self._winners

    def _after(self, start: int, cycles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Aᵐ p and Σ_(i<m) Aⁱ p for each m, squaring A − 1 so that a brief period is not lost."""
        D = self._D[start]
        first = np.eye(len(D))[0] * self._norm[start]
        change, power = np.zeros((len(cycles), len(D))), D
        for bit in range(int(cycles.max(initial=0)).bit_length()):
            odd = cycles >> bit & 1 == 1
            change[odd] += (first + change[odd]) @ power.T
            power = 2 * power + power @ power
        return first + change, np.linalg.solve(D, change.T).T


def _stack(arrays: list[np.ndarray], axis: int) -> np.ndarray:
    """Stack arrays of different shapes, filling with zeros."""
    shape = np.max([each.shape for each in arrays], 0)
    stacked = np.zeros((*shape[:axis], len(arrays), *shape[axis:]))
    for slot, each in zip(np.moveaxis(stacked, axis, 0), arrays, strict=True):
        slot[tuple(map(slice, each.shape))] = each
    return stacked
