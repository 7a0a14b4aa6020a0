"""The arguments that say how a run starts: ``phases``, ``x0`` and ``shares``."""

import functools

import numpy as np

from voter_theory import model, numerics
from voter_theory.arguments._ages import check_domain, check_mass
from voter_theory.arguments._forms import as_function, in_node_order, is_function
from voter_theory.errors import InputError
from voter_theory.model import Network, is_distribution
from voter_theory.numerics import is_traced, namespace

MAX_OPINIONS = 1_000_000


def as_phases(phases: object, graph: Network | None) -> model.Phases:
    if is_function(phases):
        if is_distribution(phases) and hasattr(phases, "pdf"):
            check_mass(phases)
            phases = functools.partial(phases.pdf)  # whose domain needs no second check
        return model.Density(as_function(phases, "the density of phases"))
    values = numerics.real(in_node_order(phases, graph, "phases"), "phases")
    if values.ndim > 1 or not values.size:
        raise InputError("phases must be a density, one number, or one number per agent")
    values = numerics.fractions(values, "phases (ages divided by the period)")
    return model.Given(numerics.wrapped(values))


def as_two_opinions(x0: object, graph: Network | None) -> model.Opinions:
    if is_function(x0):
        return model.ByPhase((as_function(x0, "x0", 1.0),))
    x0 = numerics.fractions(in_node_order(x0, graph, "x0"), "x0")
    if x0.ndim > 1 or not x0.size:
        raise InputError("x0 must be a number, a function of phase, or one opinion per agent")
    both = namespace(x0).stack([1 - x0, x0], axis=-1)
    return model.ByAgent(both) if x0.ndim else model.Scattered(both)


def as_many_opinions(shares: object, graph: Network | None) -> model.Opinions:
    if callable(shares):
        check_domain(shares, "shares")
        count = np.size(shares(0.5))
        shares = [lambda s, k=k, both=shares: both(s)[k] for k in range(count)]
    if isinstance(shares, list | tuple) and len(shares) > 1 and any(map(is_function, shares)):
        profiles = tuple(
            as_function(
                each if is_function(each) else model.Constant(numerics.scalar(each, "shares")),
                "shares",
                1,
            )
            for each in shares
        )
        if not is_traced(profiles):
            s = np.concatenate([numerics.nodes(profile._pieces.edges) for profile in profiles])
            numerics.partition(
                np.stack([np.clip(p(s), 0, 1) for p in profiles], -1), "shares at each phase"
            )
        return model.ByPhase(profiles)
    values = numerics.real(in_node_order(shares, graph, "shares"), "shares")
    if values.ndim not in (1, 2) or not 2 <= values.shape[-1] <= MAX_OPINIONS:
        raise InputError(f"shares must list the shares of 2 to {MAX_OPINIONS:,} opinions")
    values = numerics.partition(values, "shares")
    return model.ByAgent(values) if values.ndim == 2 else model.Scattered(values)
