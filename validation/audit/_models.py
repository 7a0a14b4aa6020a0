"""Seeded random models, across every model argument and their combinations.

Each ``_draw`` function adds its arguments, and a few words that describe them, to a ``Case``.
"""

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from typing import TypeVar, cast

import networkx as nx
import numpy as np
from scipy import stats

import voter_theory as vt
from voter_theory.arguments import ModelArguments, Rates

SIZES = 150, 1000
_LONGEST_WAIT = 30  # with pushes, which only the forward engine can simulate

_Choice = TypeVar("_Choice")


@dataclasses.dataclass
class Case:
    """The arguments of ``predict`` for one model, and their description."""

    rate: Rates = 1.0
    S: float | None = None
    arguments: ModelArguments = dataclasses.field(default_factory=ModelArguments)
    finite_size: bool = False
    words: list[str] = dataclasses.field(default_factory=list)


class _Dice:
    """Random choices, rounded to two digits so that a description gives them exactly."""

    def __init__(self, seed: int, number: int) -> None:
        self.rng = np.random.default_rng([seed, number])

    def chance(self, p: float) -> bool:
        return self.rng.random() < p

    def pick(self, choices: Sequence[_Choice]) -> _Choice:
        return choices[int(self.rng.integers(len(choices)))]

    def between(self, low: float, high: float) -> float:
        return float(f"{self.rng.uniform(low, high):.2g}")

    def scale(self, low: float, high: float) -> float:
        """Evenly in the logarithm."""
        return float(f"{np.exp(self.rng.uniform(np.log(low), np.log(high))):.2g}")


def random_case(seed: int, number: int) -> Case:
    """Model ``number`` of a seed. It does not depend on how many others are drawn."""
    dice, case = _Dice(seed, number), Case()
    N = _draw_structure(dice, case)
    static = dice.chance(0.3)
    if static:
        _draw_static_rates(dice, case, N)
    else:
        _draw_phases(dice, case, N)
    _draw_opinions(dice, case, N, static)
    if "shares" not in case.arguments and dice.chance(0.3):
        case.arguments["selection"] = sigma = dice.scale(0.002, 0.1) * dice.pick([1, -1])
        case.words.append(f"selection {sigma}")
    if not static:
        _draw_varying_rates(dice, case)
    listed = isinstance(case.rate, np.ndarray)
    if dice.chance(0.5):
        _draw_lives(dice, case, N, static)
    if not ({"network", "phases"} & case.arguments.keys() or listed) and dice.chance(0.25):
        case.finite_size = True
        case.words.append("finite_size")
    if dice.chance(0.2):
        _draw_pushes(dice, case, N)
    return case


def _draw_structure(dice: _Dice, case: Case) -> int:
    N = 2 * round(dice.scale(*SIZES) / 2)
    if dice.chance(0.5):
        case.arguments["N"] = N
        case.words.append(f"well mixed, N = {N}")
        return N
    if dice.chance(0.08):
        case.arguments["network"] = np.ceil(dice.rng.lognormal(1.5, dice.between(0.3, 0.9), N))
        case.words.append(f"{N} lognormal degrees")
        return N
    graph = nx.Graph()
    while len(graph) < SIZES[0]:  # the largest component may be too small
        name, graph = _graph(dice, N)
        graph = vt.largest_component(graph)
    case.arguments["network"] = graph
    if dice.chance(0.2):
        weights = dice.rng.lognormal(0, 0.7, graph.number_of_edges())
        nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
        case.arguments["weight"], name = "weight", f"weighted {name}"
    case.words.append(f"{name}, N = {len(graph)}")
    return len(graph)


