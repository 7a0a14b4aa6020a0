"""From a time scale and a growth back to the agents: the inverse of ``predict``."""

import dataclasses

import numpy as np

from voter_theory.arguments import ModelArguments, Periods, Rates, build_model
from voter_theory.display import Printed, Printout, figures
from voter_theory.errors import COMPARE, InputError, Mention, ValidityWarning, warn
from voter_theory.inference._estimate import Estimate
from voter_theory.model import PerAgent
from voter_theory.prediction import Solution, predict, solution_of

_LARGE = 10**7  # from here on, corrections for a finite size are below the fit's own precision
_FITTED = ("N", "selection", "network", "x0", "shares", "mutation", "noise", "zealots")


@dataclasses.dataclass(frozen=True, repr=False)
class Population(Printed):
    """The agents that would give a fit, as ``Fit.population`` returns them.

    Attributes:
        N: How many, not rounded. It is infinite if the counts show no drift.
        selection: The σ of ``predict``.
        N_interval: The time scale's interval, in agents.
        selection_interval: The growth's interval, in σ.
    """

    N: float
    selection: float
    N_interval: tuple[float, float]
    selection_interval: tuple[float, float]

    def _printout(self) -> Printout:
        rows = [
            ("N", self.N, *self.N_interval),
            ("selection", self.selection, *self.selection_interval),
        ]
        cells = [[name, *(figures(x, ".4g") for x in values)] for name, *values in rows]
        return Printout([], [["", "estimate", "from", "to"], *cells])


def population(
    estimate: Estimate, rate: Rates, S: Periods | None, level: float, arguments: ModelArguments
) -> Population:
    """Solve time_scale = N_eff τ0 and growth = σ/τ0, with the corrections of ``predict``."""
    for name in (name for name in _FITTED if arguments.get(name) is not None):
        cause = "population finds N and selection for well-mixed agents, so it takes no "
        raise InputError((cause, Mention(name)), argument=name)
    if any(isinstance(x.rate, PerAgent) for x in build_model(rate, S, **arguments).cohorts):
        raise InputError("a rate for each agent fixes N", "give their shares as groups instead")

    def per_agent(N: float) -> tuple[float, float]:
        """The time scale and the strength of selection over σ, each over N."""
        size = round(min(max(N, 2), _LARGE))
        solution = Solution.solving(build_model(rate, S, **arguments | {"N": size}), "auto", False)
        if solution.model.shape or not 0 < solution.tau0 < np.inf:
            raise InputError("population needs one value of S, at which τ0 is finite", argument="S")
        return float(solution.time_scale) / size, float(solution.reduction.voices) / size

    def size_for(time_scale: float) -> float:
        N = time_scale / large[0]
        for _ in range(3 * (0 < N < _LARGE)):
            N = time_scale / per_agent(N)[0]
        return N

    large = per_agent(_LARGE)
    N = size_for(estimate.values["time_scale"])
    unit, voices = per_agent(N)
    sigma = estimate.values["growth"] * unit / voices
    if N < 2 or abs(sigma) >= 1:
        cause = f"these agents are too slow for the counts: N = {N:.3g} and selection = {sigma:.3g}"
        warn(ValidityWarning(cause, "the diffusion needs N ≫ 1 and |selection| ≪ 1"))
    else:
        # ``predict`` warns where its theory fails.
        found: ModelArguments = {"N": round(min(N, _LARGE)), "selection": sigma or None}
        solution = solution_of(predict(rate, S, **arguments | found))
        s = estimate.chain.samples
        wait = np.median(s.wait[s.later])
        noise = np.median(s.n) * (solution.reduction.dispersion - 1) / N
        if noise > 0.1 and wait < solution.tau0:
            cause = (
                f"the samples are {wait:.3g} apart, but these agents keep an opinion for "
                f"{solution.tau0:.3g}, and their share follows the diffusion only over longer times"
            )
            warn(ValidityWarning(cause, "check the result with {}", COMPARE))
    low, high = estimate.interval("time_scale", level)
    least, most = (x * unit / voices for x in estimate.interval("growth", level))
    return Population(N, sigma, (size_for(low), size_for(high)), (least, most))
