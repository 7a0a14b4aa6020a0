"""How long k lineages last on a graph, from what is known about two.

Kingman's coalescent gives 2m / k(k − 1). Here that becomes 2θ / [k(k − 1) g], where g has three
factors: hubs fill up, crowded lineages merge before they can mix, and the last few may be
caught on two sides of a bottleneck. docs/theory/networks.md derives them.
"""

import math

import numpy as np
from scipy import sparse

from voter_theory.display import counted
from voter_theory.numerics import Array, Numeric, namespace, record
from voter_theory.reduction.networks._meeting_times import Meeting

_EXACT_LEVELS = 48  # beyond this k, levels are pooled in blocks that grow by _GROWTH
_GROWTH = 1.06
_TABLE = 128  # points in ln(1 + n)
_MAX_STEPS = 20_000
_MAX_WORK = 1e9  # entries of P visited


@record
class Cascade:
    """The time spent at each number of lineages, when all agents have rate 1.

    Attributes:
        times: The mean time at each level, or in each block of levels.
        draws: How many draws with replacement it takes to find k different agents.
        crowds: Values of ln(1 + n), for the next.
        screening: The logarithm of the crowd's factor in g.
        asymmetry: How much more a merger hinges on the copied agent than on the copier.
        gain: The ratio of selection to drift, over σ / Σ π². Selection acts where neighbours
            disagree in proportion to π, and drift in proportion to π².
    """

    times: Array
    draws: Array
    crowds: Array
    screening: Array
    asymmetry: Numeric
    gain: Numeric

    def under_selection(self, strength: Array) -> Array:
        """The factor on the time. Selection cuts a pair's memory as α/2 lineages would.

        Without it the mean is spent among about two, and the time is even in α.
        """
        xp = namespace(self, strength)
        crowds = xp.log1p(xp.hypot(2.0, strength * np.array([0.0, 0.5])))
        return xp.exp(-xp.diff(xp.interp(crowds, self.crowds, self.screening))[0])

    def by_gain(self, strength: Array) -> Array:
        """The factor on the time, which is flat at α = 0 and later falls as ln α / α, or α^(−¾)."""
        return self.gain ** (-0.75 * strength**2 / (strength**2 + 9))


def cascade(P: sparse.csr_array, pi: np.ndarray, meeting: Meeting) -> Cascade:
    """Everything about the correction that depends on the graph alone."""
    N = len(pi)
    escape = np.minimum(meeting.returns / (2 * meeting.decay), 1)
    sites = pi**2 * meeting.returns
    grid = np.linspace(0, math.log1p(N), _TABLE)
    saturation = _saturation(P, pi, escape, np.expm1(grid))
    k, kingman = _levels(N)

    variance = _pair_variance(pi, meeting)
    slowest = min(meeting.bottleneck, math.sqrt(variance), 0.9)
    hubs = np.exp(np.interp(np.log1p(abs(k - 3)), grid, saturation))
    memory = 1 - sites @ escape, variance, slowest
    g = hubs ** np.sign(k - 3) * screening((k - 3) * hubs, *memory) * _bottleneck(k, slowest)
    return Cascade(
        times=2 * meeting.decay * kingman / g,
        draws=N * np.log((N + 0.5) / (N + 0.5 - k)),
        crowds=grid,
        screening=np.log(screening(np.expm1(grid), *memory)),
        asymmetry=np.float64(_asymmetry(P, pi, meeting.mean)),
        gain=(pi @ pi) * (pi @ meeting.returns) / sites.sum(),
    )


def screening(n: np.ndarray, depth: float, variance: float, slowest: float) -> np.ndarray:
    """g = 1 / [1 − depth (1 − h(n g))]: n other lineages cut a pair's memory short.

    A share ``depth`` of the meeting time is due to returns, and h(x) = (1 + b x)^(−α) of that
    survives. α and b match its slope, variance / depth, and its curvature, which the slowest
    mode sets. This is exact for one mode (α = 1) and for a line (α = ½). g(−n) = 1 / g(n).
    """
    g = np.ones_like(n)
    if min(depth, variance, slowest) < 1e-12:
        return g
    b = max(2 * slowest - variance / depth, 1e-3 * slowest)  # as b → 0, h is an exponential
    for _ in range(100):
        g = 1 / (1 - depth + depth * (1 + b * abs(n) * g) ** (-variance / (depth * b)))
    return g ** np.sign(n)


