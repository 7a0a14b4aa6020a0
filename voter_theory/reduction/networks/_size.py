"""A network's effective size: the graph's part of the work, done once for each network."""

import dataclasses
import math
import weakref
from collections.abc import Iterator

from voter_theory.errors import InputError
from voter_theory.model import Network
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.networks._cascade import Cascade, cascade
from voter_theory.reduction.networks._degree_formula import degree_size
from voter_theory.reduction.networks._meeting_samples import estimate_meeting
from voter_theory.reduction.networks._meeting_times import MAX_SOLVED_NODES, Meeting, solve_meeting
from voter_theory.reduction.networks._spectrum import relaxation_time

# Where the slow stage is deemed lost. docs/theory/networks.md shows graphs on either side.
_MAX_MEMORY = 0.15  # θ/m − 1, which is 0 for a Poisson event and 0.2 on a ring
_MAX_LAG = 2.0  # in units of m
_MAX_DRAIN = 0.05  # in units of N_eff
_MAX_CORRECTION = 1.4
_MAX_ERROR = 0.05


@dataclasses.dataclass(frozen=True, eq=False)
class NetworkSize:
    """What the theory knows of a network, whatever the rates.

    Attributes:
        method: "degree" or "meeting", whichever ran.
        size: The plain N_eff that replaces N.
        error: Its relative numerical error; a standard error if it was sampled.
        caveat: Why the theory fails on this network, or None.
        sampled: Whether the meeting time was estimated rather than solved for.
        cascade: The graph's part of the correction. The degree formula has none.
        doubt: The relative error that the cascade may leave in a mean time.
        early: The share of pairs of lineages that meet before they have mixed, over the rest.
    """

    method: str
    size: float
    error: float
    caveat: str | None
    sampled: bool = False
    cascade: Cascade | None = None
    doubt: float = 0.0
    early: float = 0.0


_KNOWN: weakref.WeakKeyDictionary[Network, dict[str, NetworkSize]] = weakref.WeakKeyDictionary()


def effective_size(network: Network, method: str = "auto") -> NetworkSize:
    """The size by ``method``. "auto" is "meeting" unless only the degrees are known."""
    if method == "auto":
        method = "degree" if network.weights is None else "meeting"
    if method == "meeting" and network.weights is None:
        raise InputError(
            "method='meeting' needs the graph's edges",
            "for a degree sequence use method='degree'",
            argument="method",
        )
    known = _KNOWN.setdefault(network, {})
    if method not in known:
        known[method] = {"degree": _by_degree, "meeting": _by_meeting}[method](network)
    return known[method]


def _by_degree(network: Network) -> NetworkSize:
    size = degree_size(network)

    def faults() -> Iterator[str]:
        yield from _drained(len(network.nodes), size)
        if network.weights is not None:
            ratio = relaxation_time(network.copying, stationary(network)) / size
            if ratio > 1:
                yield f"a walker takes {ratio:.2g} times the degree formula's time scale to mix"

    return NetworkSize("degree", size, 0.0, _caveat(faults()))


def _by_meeting(network: Network) -> NetworkSize:
    P, pi = network.copying, stationary(network)
    small = len(pi) <= MAX_SOLVED_NODES
    solved = solve_meeting(P, pi, not network.directed) if small else None
    meeting = solved or estimate_meeting(P, pi, relaxation_time(P, pi))
    led = meeting.mean == 0
    if led:  # the size is that of the one agent whom all follow
        meeting = dataclasses.replace(meeting, mean=0.5, decay=0.5)
    levels = cascade(P, pi, meeting)
    faults = iter(["one agent copies no one"]) if led else _faults(meeting, levels)
    return NetworkSize(
        "meeting",
        2 * meeting.mean,
        meeting.error,
        _caveat(faults) or _unsettled(meeting),
        solved is None,
        levels,
        0.015 + 0.17 * abs(_correction(meeting, levels) - 1) + 0.2 * _memory(meeting),
        _memory(meeting),
    )


def _faults(meeting: Meeting, levels: Cascade) -> Iterator[str]:
    """The signs that consensus is not a slow drift of ξ, which the rest follows quickly."""
    size = 2 * meeting.mean
    yield from _drained(len(meeting.starts), size)
    memory = _memory(meeting)
    if memory > _MAX_MEMORY:
        yield f"two lineages meet before they mix (θ/m − 1 = {memory:.2f}, above {_MAX_MEMORY})"
    lag = max(meeting.starts.max() / meeting.mean - 1, 2 * meeting.bottleneck)
    if lag > _MAX_LAG:
        yield f"a part of it lags behind the rest by {lag:.2g} meeting times"
    correction = _correction(meeting, levels)
    if correction > _MAX_CORRECTION:
        yield f"the opening stage makes consensus take {correction:.2g} times as long"


def _memory(meeting: Meeting) -> float:
    return max(meeting.decay / meeting.mean - 1, 0.0)


def _correction(meeting: Meeting, levels: Cascade) -> float:
    """T at ξ = ½, over the plain 2m ln 2."""
    divided = 1 - 2 ** (1 - levels.draws)  # the chance that k ancestors disagree
    return float(levels.times @ divided) / (2 * meeting.mean * math.log(2))


def _drained(N: int, size: float) -> Iterator[str]:
    """N lineages take a time ln(N / N_eff) just to reach the few nodes that matter."""
    if math.log(N / size) > _MAX_DRAIN * size:
        yield f"its {N:,} nodes act like only {size:.2g}"


def _caveat(faults: Iterator[str]) -> str | None:
    fault = next(faults, None)
    return fault and f"this network has no slow stage, which the theory needs: {fault}"


def _unsettled(meeting: Meeting) -> str | None:
    if meeting.error <= _MAX_ERROR:
        return None
    doubt = f"known only to {meeting.error:.0%}" if meeting.error < 1 else "only a lower bound"
    return f"this network mixes so slowly that its meeting time is {doubt}"
