"""Part of a population, as users describe it."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TypeAlias

from voter_theory.arguments._types import (
    InfluenceLike,
    Periods,
    PhasesLike,
    RateLike,
    SharesLike,
    StartLike,
    SurvivalLike,
)
from voter_theory.numerics import Real


@dataclasses.dataclass(frozen=True, eq=False)
class Group:
    """Part of a population, with its own rate and period. ``predict`` takes a list of them.

    Attributes:
        rate: The group's rate, in any form that ``predict`` takes but one rate per agent.
        S: Its period. If left out, the S given to ``predict``, or else a table's span.
        share: Its share of the agents. Groups without one divide what is left equally.
        x0: The share of the group that holds opinion 1: a number or a function of phase.
        shares: The group's shares of many opinions, in place of ``x0``.
        phases: A density of phases, or one number for all in phase.
        influence: How much its agents are copied, in the same scale as the other groups'.
        survival: The chance of living to each phase. A newborn joins the dead agent's group.

    Where one of the last five is left out, the one given to ``predict`` applies. A group with no
    influence from either has influence 1.
    """

    rate: RateLike
    S: Periods | None = None
    share: Real | None = None
    x0: StartLike | None = None
    _: dataclasses.KW_ONLY
    shares: SharesLike | None = None
    phases: PhasesLike | None = None
    influence: InfluenceLike | None = None
    survival: SurvivalLike | None = None


Rates: TypeAlias = RateLike | Group | Sequence[Group]
"""The first argument of ``predict``: one rate, or the groups of a mixed population."""
