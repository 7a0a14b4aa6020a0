"""τ on a given mesh, its error, and the refinement that makes the error small."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from voter_theory import numerics
from voter_theory.display import counted
from voter_theory.errors import InputError
from voter_theory.model import Rate
from voter_theory.numerics import PANEL, Array, Numeric, Piecewise, kernel, namespace, widths
from voter_theory.reduction.waiting._first_mesh import first_mesh

_TOLERANCE = 3e-11  # on τ at every point; its mean τ0 is then right to about 1e-14
_PROBES = 8  # so many of a very long array of S shape the mesh before all of them are solved
_BATCH = 32_768  # panel solves at a time, which bounds the working memory
MAX_PANEL_SOLVES = 20_000_000


@kernel("static", "mortal")
def tau_and_gaps(
    r: Piecewise, S: Array, static: bool, source: Numeric = 1.0, mortal: bool = False
) -> tuple[Array, Array]:
    """y′ = S (r y − source) at the nodes, and each panel's error. With ``static``, S may be ∞."""
    xp = namespace(r, S, source)
    frozen = S == np.inf
    finite = xp.where(frozen, 0.0, S)
    tau, gaps = numerics.periodic_solution(r.edges, r.values, finite, source, ending=mortal)
    if not static:
        return tau, gaps
    # Where r = 0, any large number will do: the error tells that μ₋₁ is infinite.
    limit = source / xp.where(r.values <= 0, 1.0, r.values)
    stopped = ((r.values <= 0) & (source > 0)).any(-1) & (widths(r.edges)[:, 0] > 0)
    doubt = xp.where(stopped, np.inf, numerics.tail(limit))
    frozen = xp.asarray(frozen)[..., None]
    return xp.where(frozen[..., None], limit, tau), xp.where(frozen, doubt, gaps)


def adapted(
    rate: Rate, S: np.ndarray, factors: Sequence[Rate] = (), mortal: bool = False
) -> tuple[Piecewise, Array, Array]:
    """r, τ and τ's error per panel, on one mesh that resolves τ for every one of S.

    The product of any ``factors`` is the source of the equation, in place of 1.
    """
    flat = S.ravel()
    edges = first_mesh(rate._pieces, flat[flat > 0], _TOLERANCE)
    edges = functools.reduce(np.union1d, [f._pieces.edges for f in factors], edges)
    refined = functools.partial(_refined, rate, factors, mortal)
    if flat.size * len(edges) > _BATCH and len(probes := np.unique(flat)) > 2 * _PROBES:
        chosen = np.linspace(0, len(probes) - 1, _PROBES).astype(int)
        # With a margin, so that the values between the probes seldom need a second pass.
        edges = refined(edges, probes[chosen], _TOLERANCE / 4)[0].edges
    r, tau, gaps = refined(edges, flat, _TOLERANCE)
    return r, tau.reshape(S.shape + r.values.shape), gaps.reshape(*S.shape, -1)


def on_mesh(function: Rate, edges: Array) -> Piecewise:
    """A function with no traced parameter, on a mesh. Rounding below zero is cut off."""
    return Piecewise(
        edges, np.maximum(function._at(numerics.inside(edges[:-1], edges[1:], PANEL.nodes)), 0)
    )


def _refined(
    rate: Rate, factors: Sequence[Rate], mortal: bool, edges: Array, S: np.ndarray, tolerance: float
) -> tuple[Piecewise, Array, Array]:
    """Halve the panels that miss the tolerance, until only rounding is left."""
    most = 8 * len(edges) + 4000
    unresolved = max(f._survey.error for f in (rate, *factors))
    while True:
        r = on_mesh(rate, edges)
        source = math.prod(on_mesh(f, edges).values / (f._survey.high or 1) for f in factors)
        tau, gaps = solve(r, S, source, mortal)
        size = tau[..., numerics.ORDER // 2]
        rounding = _rounding(r, rate._eps) * size / np.maximum(1, size * r.values.max(-1))
        if factors:  # y may vanish, as τ never does
            size = np.maximum(size, 1e-3 * r.with_values(tau).mean()[:, None])
            rounding += 4 * max(f._eps for f in factors)
        failed = gaps > (tolerance + 32 * rounding) * size
        failed &= np.isfinite(gaps).all(-1, keepdims=True)
        if (split := np.asarray(failed.any(0))).any():
            split &= np.diff(edges) > 4 * numerics.finest(edges[1:], rate._eps)
        if not split.any() or len(edges) > most or unresolved > 100 * _TOLERANCE:
            return r, tau, np.maximum(gaps, rounding * size)
        edges = np.sort(np.append(edges, (edges[:-1] + edges[1:])[split] / 2))


def solve(r: Piecewise, S: np.ndarray, source: Numeric, mortal: bool) -> tuple[Array, Array]:
    """``tau_and_gaps`` for a flat array of S, in batches."""
    panels = len(r.values)
    if panels * len(S) > MAX_PANEL_SOLVES:
        raise InputError(
            f"S has {len(S):,} values and this rate needs {panels:,} panels, which would not "
            f"fit in memory",
            f"give at most {MAX_PANEL_SOLVES // panels:,} values at a time",
            argument="S",
        )
    static, step = bool(np.isinf(S).any()), max(1, _BATCH // panels)
    if len(S) > 1:
        # Once glibc has freed so large a block, it keeps smaller ones for reuse. Until then it
        # returns each to the system, and page faults take a third of the time.
        np.empty(4 * _BATCH * numerics.ORDER)
    if len(S) <= step:
        return tau_and_gaps(r, S, static, source, mortal)
    tau, gaps = np.empty((len(S), *r.values.shape)), np.empty((len(S), panels))
    for start in counted(range(0, len(S), step), "batches of S"):
        part = slice(start, start + step)
        tau[part], gaps[part] = tau_and_gaps(r, S[part], static, source, mortal)
    return tau, gaps


def _rounding(r: Piecewise, eps: float) -> np.ndarray:
    """The noise in each panel's samples of r: what they show, as far as rounding explains it."""
    h, highest = widths(r.edges)[:, 0], r.values.max(-1)
    mean, slope = h @ r.values @ PANEL.weights, (highest - r.values.min(-1)) / h
    return np.minimum(numerics.tail(r.values), 4 * eps * (mean + highest + slope * r.edges[1:]))
