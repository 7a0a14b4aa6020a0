"""The mean-field equation along each cell's life: dx/dt = r [(1 − x) A − x B] + noise.

A and B are the chances that an update turns an agent to the opinion, and from it. They depend
only on x̄ = ⟨c x⟩. A step solves the equation exactly for x̄ as it stands, and adds the first-order
effect of a linear change in x̄, for which it then solves. So it is of second order, and stable
however many updates it spans.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voter_theory.infinite._cells import Cells
from voter_theory.model import PUSHES, Model
from voter_theory.numerics import Array, Arrays, kernel, long_scan, namespace, relaxed, summed

_PROBES = 16  # cells of each cohort whose own shares are kept, to judge the steps by
_State = tuple[list[Array], Array]  # each cohort's shares, and x̄


class Forces(NamedTuple):
    """Each has a row for each opinion that is followed; a pair is for it and for all others."""

    accepted: Arrays
    mutation: Arrays
    noise: Arrays
    zealots: Arrays

    @staticmethod
    def of(model: Model) -> "Forces":
        xp, rows = namespace(model), np.s_[0 if model.many else 1 :, None]
        sigma = 0.0 if model.selection is None else model.selection
        sigma = sigma * np.append(-1.0, np.ones(model.opinion_count - 1))[rows]
        given = [model.pushes.get(name, np.zeros(model.opinion_count)) for name in PUSHES]
        given[2] = given[2] / (model.N - 1 + given[2].sum())
        accepted = xp.where(sigma < 0, 1 + sigma, 1.0), xp.where(sigma < 0, 1.0, 1 - sigma)
        return Forces(accepted, *((x[rows], x.sum() - x[rows]) for x in given))

    def copying(self, heard: Array) -> Arrays:
        """A and B, and their slopes by x̄."""
        (up, down), (to, away) = self.accepted, self.mutation
        kept, living = 1 - to - away, 1 - sum(self.zealots)
        source = living * heard + self.zealots[0], living * (1 - heard) + self.zealots[1]
        up, down = kept * up, kept * down
        return up * source[0] + to, down * source[1] + away, up * living, -down * living

    def newborn(self, heard: Array) -> Arrays:
        """Its chance of the opinion, and the slope of that."""
        xp, (to, away) = namespace(self, heard), self.mutation
        A, B, dA, dB = self.copying(heard)
        A, B, kept = A - to, B - away, 1 - to - away
        total = xp.where(A + B > 0, A + B, 1.0)
        chance = xp.where(A + B > 0, A / total, heard)  # where nobody is acceptable, anyone is
        return to + kept * chance, kept * (dA * B - A * dB) / total**2


class Path(NamedTuple):
    """A solution at every step, with a first axis of times.

    Attributes:
        heard: x̄.
        shares: Each cohort's share, on a second axis.
        probes: The shares in a few cells.
    """

    times: Array
    heard: Array
    shares: Array
    probes: Array


def advance(
    cells: Cells, x: Array, forces: Forces, heard: Array, begin: Array, end: Array
) -> Arrays:
    """x at the end of a step if x̄ stays as it is, and its slope by x̄ at the end."""
    xp = namespace(cells, x, forces, heard, begin, end)
    born, time, updates = cells.exposure(begin, end)
    late, inherited = 0.0, 0.0
    if cells.alive is not None:
        late = 1 - time / xp.where(end > begin, end - begin, 1.0)
        chance, slope = forces.newborn(heard)
        x, inherited = xp.where(born, chance, x), xp.where(born, slope * late, 0.0)
    A, B, dA, dB = forces.copying(heard)
    up, down = updates * A + time * forces.noise[0], updates * B + time * forces.noise[1]
    psi, rest = relaxed(up + down)
    change, lag = psi * (up * (1 - x) - down * x), rest / psi
    middle = x + lag * change
    response = psi * updates * (dA * (1 - middle) - dB * middle) * (late + lag * (1 - late))
    return x + change, response + inherited * (1 - psi * (up + down))


def solve(cohorts: Sequence[Cells], forces: Forces, times: Array) -> Path:
    """From time 0, with a step to each of the later ``times``."""
    xp, start = namespace(times), _at_first(cohorts, times[0])
    spans = xp.append(times[:1], times[:-1]), times  # the first is empty, and records the start
    return Path(times, *long_scan(_together, (cohorts, forces), start, spans)[1])


def follow(cells: Cells, forces: Forces, path: Path, until: Array) -> Array:
    """The shares of agents who only listen, each at its own time, from which it counts time."""
    rows = path.times[:-1], path.times[1:], path.heard[:-1], path.heard[1:]
    return long_scan(_listening, (cells, forces, until), cells.start, rows)[0]


@kernel()
def _at_first(cohorts: Sequence[Cells], t: Array) -> _State:
    start = [cells.start for cells in cohorts]
    return start, _mean(start, [cells.weights(t)[0] for cells in cohorts], start[0][:, :1])


def _together(
    fixed: tuple[Sequence[Cells], Forces], state: _State, span: Arrays
) -> tuple[_State, Arrays]:
    (cohorts, forces), (xs, heard), xp = fixed, state, namespace(state, span)
    voices, agents = zip(*(cells.weights(span[1]) for cells in cohorts), strict=True)
    moved = [advance(c, x, forces, heard, *span) for c, x in zip(cohorts, xs, strict=True)]
    level, slope = (_mean(parts, voices, heard) for parts in zip(*moved, strict=True))
    rise = (level - heard) / xp.maximum(1 - slope, 1e-6)
    xs = [x + response * rise for x, response in moved]
    shares = [_mean([x], [n], heard) for x, n in zip(xs, agents, strict=True)]
    probes = xp.concatenate([x[:, :: max(x.shape[1] // _PROBES, 1)] for x in xs], axis=1)
    return (xs, heard + rise), ((heard + rise)[:, 0], xp.stack(shares)[..., 0], probes)


def _listening(fixed: tuple[Cells, Forces, Array], x: Array, row: Arrays) -> tuple[Array, Arrays]:
    (cells, forces, until), (begin, end, first, last), xp = fixed, row, namespace(x, row)
    span = [xp.where(edge <= until, edge - until, 0.0) for edge in (begin, end)]
    moved, response = advance(cells, x, forces, first[:, None], *span)
    part = (span[1] - span[0]) / xp.where(end > begin, end - begin, 1.0)
    return moved + response * part * (last - first)[:, None], ()


def _mean(xs: Sequence[Array], weights: Sequence[Array], otherwise: Array) -> Array:
    """Over all the cells, as a column. At times nobody may have any influence."""
    xp, total = namespace(xs, weights), summed(w.sum() for w in weights)
    held = summed((w * x).sum(-1, keepdims=True) for w, x in zip(weights, xs, strict=True))
    return xp.where(total > 0, held / xp.where(total > 0, total, 1.0), otherwise)
