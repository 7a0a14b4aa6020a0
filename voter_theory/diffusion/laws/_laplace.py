"""The Laplace transform of the consensus time under selection, given the winner.

With α = |Nσ|, φ(s) = E[e^(−su) | x wins] is f(x) / f(1), where f is regular at 0 and

    x y (f″ + α coth(αx/2) f′) = s f.

The equation is even in α: given the winner, selection for and against take the same time.
It is integrated from 0 to 1 by Radau collocation on panels in ℓ = ln(x/y). The method damps
the stiff solution, and the WKB growth of the other is factored out, so the cost does not
depend on α or s.
"""

import numpy as np
from numpy.polynomial import legendre

from voter_theory.numerics import Array, Arrays, frozen, namespace, scan, solve, tabulated

_STAGES = 8
_CORE_PANELS = 28
# Past the core the coefficients fall as e^(−ℓ), so panels widen; so they do past the start x.
_PAST_CORE = (1.0, 3.0, 6.0, 10.0, 15.0, 21.0, 28.0)
_PAST_START = (2.0, 4.5, 8.0, 14.0)
# Within this distance in ℓ the stiff solution dies out, unless the core is shorter.
_MEMORY = 9.0


def log_transform(s: Array, guide: Array, x: Array, y: Array, strength: Array) -> Array:
    """ln φ(s) for a vector s and one law, to relative accuracy when it is small.

    The growth that is factored out is that of ``guide``. It must be within about λ of s, and
    away from the negative axis, where the WKB solution has turning points.
    """
    xp = namespace(s, x, y, strength)
    nodes, _ = _radau_rule()
    # The core is |ℓ| < reach; outside it s x y and α x y are below 1.
    reach = xp.log(xp.abs(s) + xp.abs(frozen(strength)) + 4)
    early = frozen(x) < _logistic(-reach)
    start = xp.where(early, -reach, xp.log(xp.where(early, 1.0, x)) - xp.log(y))
    edges, counted = _mesh(start, reach)

    # Panels in ℓ, with axes (panel, s, stage).
    width = xp.diff(edges, axis=0)[..., None]
    ell = edges[:-1, :, None] + width * nodes
    xs, ys = _logistic(ell), _logistic(-ell)
    drift = 2 * ys * _x_coth(strength * xs / 2)
    damping = drift + xs - ys
    root = xp.sqrt(frozen(damping**2 + 4 * guide[:, None] * (xs * ys)))
    wkb = 2 * guide[:, None] / (frozen(damping) + root)
    panels = [width * xs * ys, width * drift, width * s[:, None] + 0 * ell, wkb]

    # Two panels in x itself, from the singular point to the first edge and to an early start.
    first = _logistic(-reach)
    length = xp.stack([first, xp.where(early, x, first)])[..., None] + 0 * nodes
    xs = length * nodes
    linear = [length, 2 * _x_coth(strength * xs / 2) / nodes, s[:, None] / (nodes * (1 - xs))]
    linear.append(xp.zeros_like(linear[-1]))
    factored, *maps = _collocate(*map(xp.concatenate, zip(linear, panels, strict=True)))
    gain, gain_per_slope = maps[:2]

    # f′/f is s/2 at 0. A mesh that starts inside the core forgets its first value.
    first = _advance(s / 2, tuple(m[0] for m in maps))[0]
    slope = xp.where(edges[0] > -reach, wkb[0, :, 0], first)
    last, (slopes,) = scan(_advance, slope, tuple(m[2:] for m in maps))
    before = xp.concatenate([xp.stack([s / 2, s / 2]), slopes])
    growth = factored + _log1p(gain + gain_per_slope * before)
    # Past the last edge f′ changes by s dℓ, which integrates to this.
    rest = _logistic(-edges[-1]) * (last + s)
    head = xp.where(early, growth[0] - growth[1], 0.0)
    return -(head + xp.sum(xp.where(counted, growth[2:], 0.0), axis=0) + rest)


