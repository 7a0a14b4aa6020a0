"""The compiled loops of the engines, and the tables that they read."""

from validation.engines.kernels._copying import advance
from validation.engines.kernels._curve import Curve
from validation.engines.kernels._envelope import Envelope
from validation.engines.kernels._lane import Clocks, Lane
from validation.engines.kernels._native import padded, power_of_two, resident
from validation.engines.kernels._neighbours import Neighbours, haste
from validation.engines.kernels._pushing import Lot, Pushing
from validation.engines.kernels._queue import Queue
from validation.engines.kernels._random import (
    GOLDEN,
    U64,
    Stream,
    fixed_point,
    fraction,
    setup_words,
    streams,
)
from validation.engines.kernels._rules import Agents, Lives, Rules
from validation.engines.kernels._runtime import cpu
from validation.engines.kernels._thinning import CELLS, Series, Shapes, check_bounds
from validation.engines.kernels._timers import Timers
from validation.engines.kernels._tracing import Ancestry, trace
from validation.engines.kernels._wheel import Wheel

__all__ = [
    "CELLS",
    "GOLDEN",
    "U64",
    "Agents",
    "Ancestry",
    "Clocks",
    "Curve",
    "Envelope",
    "Lane",
    "Lives",
    "Lot",
    "Neighbours",
    "Pushing",
    "Queue",
    "Rules",
    "Series",
    "Shapes",
    "Stream",
    "Timers",
    "Wheel",
    "advance",
    "check_bounds",
    "cpu",
    "fixed_point",
    "fraction",
    "haste",
    "padded",
    "power_of_two",
    "resident",
    "setup_words",
    "streams",
    "trace",
]