def _graph(dice: _Dice, N: int) -> tuple[str, nx.Graph]:
    seed, k = int(dice.rng.integers(2**31)), dice.pick([4, 6, 8, 12])
    odd, blocks = dice.pick([3, 4, 5, 8]), dice.pick([2, 3, 5])
    inside, across = k * blocks / N, dice.scale(0.1, 1) / N
    kinds: dict[str, Callable[[], nx.Graph]] = {
        f"{odd}-regular": lambda: nx.random_regular_graph(odd, N, seed),
        f"Erdős–Rényi of degree {k}": lambda: nx.gnm_random_graph(N, N * k // 2, seed),
        f"directed of degree {k}": lambda: nx.gnm_random_graph(N, N * k, seed, directed=True),
        f"preferential of degree {k}": lambda: nx.barabasi_albert_graph(N, k // 2, seed),
        f"clustered of degree {k}": lambda: nx.powerlaw_cluster_graph(N, k // 2, 0.5, seed),
        f"small world of degree {k}": lambda: nx.watts_strogatz_graph(N, k, 0.2, seed),
        f"{blocks} communities of degree {k}": lambda: nx.planted_partition_graph(
            blocks, N // blocks, inside, across, seed
        ),
    }
    name = dice.pick(list(kinds))
    return name, kinds[name]()


def _draw_static_rates(dice: _Dice, case: Case, N: int) -> None:
    kind, spread = dice.pick(["minority", "each", "distribution"]), dice.between(0.3, 1.3)
    share, slow = dice.scale(0.03, 0.3), dice.scale(0.01, 0.3)
    if kind == "minority":
        case.rate = [vt.Group(1.0), vt.Group(slow, share=share)]
        case.words.append(f"{share} at rate {slow}")
    elif kind == "distribution":
        case.rate = stats.lognorm(spread)
        case.words.append(f"rates from lognorm({spread})")
    elif dice.chance(0.3):
        case.rate = np.where(dice.rng.random(N) < share, slow, 1.0)
        case.words.append(f"listed rates, {share} at {slow}")
    else:
        rates, graph = dice.rng.lognormal(0, spread, N), case.arguments.get("network")
        case.words.append(f"listed lognormal rates of spread {spread}")
        if isinstance(graph, nx.Graph) and dice.chance(0.5):
            degrees = np.array([degree for _, degree in graph.degree])
            rates = np.sqrt(rates) * degrees / degrees.mean()
            case.words.append("made to grow with the degree")
        case.rate = rates


def _draw_varying_rates(dice: _Dice, case: Case) -> None:
    # Only lineages can sample a long dormancy in reasonable time, and they need a plain model.
    x0 = case.arguments.get("x0", 0.5)
    plain = isinstance(x0, float) and not {"selection", "phases"} & case.arguments.keys()
    if dice.chance(0.75):
        case.rate, case.S, words = _profile(dice, plain)
        case.words.append(words)
        return
    (one, S, first), (other, other_S, second) = _profile(dice, False), _profile(dice, False)
    share, other_S = dice.between(0.1, 0.9), S if "phases" in case.arguments else other_S
    second = second.rpartition(",")[0] + f", S = {other_S:g}"
    own = dice.between(0, 1) if "x0" in case.arguments and not isinstance(x0, np.ndarray) else None
    case.rate = [vt.Group(one, S, share, own), vt.Group(other, other_S)]
    case.words.append(f"a group of {share} with {first}, x0 = {own}; the rest with {second}")


def _profile(dice: _Dice, plain: bool) -> tuple[vt.Rate, float, str]:
    """A rate, its period, and both in words."""
    if dice.chance(0.45):
        family = dice.pick([vt.sine, vt.linear, vt.quadratic])
        rate = family(dice.pick([dice.between(0.2, 0.9), 0.9, 1.0]))
        S, words = dice.scale(0.3, 3000), repr(rate)
    else:
        young, old = dice.between(0.1, 0.8), dice.pick([0.0, 0.0, dice.scale(0.01, 0.3)])
        S = dice.scale(3, 1000 if plain else 100)
        rate, words = vt.steps([0, young, 1], [2, old]), f"2 until {young} and then {old}"
        if dice.chance(0.5):
            rate = vt.table([0, young / 3, young, 1], [3, 1, old, old])
            words = f"3, 1, {old}, {old} at 0, {young}/3, {young}, 1"
    return rate, S, f"{words}, S = {S:g}"


def _draw_lives(dice: _Dice, case: Case, N: int, static: bool) -> None:
    """Influence, survival, intervals and other updates, wherever they have a theory."""
    arguments, grouped = case.arguments, isinstance(case.rate, list)
    if "network" in arguments and static and dice.chance(0.6):
        if not isinstance(case.rate, np.ndarray):
            case.rate, case.words[1] = 1.0, "rate 1"
        arguments["update"] = "link" if dice.chance(0.5) else "invasion"
        case.words.append(f"{arguments['update']} update")
    elif "network" in arguments or ("phases" not in arguments and dice.chance(0.2)):
        spread = dice.between(0.2, 0.5 if "network" in arguments else 1)
        arguments["influence"] = dice.rng.lognormal(0, spread, N)
        case.words.append(f"listed lognormal influence of spread {spread}")
    elif static and grouped and dice.chance(0.5):
        slow, heard = cast(list[vt.Group], case.rate)[1], dice.scale(0.03, 3)
        case.rate = [vt.Group(1.0), dataclasses.replace(slow, influence=heard)]
        case.words.append(f"the slow have influence {heard}")
    elif static:
        law = dice.pick([stats.gamma(dice.scale(0.2, 10)), stats.lognorm(dice.between(0.3, 1.3))])
        observed = dice.chance(0.3)
        case.rate = vt.intervals(law.rvs(50, dice.rng) if observed else law)
        case.words[1] = f"{'50 observed ' * observed}intervals from {law.dist.name}({law.args[0]})"
    elif "phases" not in arguments:
        _draw_ages(dice, case, grouped)


def _draw_ages(dice: _Dice, case: Case, grouped: bool) -> None:
    first, kind = dice.between(0.1, 0.5), dice.pick(["influence", "survival", "both", "births"])
    if kind != "survival":
        parents = f"(s > {first})*(s < {first + 0.3:.2g})"
        influence = dice.pick([f"{first} + s", f"exp(-{10 * first:.2g}*s)", parents])
        case.arguments["influence"] = influence
        case.words.append(f"influence {influence}")
    if kind != "influence":
        survival = dice.pick(["1", "1 - s", "1 - s^3", f"exp(-{6 * first:.2g}*s)"])
        case.arguments["survival"] = survival
        case.words.append(f"survival {survival}")
    if kind == "births" and not grouped:
        case.rate = 0.0
        case.words.append("but a rate of 0")


def _draw_phases(dice: _Dice, case: Case, N: int) -> None:
    if dice.chance(0.75):
        return
    phase, width = dice.between(0, 1), dice.between(0.3, 1)
    kinds = {
        f"all in phase {phase}": phase,
        "phases with density 1 - s": "1 - s",
        f"phases with density s < {width}": f"s < {width}",
        f"listed phases below {width}": width * dice.rng.random(N),
    }
    name = dice.pick(list(kinds))
    case.arguments["phases"] = kinds[name]  # type: ignore[typeddict-item]
    case.words.append(name)


def _draw_opinions(dice: _Dice, case: Case, N: int, static: bool) -> None:
    x0, kind = dice.between(0.1, 0.9), dice.pick(["share"] * 5 + ["many", "listed", "by phase"])
    if kind == "many":
        weights = dice.rng.integers(1, 6, dice.pick([3, 4, 8]))
        case.arguments["shares"] = weights / weights.sum()
        case.words.append(f"shares as {':'.join(map(str, weights))}")
    elif kind == "listed":
        case.arguments["x0"] = np.arange(N) < x0 * N  # hubs and communities come in order
        case.words.append(f"opinion 1 on the first {x0} of the agents")
    elif kind == "by phase" and not static and "phases" not in case.arguments:
        case.arguments["x0"] = f"0.05 + 0.9*(s < {x0})"
        case.words.append(f"x0 = {case.arguments['x0']}")
    else:
        case.arguments["x0"] = x0
        case.words.append(f"x0 = {x0}")


def _draw_pushes(dice: _Dice, case: Case, N: int) -> None:
    """Mutation, noise or zealots, to one opinion or to all, with θ up to about 10 in all."""
    wait = _rough_wait(case)
    if wait > _LONGEST_WAIT:
        return
    count = len(cast(Sequence[float], case.arguments.get("shares", (0, 1))))
    strengths = np.array([dice.scale(0.2, 5) for _ in range(count)]) * 2 / count
    if count == 2 and dice.chance(0.4):
        # A push against strong selection takes too long to win for any simulation.
        alpha = N * cast(float, case.arguments.get("selection", 0))
        strengths[int(alpha < 0) if abs(alpha) > 3 else dice.pick([0, 1])] = 0
    kinds = dice.pick([["mutation"], ["noise"], ["zealots"], ["mutation", "noise", "zealots"]])
    strengths = strengths / len(kinds)
    for kind in kinds:
        scaled = {"mutation": strengths / N, "noise": strengths / (N * wait)}
        values = [float(f"{x:.2g}") for x in scaled.get(kind, np.ceil(strengths))]
        case.arguments[kind] = values  # type: ignore[literal-required]
        case.words.append(f"{kind} {values}")


def _rough_wait(case: Case) -> float:
    """τ0, as if the agents were well mixed, evenly spread in phase and equally heard."""
    with warnings.catch_warnings(action="ignore"):
        survival = case.arguments.get("survival")
        return float(vt.predict(case.rate, case.S, survival=survival).tau0)
