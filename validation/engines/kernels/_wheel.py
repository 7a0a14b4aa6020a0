"""Propose agents in proportion to a bound that follows their rates round the circle of phases.

Plain thinning proposes everyone at the peak rate. But if phases are spread evenly, sorting them
gives each agent an equal arc of the circle near its own phase, and the arcs turn as time passes.
A proposal is a point drawn under a fixed step function above the rate, and goes to the agent whose
arc lies there. The total rate of proposals is still constant, and few of them are rejected.
"""

from typing import NamedTuple

import numpy as np

from validation.engines.kernels._curve import Curve
from validation.engines.kernels._native import Array, get, stored
from validation.engines.kernels._random import U64, fixed_point
from validation.engines.kernels._thinning import CELLS, LEVELS

_SECTOR_BITS, _TICKET_BITS, _HEIGHT_BITS = 7, 12, 25
_SECTORS, _TICKETS = 2**_SECTOR_BITS, 2**_TICKET_BITS
_GEARS = _SECTORS // 2
_STRAY = 0.63  # the mean distance from the worst arc to its agent, times √N, for uniform phases


class Wheel(NamedTuple):
    """Step functions above a scaled rate, on equal sectors of the circle.

    Gear g serves runs in which no agent is more than g + 1 sectors from any point of its arc.

    Attributes:
        tickets: For each gear, equally likely tickets, which the sectors hold in proportion to
            their heights. Each has its sector in its high bits, and that height in the others.
        means: Each gear's mean height, as a share of the rate's bound.
    """

    tickets: Array
    means: Array

    @classmethod
    def of(cls, shape: Curve) -> "Wheel":
        tickets, means = [], []
        for heights in _step_functions(shape) * LEVELS:
            unit = int(heights.sum() / _TICKETS) + 1
            while (counts := np.ceil(heights / unit).astype(int)).sum() > _TICKETS:
                unit += 1 + unit // 256
            np.add.at(counts, np.resize(np.argsort(-counts), _TICKETS - counts.sum()), 1)
            tickets.append(np.repeat(np.arange(_SECTORS) << _HEIGHT_BITS | counts * unit, counts))
            means.append(unit * counts.mean() / LEVELS)
        return cls(np.array(tickets, np.uint32), np.array(means))

    @staticmethod
    def mean_height(shape: Curve, N: int) -> float:
        """Roughly what share of plain thinning's proposals N agents of uniform phases need."""
        return float(_step_functions(shape)[_gear(np.array(_STRAY / N**0.5 + 0.5 / N))].mean())

    @staticmethod
    def arcs(phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From a row of phases for each run, each arc's owner and each run's gear."""
        N, order = phases.shape[1], np.argsort(phases)
        ahead = N * np.take_along_axis(phases, order, 1) - np.arange(N)
        least, most = ahead.min(1) - 1, ahead.max(1)
        turn = np.rint((least + most) / 2).astype(int)
        agent = np.take_along_axis(order, (np.arange(N) - turn[:, None]) % N, 1)
        return agent.astype(np.uint32), _gear(np.maximum(most - turn, turn - least) / N)

    def in_gear(self, gear: Array) -> "Wheel":
        """One gear alone, for one run."""
        return Wheel(*stored(lambda: (get(self.tickets, gear), get(self.means, gear))))

    def spin(self, word: Array) -> tuple[Array, Array]:
        """In one gear, a ticket for each word, and a point of its sector in fixed point."""
        ticket = get(self.tickets, word, 64 - _TICKET_BITS)
        sector = ticket.astype(U64) >> U64(_HEIGHT_BITS) << U64(64 - _SECTOR_BITS)
        return ticket, sector | word << U64(_TICKET_BITS) >> U64(_SECTOR_BITS)

    def point(self, word: Array, turns: Array) -> tuple[Array, Array]:
        """The same among arcs that have turned so far: a point, and the step function above it."""
        ticket, point = self.spin(word)
        return point - fixed_point(turns), self.height(ticket).astype(np.int32) * (1 / LEVELS)

    @staticmethod
    def height(ticket: Array) -> Array:
        """The step function in a ticket's sector, in grades."""
        return ticket & np.uint32(2**_HEIGHT_BITS - 1)


def _gear(distance: np.ndarray) -> np.ndarray:
    """The arcs are turned by an estimate of the time, which may be a cell late."""
    return np.minimum((distance + 1 / CELLS) * _SECTORS, _GEARS - 1).astype(U64)


def _step_functions(shape: Curve) -> np.ndarray:
    """For each gear, a bound on the rate within its distance of each sector."""
    own = shape.cell_bounds(CELLS)[1].reshape(_SECTORS, -1).max(1)
    sectors, steps = np.arange(_SECTORS), np.arange(_GEARS + 1)[:, None]
    either_side = np.maximum(own[sectors - steps], own[sectors + steps - _SECTORS])
    return np.maximum.accumulate(either_side)[1:]