def _mesh(start: Array, reach: Array) -> tuple[Array, Array]:
    """Edges in ℓ, of which only the one at the start moves, and which panels lie after it."""
    xp = namespace(start, reach)
    at = frozen(start)
    first = xp.minimum(at, reach) - _MEMORY
    first = xp.where(first > 1 - reach, first, -reach)
    core = first + (reach - first) * np.linspace(0, 1, _CORE_PANELS + 1)[:, None]
    tail = xp.concatenate(
        [
            reach + np.array(_PAST_CORE)[:, None],
            xp.maximum(at, reach) + np.array(_PAST_START)[:, None],
        ]
    )
    fixed = xp.concatenate([core, xp.sort(tail, axis=0)])
    place = xp.maximum(xp.sum(fixed < at, axis=0), 1)
    index = np.arange(len(fixed) + 1)[:, None]
    lower, upper = xp.concatenate([fixed, fixed[-1:]]), xp.concatenate([fixed[:1], fixed])
    edges = xp.where(index < place, lower, xp.where(index == place, start, upper))
    return edges, index[:-1] >= place


def _collocate(stretch: Array, drift: Array, source: Array, wkb: Array) -> Arrays:
    """Cross panels of ḟ = stretch · g, ġ = source · f − drift · g, for t from 0 to 1.

    With (f, g) = (h, v) exp ∫ wkb · stretch dt, h(0) = 1 and v(0) = w, this returns the
    integral and a, b, c, d in h(1) = 1 + a + b w, v(1) = c + d w. The unknown is v − wkb · h.
    """
    xp = namespace(stretch, drift, source, wkb)
    _, integral = _radau_rule()
    loss = drift + wkb * stretch
    residual = loss * wkb - source
    twice = np.einsum("ik,kj->kij", integral, integral).reshape(_STAGES, -1)
    matrix = (residual @ twice).reshape(*wkb.shape, _STAGES) + wkb[..., :, None] * integral
    matrix = matrix * stretch[..., None, :] + integral * loss[..., None, :] + np.eye(_STAGES)
    forcing = xp.stack([-wkb - residual @ integral.T, xp.ones_like(wkb)], axis=-1)
    unknown = solve(matrix, forcing)
    weights = stretch * integral[-1]
    gain = xp.sum(weights[..., None] * unknown, axis=-2)
    end = unknown[..., -1, :] + wkb[..., -1:] * (gain + np.array([1.0, 0.0]))
    return xp.sum(weights * wkb, axis=-1), gain[..., 0], gain[..., 1], end[..., 0], end[..., 1]


def _advance(slope: Array, panel: Arrays) -> tuple[Array, Arrays]:
    """f′/f at the end of a panel, and its value at the start."""
    a, b, c, d = panel
    return (c + d * slope) / (1 + a + b * slope), (slope,)


def _logistic(ell: Array) -> Array:
    """1 / (1 + e^(−ℓ)), with no overflow in it or its derivatives."""
    xp = namespace(ell)
    small = xp.exp(xp.where(ell > 0, -ell, ell))
    return xp.where(ell > 0, 1.0, small) / (1 + small)


def _x_coth(z: Array) -> Array:
    """z coth z, smooth through 0, where four terms of its series reach 2e-16."""
    xp = namespace(z)
    small = xp.abs(z) < 0.03
    square, z = xp.where(small, z, 0.0) ** 2, xp.where(small, 1.0, z)
    series = 1 + square * (1 / 3 - square * (1 / 45 - square * (2 / 945)))
    return xp.where(small, series, z / xp.tanh(z))


def _log1p(z: Array) -> Array:
    """ln(1 + z), accurate for a small complex z, which NumPy's log1p is not."""
    if namespace(z) is not np:
        return namespace(z).log1p(z)
    return np.where(np.abs(z) < 0.5, 2 * np.arctanh(z / (2 + z)), np.log(1 + z))


@tabulated
def _radau_rule() -> tuple[np.ndarray, np.ndarray]:
    """The Radau IIA nodes on (0, 1], and the matrix that integrates from 0 to each."""
    roots = np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real)
    basis = np.linalg.inv(legendre.legvander(roots, _STAGES - 1))
    return (roots + 1) / 2, legendre.legval(roots, legendre.legint(basis, lbnd=-1)).T / 2
