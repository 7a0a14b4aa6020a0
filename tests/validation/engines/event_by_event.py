"""The model with lives, one event at a time in plain Python. It shares no code with the engines.

Functions of phase are Python's own. An agent's updates come by thinning or from a list of
intervals, deaths by bisection, and a source from the full list of weights.
"""

import dataclasses
import heapq
import math
import random
from collections.abc import Callable


@dataclasses.dataclass
class Kind:
    """What ``Group`` describes. ``rate`` is a function below ``peak``, or a list of intervals."""

    size: int
    rate: Callable | list
    S: float
    peak: float = 1.0
    influence: Callable = lambda s: 1.0
    survival: Callable | None = None
    x0: Callable | None = None
    phase: float | None = None


def run(
    rng,
    kinds,
    opinions=None,
    pull=None,
    speed=None,
    gain=None,
    selection=0.0,
    reset=False,
    mutation=(0,),
    noise=(0,),
    zealots=(0,),
    voice=1.0,
    until=None,
):
    """One consensus time and winner, or else the opinions at time ``until``.

    Agent i copies j with weight pull[i][j] gain[j] c(s_j). A zealot has the weight ``voice``, or
    with ``pull`` a fixed chance.
    """
    networked = pull is not None
    kind = [k for k in kinds for _ in range(k.size)]
    rng.shuffle(kind)
    N = len(kind)
    pull = pull or [[i != j for j in range(N)] for i in range(N)]
    speed, gain = speed or [1] * N, gain or [1] * N
    first = [_first_phase(rng, k) for k in kind]
    x = list(opinions or (int(rng.random() < k.x0(s)) for k, s in zip(kind, first, strict=True)))
    born = [-s * k.S for k, s in zip(kind, first, strict=True)]
    changed = [0 if k.survival else b for k, b in zip(kind, born, strict=True)]

    def phase(i, t, of_rate):
        restarted = reset and (of_rate or not kind[i].survival)
        s = (t - (changed[i] if restarted else born[i])) / kind[i].S
        return min(s, 1 - 1e-12) if reset or kind[i].survival else s % 1

    def wait(i, stationary=False):
        k = kind[i]
        if callable(k.rate):
            return rng.expovariate(k.peak * speed[i]) if speed[i] else math.inf
        if stationary:
            return rng.random() * rng.choices(k.rate, k.rate)[0] / speed[i]
        return rng.choice(k.rate) / speed[i]

    events = [(wait(i, True), i, False) for i in range(N)]
    events += [
        (born[i] + k.S * _last_phase(rng, k.survival, first[i]), i, True)
        for i, k in enumerate(kind)
        if k.survival
    ]
    heapq.heapify(events)
    t = 0.0
    towards = {k for push in (mutation, noise, zealots) for k, size in enumerate(push) if size}
    noisy = rng.expovariate(N * sum(noise)) if any(noise) else math.inf
    while until or len(set(x) | towards) > 1:
        if until and min(noisy, events[0][0]) > until:
            return x
        if noisy < events[0][0]:
            t, i, new = noisy, rng.randrange(N), rng.choices(range(len(noise)), noise)[0]
            noisy += rng.expovariate(N * sum(noise))
            x[i], changed[i] = new, changed[i] if new == x[i] else t
            continue
        t, i, birth = heapq.heappop(events)
        k = kind[i]
        later = k.S * _last_phase(rng, k.survival, 0) if birth else wait(i)
        heapq.heappush(events, (t + later, i, birth))
        if birth:
            born[i] = changed[i] = t
        elif callable(k.rate) and rng.random() * k.peak >= k.rate(phase(i, t, True)):
            continue
        if any(mutation) and rng.random() < sum(mutation):
            new = rng.choices(range(len(mutation)), mutation)[0]
            x[i], changed[i] = new, changed[i] if new == x[i] else t
            continue
        weights = [pull[i][j] * gain[j] * kind[j].influence(phase(j, t, False)) for j in range(N)]
        unheard = networked and not any(weights)
        each = (sum(weights) or 1) / (N - 1) if networked else voice
        weights, held = weights + [z * each for z in zealots], [*x, *range(len(zealots))]
        if birth:
            worse = [(o != 1) if selection > 0 else (o == 1) for o in held]
            weights = [w * (1 - abs(selection) * b) for w, b in zip(weights, worse, strict=True)]
        weights[i] = float(unheard)
        if not any(weights):
            continue
        new = rng.choices(held, weights)[0]
        resists = (x[i] if selection > 0 else new) == 1 and rng.random() < abs(selection)
        if new != x[i] and (birth or not resists):
            x[i], changed[i] = new, t
    return t, x[0]


def sample(runs, **arguments):
    rng = random.Random(1)
    return list(zip(*(run(rng, **arguments) for _ in range(runs)), strict=True))


def _first_phase(rng, kind):
    while kind.phase is None:
        s = rng.random()
        if not kind.survival or rng.random() * kind.survival(0) < kind.survival(s):
            return s
    return kind.phase


def _last_phase(rng, survival, low):
    level, high = rng.random() * survival(low), 1.0
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if survival(middle) > level else (low, middle)
    return high
