"""Well-mixed agents with one constant rate: the number who hold 1 is a birth–death chain.

Call the favoured opinion's holders k. They gain one at the rate b_k = r k (N − k) / (N − 1)
and lose one at ρ b_k, with ρ = 1 − |σ|. Given its winner, the number who hold the *winning*
opinion is the same chain whichever opinion that is (Maruyama and Kimura's symmetry), so one
conditioned chain serves both. No step subtracts, so nothing cancels or overflows at any N.
"""

import numpy as np

from voter_theory.display import Progress, progress_bar
from voter_theory.numerics import unit_for

# Inverting the Laplace transform. A Fourier series of period P serves P/16 < t ≤ P/4.
_DAMPING = 28.0  # aliasing is e^-28, and rounding grows by at most e^7
_PASSED = 256  # terms kept whole: enough for the narrowest law, at N σ = 10⁷
_ROLL_OFF = 30  # the filter's width; the kink at t = 0 leaks exp(−(30π/16)²) = 1e-15
_TERMS = np.arange(_PASSED + 12 * _ROLL_OFF)
_STRIDE = 4096  # states between reports of progress


class BirthDeath:
    """The chain started from ``start``, the law of the number of agents who hold 1."""

    method = "birth-death"
    error, sampled = 1e-10, False

    def __init__(
        self, start: np.ndarray, rate: float, selection: float, progress: bool | None
    ) -> None:
        self.unit, self._progress = unit_for(1 / rate), progress
        N, self._rho = len(start) - 1, 1 - abs(selection)
        k = np.arange(N + 1.0)
        log_power = k * np.log1p(-abs(selection)) if self._rho else np.where(k, -1e300, 0)
        # The scale function, s_k = 1 + ρ + ... + ρ^(k−1).
        self._scale = -np.expm1(log_power) / abs(selection) if selection else k
        self._births = (rate * self.unit * k * (N - k) / (N - 1))[1:-1]

        # From k holders, the favoured opinion wins with chance s_k / s_N, and the other with
        # ρ^(N−k) s_k / s_N. Logarithms keep the law given a winner whose chance underflows.
        with np.errstate(divide="ignore", invalid="ignore"):
            joint = np.log(np.stack([start[::-1], start]) * self._scale / self._scale[-1])
            joint[int(selection < 0)] += log_power[::-1] if self._rho else np.log(k == N)
            top = joint.max(1, keepdims=True)
            weights = np.exp(joint - top)
            total = weights.sum(1, keepdims=True)
            self._starts = weights / total
        self.chances = np.nan_to_num(np.exp(top) * total)[:, 0]
        self._bands: dict[int, np.ndarray] = {}

    def moments(self, n: int) -> np.ndarray:
        """T_n = n G T_(n−1), where G is the conditioned chain's Green function."""
        moment = np.ones(len(self._births))
        for order in range(1, n + 1):
            moment = order * self._green(moment)
        return self._starts[:, 1:-1] @ moment + self._starts[:, -1] * (n == 0)

    def cdfs(self, t: np.ndarray) -> np.ndarray:
        """A filtered Fourier series along the Bromwich line, one for each factor of 4 in t."""
        from scipy.special import erfc

        weights = erfc((_TERMS - _PASSED) / _ROLL_OFF - 6) / np.where(_TERMS, 1, 2)
        values = np.tile(self._starts[:, -1], (len(t), 1))
        t = np.minimum(t, 1e100 / float(self._births.max()) * self.unit) / self.unit
        moving = t > 1e-100 / self._births.max()
        bands = np.ceil(np.log2(np.where(moving, t, 1)) / 2).astype(int)
        needed = np.unique(bands[moving]).tolist()
        steps = len(set(needed) - set(self._bands)) * len(self._births)
        with progress_bar(self._progress, steps, "states") as advance:
            for band in set(needed) - set(self._bands):
                period = 4.0 ** (band + 1)
                z = (_DAMPING + 2j * np.pi * _TERMS) / period
                self._bands[band] = self._transform(z, advance) * weights / (z * period)
        for band in needed:
            period, chosen = 4.0 ** (band + 1), moving & (bands == band)
            turn = np.exp(2j * np.pi * t[chosen] / period)
            series = np.polynomial.polynomial.polyval(turn, self._bands[band].T).real
            values[chosen] += (series * np.exp(_DAMPING * t[chosen] / period)).T
        return values

    def _green(self, f: np.ndarray) -> np.ndarray:
        """Σ_j G_kj f_j, with G_kj = ρ^max(k−j, 0) s_min(k,j) s_(N−max(k,j)) s_j / (s_k s_N b_j)."""
        s = self._scale[1:-1]
        source = f * s / (self._births * self._scale[-1])
        above = np.append(np.cumsum((source * s[::-1])[:0:-1])[::-1], 0)
        return above + discounted_sums(source * s, self._rho) * s[::-1] / s

    def _rates(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of a gain and of a loss, given the winner."""
        s = self._scale
        return self._births * s[2:] / s[1:-1], self._rho * self._births * s[:-2] / s[1:-1]

    def _transform(self, z: np.ndarray, advance: Progress) -> np.ndarray:
        """E[e^(−zT); T > 0] for each winner.

        The passage from k to k + 1 has the transform 1 / (1 + g_k), where the conditioned
        rates u and d give u_k g_k = z + d_k g_(k−1) / (1 + g_(k−1)).
        """
        up, down = self._rates()
        total, lost = np.zeros((2, len(z)), complex), np.zeros_like(z)
        states = zip(up, down, self._starts.T[1:-1, :, None], strict=True)
        for k, (u, d, start) in enumerate(states, 1):
            g = (z + d * lost) * (1 / u)
            passage = 1 / (1 + g)
            total, lost = (total + start) * passage, g * passage
            if k % _STRIDE == 0:
                advance(_STRIDE)
        advance(len(up) % _STRIDE)
        return total


def discounted_sums(x: np.ndarray, rho: float | np.ndarray) -> np.ndarray:
    """y_k = x_k + ρ_k y_(k−1), by doubling. ρ may be one number for all k."""
    sums, factors, shift = x.copy(), rho, 1
    while shift < len(x):
        if isinstance(factors, np.ndarray):
            sums[shift:] += factors[shift:] * sums[:-shift]
            factors = np.append(factors[:shift], factors[shift:] * factors[:-shift])
        else:
            sums[shift:] += rho**shift * sums[:-shift]
        shift *= 2
    return sums
