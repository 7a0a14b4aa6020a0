"""Tight upper bounds on the rates, from which an agent's next proposal is drawn by inversion."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from validation.engines.kernels._curve import Curve
from validation.engines.kernels._native import Array, get, padded, search, stacked
from validation.engines.kernels._random import U64

_STEPS = 2048  # room for nearly any rate, so that they share one compilation


class Envelope(NamedTuple):
    """For each part, a step function that lies above its scaled rate and follows its jumps.

    Attributes:
        edges: The steps' edges, then ones.
        heights: Their heights.
        areas: The area up to each edge, then infinity.
        total: Each part's whole area.
    """

    edges: Array
    heights: Array
    areas: Array
    total: Array

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> "Envelope":
        meshes = [curve.mesh(256) for curve in curves]
        heights = [curve.bounds(mesh)[1] for curve, mesh in zip(curves, meshes, strict=True)]
        areas = [
            np.append(0, np.cumsum(h * np.diff(m))) for h, m in zip(heights, meshes, strict=True)
        ]
        size = max(_STEPS, *map(len, meshes))
        return cls(
            stacked(meshes, size, fill=1),
            stacked(heights, size),
            stacked([area[:-1] for area in areas], size, fill=np.inf),
            padded(np.array([area[-1] for area in areas])),
        )

    def invert(self, part: Array, s: Array, frequency: Array, hazard: Array) -> tuple[Array, ...]:
        """From phase s, the time that gathers this hazard, and the phase and height it ends at."""
        size, total = len(self.edges) // len(self.total), get(self.total, part)
        step = search(self.edges, part, size, s)
        height, area = get(self.heights, step), jnp.where(frequency > 0, hazard * frequency, 0)
        target = get(self.areas, step) + height * (s - get(self.edges, step)) + area
        turns = jnp.floor(target / total)
        rest = jnp.clip(target - turns * total, 0, total * (1 - 2.0**-52))
        later = search(self.areas, part, size, rest)
        end = get(self.edges, later) + (rest - get(self.areas, later)) / get(self.heights, later)
        # Within one step no difference of phases is needed, which a long period would magnify.
        near = area < height * (get(self.edges, step + U64(1)) - s)
        wait = jnp.where(near, hazard / height, jnp.maximum(turns + end - s, 0) / frequency)
        step, end = jnp.where(near, step, later), jnp.where(near, s + area / height, end)
        # Rounding must not carry the phase over a jump.
        end = jnp.minimum(end, get(self.edges, step + U64(1)) - 2.0**-53)
        return wait, jnp.maximum(end, get(self.edges, step)), get(self.heights, step)
