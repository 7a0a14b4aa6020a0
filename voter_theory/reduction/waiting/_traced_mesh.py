"""A mesh of fixed size, built inside JAX for when the parameters' values cannot be seen.

Under jit or vmap an array's shape cannot depend on its values. So every break gets the same
number of panels for its layer, and a fixed budget of further cuts goes where it helps most.
"""

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory.model import Rate
from voter_theory.numerics import PANEL, Array, nodes, tail, widths

# Before a break τ relaxes as exp(−x), with x = S r × distance. Panels that end at x = 2 and
# grow by this ratio follow it to eleven digits, and by x = 26 it has died away.
LAYER_START, LAYER_RATIO, LAYER_END = 2.0, 1.45, 26.0


@jax.jit
def blind_mesh(function: Rate, breaks: Array, S: Array | None) -> Array:
    """Edges that resolve a function, and its τ for the periods S unless S is None.

    The last panel is always empty.
    """
    declared = function._breaks is not None
    # Budgets that give eleven digits for the paper's families up to a contrast of 1e4, and
    # that find and resolve a peak of width 1e-3 in a function of unknown form.
    first, rounds, cuts = (4, 14, 2 + len(breaks) // 8) if declared else (64, 24, 4)
    edges = [breaks, jnp.linspace(0, 1, first + 1)[1:], jnp.ones(rounds * cuts)]
    if S is not None:
        edges.append(_layers(function, breaks, jnp.asarray(S)).ravel())
    floor = 0.0 if S is None else 1 / jnp.max(jnp.asarray(S))

    def cut(_: int, edges: jax.Array) -> jax.Array:
        r = function._at(nodes(edges)) * 1.0
        doubt = _doubt(edges, r)
        if S is not None:  # τ is no rougher than 1/r, and no larger than about S
            doubt += _doubt(edges, 1 / (jnp.abs(r) + floor))
        worst = jax.lax.top_k(doubt, cuts)[1]
        return jnp.sort(edges.at[-cuts:].set((edges[worst] + edges[worst + 1]) / 2))

    return jax.lax.fori_loop(0, rounds, cut, jnp.sort(jnp.concatenate(edges)))


def _doubt(edges: Array, values: Array) -> Array:
    """Each panel's likely share of the error in the integral."""
    values = jnp.where(jnp.isfinite(values), values, 0.0) * widths(edges)
    return tail(values) / (jnp.abs(values) @ PANEL.weights).sum().clip(jnp.finfo(values.dtype).tiny)


def _layers(function: Rate, breaks: Array, S: Array) -> Array:
    """Edges in geometric progression before each break, from the thinnest layer to the widest."""
    room = widths(breaks)
    r = jnp.abs(function._at(breaks[1:, None] - 1e-4 * room))
    finite = jnp.where(S < np.inf, S, 0.0)
    fastest = finite.max() * r
    slowest = jnp.where(finite > 0, finite, np.inf).min() * r
    near = jnp.minimum(LAYER_START / fastest, room / 8)
    far = jnp.clip(LAYER_END / slowest, near, room / 2)
    x = np.linspace(0, 1, 6 if S.size == 1 else 24)
    return breaks[1:, None] - jnp.where(room > 0, near ** (1 - x) * far**x, 0.0)
