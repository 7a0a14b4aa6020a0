"""How far the theory may be from the truth at this N, by its own estimate."""

import dataclasses
from collections.abc import Callable

import numpy as np

from voter_theory.numerics import Array
from voter_theory.prediction import THEORY_TOLERANCE, Prediction, Solution, solution_of, variant_of

LARGEST_ERROR = 0.2  # an expansion in 1/N that is further off than this excuses no more
_MARGIN = 1.25  # for the terms after the leading one
# From k holders, few among many, the law of extinction is (t/(1 + t))^k and the diffusion's is
# exp(−k/t). They differ by up to 2e⁻²/k.
_FEW_HOLDERS = 2 * np.exp(-2)


class Allowance:
    """The differences from a prediction at one S that finite N explains.

    Attributes:
        variants: The predictions with selection, and with the pushes, as much stronger as they
            may really be.
    """

    def __init__(self, p: Prediction) -> None:
        self._p, reduction = p, solution_of(p).reduction
        plain = Prediction(Solution.solving(solution_of(p).model, reduction.method, False))
        # The estimate is for T. The shape of the law has terms in 1/N of its own, and on a
        # network they are as large as the correction that T has already had.
        corrected = np.abs(plain.time_scale / (plain.N_eff * plain.tau0) - 1)
        shape = np.fmax(max(plain.finite_size_error, 2 / p.N_eff), corrected)
        mean = max(p.finite_size_error, 0.5 / p.N_eff)  # the floor is for finite_size=True
        # What a network without a slow stage lacks is not a term in 1/N.
        unfit = reduction.structure is not None and reduction.structure.caveat
        most = THEORY_TOLERANCE if unfit else LARGEST_ERROR
        self._mean, self._shape = _MARGIN * np.fmin(np.array([mean, shape]) + p.error, most)
        model = reduction.model
        self.variants = []
        if sigma := float(model.selection or 0):
            # The diffusion takes σ for −ln(1 − σ), and N σ is only as good as N.
            factor = 1 + _MARGIN * min(abs(sigma) / 2, THEORY_TOLERANCE) + self._shape
            stronger = dataclasses.replace(model, selection=np.array(sigma * factor))
            self.variants.append(variant_of(p, stronger))
        if solution_of(p).pushed:
            pushes = {name: x * (1 + self._shape) for name, x in model.pushes.items()}
            self.variants.append(variant_of(p, dataclasses.replace(model, **pushes)))  # type: ignore[arg-type]

    @property
    def shift(self) -> float:
        """In the log odds of the mean share, which is exact if neutral opinions are scattered."""
        exact = not self.variants and solution_of(self._p).model.scattered is not None
        return 0.0 if exact else 2 * float(self._shape)

    def lag(self, t: float) -> float:
        """In time t: a stretch, and a head start of the order of one wait."""
        return float(self._shape * t + self._p.time_scale / self.agents / 4)

    @property
    def agents(self) -> float:
        """So few independent agents have a share as grainy as ξ may be. Unequal τ lower it."""
        dispersion = solution_of(self._p).reduction.dispersion
        return float(np.fmax(self._p.N_eff / (_MARGIN**2 * dispersion), 1 / LARGEST_ERROR))

    @property
    def fast_stage(self) -> float:
        """The time until the plain share follows ξ. It does from the start if that is scattered."""
        model, reduction = solution_of(self._p).model, solution_of(self._p).reduction
        periods = [float(c.S) for c in model.cohorts if c.has_period and c.S < np.inf]
        stage = 10 * float(reduction.dispersion * self._p.tau0) + max(periods, default=0)
        return stage if model.scattered is None else 0.0

    def mean(self, given: int | None) -> float:
        """For T, or T given the winner."""
        error = self._mean if given is None else self._shape
        return self._for(lambda p: p.moment(1, given), error)

    def variance(self, unit: float = 1.0) -> float:
        """For the variance: twice for a square, and once more as the phases vary between runs."""
        return self._for(lambda p: (p.std / unit) ** 2, 3 * self._shape)

    def chance(self, opinion: int) -> float:
        """For a chance to win, which is exact if neutral opinions are placed at random."""
        error = self.shift * float(1 - self._p.win_probabilities[opinion]) + 1e-9
        return self._for(lambda p: p.win_probabilities[opinion], error)

    def distribution(self, t: np.ndarray) -> float:
        """For the largest gap between the CDFs, judged at the times t."""
        p = self._p
        # A head start moves the CDF about twice as far as a stretch with the same effect on T.
        stretched = np.abs(p.cdf(t * (1 + 2 * self._shape)) - p.cdf(t)).max()
        holders = p.N_eff * (1 - solution_of(p).reduction.weighting.shares.max())
        few = _MARGIN * _FEW_HOLDERS / max(holders, 1) if holders else 0.0
        return float(stretched + few + self._for(lambda p: p.cdf(t), 0))

    def _for(self, quantity: Callable[[Prediction], Array], relative: float) -> float:
        value = quantity(self._p)
        if not np.isfinite(value).all():
            return 0.0
        # Under pushes, the error that the theory states has the variants' effects in it already.
        selected = [] if solution_of(self._p).pushed else self.variants
        shift = sum(np.abs(quantity(variant) - value) for variant in selected)
        return float(np.max(relative * value + shift))
