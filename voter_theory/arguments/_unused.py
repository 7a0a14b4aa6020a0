"""Arguments that are valid, but have no effect or another than their author most likely meant."""

from collections.abc import Mapping, Sequence

import numpy as np

from voter_theory.arguments._group import Group
from voter_theory.arguments._rates import BY_AGE
from voter_theory.errors import InputWarning, Mention, warn
from voter_theory.model import ByAgent, Cohort, Opinions, PerAgent, is_static
from voter_theory.numerics import concrete, is_traced, real

# The fields of a group that take the place of each of the population's arguments.
_OWN = {"S": ["S"], "x0": ["x0", "shares"], "shares": ["x0", "shares"], "phases": ["phases"]}
_OWN |= {"influence": ["influence"], "survival": ["survival"]}


def warn_if_overridden(given: Mapping[str, object], groups: Sequence[Group]) -> None:
    """The population's argument is only a default for its groups."""
    for name, fields in _OWN.items():
        own = [any(getattr(group, field) is not None for field in fields) for group in groups]
        if given.get(name) is not None and all(own):
            cause = Mention(name), " has no effect, since every group has its own"
            warn(InputWarning(cause, "leave it out, there or in a group", argument=name))


def warn_if_period_is_idle(S: object, groups: Sequence[Group], cohorts: Sequence[Cohort]) -> None:
    """Static rates have no period, and are easily given by mistake for a rate by age."""
    pairs = list(zip(groups, cohorts, strict=True))
    uses = [(S, [cohort for group, cohort in pairs if group.S is None])]
    uses += [(group.S, [cohort]) for group, cohort in pairs]
    for period, served in uses:
        if (
            period is None
            or not served
            or any(c.has_period or not (is_static(c.rate) or c.intervals) for c in served)
        ):
            continue
        if not is_traced(period) and not np.isinf(real(period, "S")).all():
            rate = served[0].intervals or served[0].rate
            which = f"{rate!r}" + ", one for each agent" * isinstance(rate, PerAgent)
            warn(InputWarning(f"S has no effect on {which}", *BY_AGE, argument="S"))


def warn_if_meant_as_sweep(opinions: Opinions, name: str) -> None:
    """For opinions that alone set the number of agents. An array of S sweeps, and they do not."""
    chances = concrete(opinions.chances) if isinstance(opinions, ByAgent) else None
    if chances is not None and (chances % 1).any():
        cause = (
            f"{name} is read as the chances of {len(chances)} agents, with one result, and not as "
            "a sweep"
        )
        remedy = "loop or use jax.vmap for a sweep, or give {} if that is what is meant"
        warn(InputWarning(cause, remedy, Mention("N", len(chances)), argument=name))
