"""The tests that make up a comparison."""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np

from validation.comparison import _noise
from validation.comparison._allowance import Allowance
from validation.jobs import Sample, Simulation, results_of
from voter_theory.arguments import points
from voter_theory.display import MOST_OPINIONS
from voter_theory.numerics import unit_for
from voter_theory.prediction import Prediction, solution_of, variant_of

FALSE_ALARM = 1e-3
LEAST_RUNS = 30  # behind a mean that is tested
_MOST_TIMES = 2000  # at which the CDFs are compared


@dataclasses.dataclass(frozen=True)
class Row:
    """One quantity in theory and in simulation.

    Attributes:
        S: The period, or for several groups their periods.
        quantity: Its name. For ``"distribution"`` the simulation's value is the largest gap
            between the two CDFs. ``"std"`` stands in for a variance that floats cannot hold.
        theory: The predicted value.
        simulation: The estimate from the runs.
        standard_error: That of the estimate.
        noise: The largest difference that sampling explains: NaN if there is no test.
        allowance: The further difference that the theory's finite-N error explains.
    """

    S: float | tuple[float, ...]
    quantity: str
    theory: float
    simulation: float
    standard_error: float
    noise: float
    allowance: float

    @property
    def verdict(self) -> str:
        """``"agrees"``, ``"finite-N"``, ``"disagrees"`` or ``"untested"``."""
        gap = abs(self.simulation - self.theory)
        if np.isnan(gap + self.noise):
            return "untested"
        if gap <= self.noise:
            return "agrees"
        return "finite-N" if gap <= self.noise + self.allowance else "disagrees"


def at_each_S(p: Prediction, simulation: Simulation) -> list[tuple[Prediction, Sample]]:
    """The prediction and the runs, for one S at a time."""
    model = solution_of(p).model
    each = [variant_of(p, point) for point in points(model)] if model.shape else [p]
    return list(zip(each, results_of(simulation).samples, strict=True))


def rows(p: Prediction, sample: Sample, max_time: float | None, budget: float) -> Iterator[Row]:
    """Test a prediction at one S. The tests share ``budget``, the chance of a false alarm."""
    allowance, runs, many = Allowance(p), len(sample.times), solution_of(p).model.many
    likeliest = np.sort(np.argsort(-p.win_probabilities, kind="stable")[:MOST_OPINIONS])
    opinions = likeliest.tolist() if many else [1]
    means = {"T": None} | {f"T{k}": k for k in sorted({0, 1, *opinions})}
    if solution_of(p).pushed:  # one opinion is sure to win
        means, opinions = {"T": None}, []
    chance, wins = budget / (2 + len(means) + len(opinions)), sample.wins
    S, unit = tuple(np.ravel(p.S).tolist()), unit_for(float(p.T))

    def row(name: str, theory: float, found: Iterable, noise: float, allowed: float) -> Row:
        if name != "distribution" and sample.unfinished:
            found, noise = (np.nan, np.nan), np.nan
        numbers = map(float, (theory, *found, noise, allowed))
        return Row(S if len(S) > 1 else S[0], name, *numbers)

    for name, given in means.items():
        theory, moments = float(p.moment(1, given)), _moments(p, given, 3, unit)
        found, count = sample.mean(given), runs if given is None else wins[given]
        noise = np.nan
        if count >= LEAST_RUNS:
            noise = unit * _noise.of_mean(moments, count, found[0] > theory, chance)
        yield row(name, theory, found, noise, allowance.mean(given))

    for k in opinions:
        theory, found = float(p.win_probabilities[k]), sample.chances()[:, k]
        noise = _noise.of_share(wins[k], runs, found[0] > theory, chance)
        yield row("exit_probability" + f"[{k}]" * many, theory, found, noise, allowance.chance(k))

    std = float(p.std)
    found, noise, allowed = sample.deviation(), np.nan, allowance.variance(unit)
    if runs >= LEAST_RUNS:
        noise = _noise.of_variance(_moments(p, None, 6, unit), runs, found[0] > std, chance)
    if 1e-140 < unit < 1e140:
        yield row("variance", std**2, sample.variance(), noise * unit**2, allowed * unit**2)
    else:  # floats cannot hold the variance; a² − b² = (a − b)(a + b) makes this the same test
        factor = unit / ((found[0] + std) / unit)
        yield row("std", std, found, noise * factor, allowed * factor)

    t, gap = _largest_gap(p, sample.times, max_time)
    noise = _noise.of_distribution(runs, chance)
    yield row("distribution", 0, (gap, 0.5 / np.sqrt(runs)), noise, allowance.distribution(t))


def _moments(p: Prediction, given: int | None, last: int, unit: float) -> list[float]:
    """E[(T/unit)ⁿ] from n = 0 on.

    Where E[Tⁿ] may overflow, or a push hides the high ones, they are summed over quantiles.
    """
    pushed = solution_of(p).pushed
    if unit == 1 and not pushed:
        return [float(p.moment(n, given)) for n in range(last + 1)]
    q = 1 / (1 + np.exp(np.linspace(-1, 1, 121) * (16 if pushed else 30)))
    t = np.asarray(p.quantile(q, given)) / unit
    return [float(np.average(t**n, weights=q * (1 - q))) for n in range(last + 1)]


def _largest_gap(
    p: Prediction, times: np.ndarray, max_time: float | None
) -> tuple[np.ndarray, float]:
    """Kolmogorov's distance between the CDFs up to ``max_time``, and the times looked at."""
    ordered = np.sort(times)
    ended = ordered[: np.searchsorted(ordered, np.inf)]
    t = np.append(ended[:: -(-len(times) // _MOST_TIMES)], max_time or np.inf)
    theory = p.cdf(t)
    after, before = (np.searchsorted(ended, t, side) / len(times) for side in ("right", "left"))
    return t, max(abs(after - theory).max(), abs(before - theory * (t > 0)).max())