def island_times(crossing: float, lineages: int) -> np.ndarray:
    """The exact mean times with 2, 3, ... lineages on two equal islands.

    Two lineages on one island merge at rate 2, and each changes island at rate ``crossing``.
    """
    entry = np.array([math.comb(lineages, a) / 2**lineages for a in range(lineages + 1)])
    times = []
    for k in range(lineages, 1, -1):
        a = np.arange(k + 1.0)
        left, right = a * (a - 1), (k - a) * (k - a - 1)
        moves = np.diag(a[1:], 1) + np.diag(k - a[:-1], -1) - k * np.eye(k + 1)
        stay = np.linalg.solve(np.diag(left + right) - crossing * moves, entry)
        entry = (stay * left)[1:] + (stay * right)[:-1]
        times.append(stay.sum())
    return np.array(times[::-1])


def _bottleneck(k: np.ndarray, slowest: float) -> np.ndarray:
    """The true g of two islands whose one mode is this strong, over what ``screening`` gives."""
    factor = np.ones_like(k)
    if slowest < 1e-3:  # the factor is 1 + O(slowest³)
        return factor
    few = k[k <= _EXACT_LEVELS]
    delay = slowest / (1 - slowest)  # M is 1 within an island and 1 + 2 delay across
    decay = (1 + delay) * (1 + slowest**2)
    times = island_times(1 / (4 * delay), _EXACT_LEVELS + 16)[: len(few)]
    approximate = screening(few - 3, 1 - 1 / decay, slowest**2, slowest)
    factor[: len(few)] = 2 * decay / (few * (few - 1) * times) / approximate
    return factor


def _saturation(
    P: sparse.csr_array, pi: np.ndarray, escape: np.ndarray, n: np.ndarray
) -> np.ndarray:
    """ln g when n lineages are left, from their occupation ρ′ = a − ρ − γ a ρ, with a = Pᵀρ.

    ρ starts at 1 on every node. γ is the chance that a pair which parts there stays apart, so
    that γ a ρ counts each encounter once. Past the last step 1/g goes linearly to 1.
    """
    arrivals, dilute = sparse.csr_array(P.T), escape @ pi**2
    rho, counts, slowdowns = np.ones(len(pi)), [], []
    most = int(min(_MAX_STEPS, max(50, _MAX_WORK / (P.nnz + 5 * len(pi)))))
    for step in counted(range(most), "steps at most, to follow the lineages"):
        a = arrivals @ rho
        hazard, count = escape * a, rho.sum()
        counts.append(count)
        slowdowns.append(dilute * count**2 / (hazard @ rho))
        if count < 1:
            break
        dt = min(1.0, 0.05 * 1.05 ** min(step, 99))  # implicit in ρ, and so stable on any hub
        rho = (rho + dt * a) / (1 + dt + dt * hazard)
    return -np.log(np.interp(n, [0, *counts[::-1]], [1, *slowdowns[::-1]]))


def _levels(N: int) -> tuple[np.ndarray, np.ndarray]:
    """A typical k, and Σ 1 / k(k − 1), for blocks that cover 2 ≤ k ≤ N."""
    tops = list(range(1, min(N, _EXACT_LEVELS) + 1))
    while tops[-1] < N:
        tops.append(min(N, round(tops[-1] * _GROWTH)))
    below, top = np.array(tops[:-1], float), np.array(tops[1:], float)
    return np.sqrt((below + 1) * top), 1 / below - 1 / top


def _pair_variance(pi: np.ndarray, meeting: Meeting) -> float:
    """Var M / m², without the parts due to the diagonal and to each walker's place alone."""
    alone = pi @ (meeting.starts / meeting.mean - 1) ** 2
    apart = (1 - pi @ pi) * meeting.decay / meeting.mean - 1
    return max(float(apart - 2 * alone), 0.0)


def _asymmetry(P: sparse.csr_array, pi: np.ndarray, mean: float) -> float:
    """The mean of P*_ji − P*_ij over mergers of i into j, as a share of the pair's escape.

    P* is the walk reversed. The first step is only one of the resistances that a parting pair
    meets in series, and has a share 1 / (2m · flux) of their sum. The result is in [−2, 2].
    """
    flow = sparse.csr_array(sparse.diags_array(pi) @ P)
    inverse = sparse.diags_array(np.divide(1, pi, out=np.zeros_like(pi), where=pi > 1e-300))
    mergers = flow @ sparse.diags_array(pi)
    copied = mergers.multiply(flow @ inverse).sum()
    copier = mergers.multiply(inverse @ flow.T).sum()
    flux = pi @ pi - (copied + copier) / 2
    if flux < 1e-12 * (pi @ pi):  # two agents who copy each other
        return 0.0
    return float((copied - copier) / flux * min(1, 1 / (2 * mean * flux)))
