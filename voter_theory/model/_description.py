"""A model in a few lines of words."""

import numpy as np

from voter_theory.model._families import PerAgent
from voter_theory.model._function import Quantiles
from voter_theory.model._population import ByAgent, ByPhase, Cohort, Density, Given, Model
from voter_theory.numerics import brief


def describe(model: Model) -> list[str]:
    """One line for the population, and one for each group."""
    where = "well mixed" if model.network is None else f"on a network ({model.network!r})"
    selection = "" if model.selection is None else f", selection = {brief(model.selection)}"
    rules = [
        "" if model.update == "voter" else f", {model.update} update",
        ", an influence per node" if model.reweighted else "",
        "" if model.activity is None else ", a factor on each agent's rate",
        ", the phase restarts at a change" if model.reset else "",
        *(f", {name} = {brief(getattr(model, name))}" for name in model.pushes),
    ]
    lines = [f"N = {model.N}, {where}{selection}{''.join(rules)}"]
    for g, cohort in enumerate(model.cohorts):
        label = f"group {g}, share {float(cohort.share):.6g}" if model.grouped else "rate"
        lines.append(f"{label}: {', '.join(_facts(cohort, model.many))}")
    # A file's name or a formula must not be able to steer the terminal.
    return ["".join(c if c.isprintable() else " " for c in line) for line in lines]


def _facts(cohort: Cohort, many: bool) -> list[str]:
    facts, influence = [repr(cohort.intervals or cohort.rate)], cohort.influence
    if not np.ndim(cohort.S) and cohort.has_period:
        facts.append(f"S = {brief(cohort.S)}")
    if isinstance(influence, Quantiles):
        facts.append(f"influence from a {influence.name} distribution")
    elif influence is not None:
        each = isinstance(influence, PerAgent)
        facts.append("an influence per agent" if each else f"influence = {influence!r}")
    if cohort.survival is not None:
        facts.append(f"survival = {cohort.survival!r}")
    phases, opinions = cohort.phases, cohort.opinions
    if isinstance(phases, Density):
        facts.append(f"phases with density {phases.profile!r}")
    elif isinstance(phases, Given) and not isinstance(cohort.rate, PerAgent):
        one_each = np.ndim(phases.values)
        facts.append("a phase per agent" if one_each else f"all in phase {brief(phases.values)}")
    if isinstance(opinions, ByAgent):
        facts.append("an opinion per agent")
    elif isinstance(opinions, ByPhase):
        facts.append("shares by phase" if many else f"x0 = {opinions.profiles[0]!r}")
    else:
        shares = opinions.shares
        facts.append(f"shares = {brief(shares)}" if many else f"x0 = {brief(shares[1])}")
    return facts
