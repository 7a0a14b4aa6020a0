"""Sample a function of phase whose parameters are traced.

A mesh is chosen with no derivative. Its edges then ride on the function's jumps and kinks, so
that differentiating the samples and the edges together differentiates the function.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory import numerics
from voter_theory.model import Closure, Partial, Rate, within
from voter_theory.numerics import (
    Array,
    Piecewise,
    concrete,
    frozen,
    is_traced,
    kernel,
    namespace,
    record,
)
from voter_theory.reduction.waiting._adaptive_mesh import on_mesh
from voter_theory.reduction.waiting._moving_jumps import moving_breaks
from voter_theory.reduction.waiting._traced_mesh import blind_mesh

_Tree = TypeVar("_Tree")


def sampled(
    function: Rate,
    highest: float = np.inf,
    S: Array | None = None,
    mesh: Callable[[Rate], Array] | None = None,
) -> Piecewise:
    """A function as a piecewise polynomial; NaN if it is traced and not in [0, highest].

    Args:
        function: A rate, x0(s) or density.
        highest: Its greatest valid value.
        S: The periods for which the mesh must also resolve τ, if any.
        mesh: Chooses the edges when the function's parameters are known numbers.
    """
    mesh = mesh or (lambda plain: plain._pieces.edges)
    if not is_traced(function):
        edges = mesh(function)
        return on_mesh(function, _padded(edges) if is_traced(S) else edges)
    plain = known(function, highest)
    breaks = moving_breaks(function, plain)
    if plain is None:
        edges = blind_mesh(*frozen((function, breaks, S)))
    else:
        places = concrete(breaks)  # unknown if the caller's jit encloses their grad
        edges = mesh(plain)
        edges = _padded(edges if places is None else np.union1d(edges, places))
        edges = jnp.sort(jnp.append(edges, frozen(breaks))) if places is None else edges
    edges, s = _moved(edges, breaks)
    return Piecewise(edges, _in_range(function._at(s), highest))


def known(function: Rate, highest: float = np.inf) -> Rate | None:
    """The function with numbers for its tracers, if they are known (grad) and valid."""
    plain = numerics.detached(function)
    try:
        return None if is_traced(plain) else within(plain, "it", highest)
    except ValueError:
        return None


def without_jax(tree: _Tree) -> _Tree:
    """The same tree, with samples in place of any function that only JAX can evaluate."""
    return jax.tree.map(
        lambda x: _Samples(sampled(x)) if isinstance(x, Closure | Partial) else x,
        tree,
        is_leaf=lambda x: isinstance(x, Closure | Partial),
    )


@record
class _Samples(Rate):
    pieces: Piecewise

    @property
    def _breaks(self) -> Array:
        return self.pieces.edges

    @property
    def _eps(self) -> float:
        return 2.0**-23

    def _at(self, s: Array) -> Array:
        return np.maximum(self.pieces(s), 0.0)


def _padded(edges: Array) -> Array:
    panels = len(edges) - 1
    return np.pad(edges, (0, numerics.padded_size(panels + 1) - panels), mode="edge")


@kernel()
def _moved(edges: Array, breaks: Array) -> tuple[Array, Array]:
    """The edges, each moving in step with the breaks around it, and their nodes."""
    xp = namespace(edges, breaks)
    at = frozen(breaks)
    k = xp.maximum(xp.searchsorted(at, edges), 1)
    share = (edges - at[k - 1]) / xp.where(at[k] > at[k - 1], at[k] - at[k - 1], 1.0)
    motion = breaks - at
    moved = (edges + (1 - share) * motion[k - 1] + share * motion[k])[:-1]
    moved = xp.concatenate([moved, xp.ones(1)])
    # Only the last panel, which is empty, samples s = 1: a jump may be about to enter there.
    s = numerics.nodes(moved)
    last = 1 - xp.finfo(s.dtype).epsneg
    return moved, xp.where((s > last) & (xp.arange(len(s)) < len(s) - 1)[:, None], last, s)


@kernel()
def _in_range(values: Array, highest: float) -> Array:
    xp = namespace(values)
    values = values * 1.0
    # The last panel is empty, so a singularity at s = 1 is of no account.
    at_end = xp.arange(len(values))[:, None] >= len(values) - 1
    values = xp.where(at_end & ~xp.isfinite(values), 0.0, values)
    slack = 8 * xp.finfo(values.dtype).eps * values.max()
    valid = (values.min() >= -slack) & (values.max() <= highest + slack) & (slack < np.inf)
    return values * xp.where(valid, 1.0, np.nan)
