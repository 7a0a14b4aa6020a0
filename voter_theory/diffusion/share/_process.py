"""The Wright–Fisher diffusion from a given start, carried to any times.

One series of n terms on [0, 1] resolves the share from u = 24/n² onwards. Earlier it is too
narrow, so each earlier factor of 12 in time has a level of its own, with a smaller window. Once
every mode but the slowest has died, that one is carried on in closed form.
"""

import functools
import math

import jax
import numpy as np

from voter_theory.diffusion.laws import taint
from voter_theory.diffusion.share._exponential import advance
from voter_theory.diffusion.share._galerkin import (
    Forces,
    Window,
    basis_on,
    generator,
    point_mass,
    window_until,
)
from voter_theory.diffusion.share._share import Share
from voter_theory.diffusion.share._slow_mode import slowest_rate, stationary_mean
from voter_theory.numerics import (
    Array,
    Arrays,
    Numeric,
    concrete,
    each,
    frozen,
    is_traced,
    kernel,
    namespace,
    record,
)

# Mode n has fallen to e^(−24) when a level begins, and the level lasts 12 times as long. A strong
# push from an end makes the law narrower, so its levels begin later and are shorter.
_DECAY, _SPAN, _LATER = 24.0, 12.0, 1.5
# In float32 rounding, which grows with n, outweighs the terms that are left out.
_FLOAT32_SIZE = 0.625
_TRACED_SIZE, _MOST_SIZE = 256, 768
_TRACED_LEVELS = 24
_AIM = 3e-7
SETTLED = 16.0
"""By this time all modes but the slowest, whose rates are at least 2, are below 1e-13."""


@record
class WrightFisher:
    """The diffusion with generator ξ(1−ξ) ∂² + [α ξ(1−ξ) + θ1 (1−ξ) − θ0 ξ] ∂.

    Attributes:
        shares: 1 − ξ and ξ at the start, on a last axis. The batch shapes broadcast.
        strength: α.
        pushes: θ0 and θ1, on a last axis, or None for neither. An end absorbs if no push leads
            away from it.

    Examples:
        >>> share = WrightFisher(np.array([0.7, 0.3])).at(0.5)
        >>> print(f"{share.variance():.6f} {0.21 * (1 - np.exp(-1)):.6f}")
        0.132745 0.132745
    """

    shares: Array
    strength: Numeric = 0.0
    pushes: Array | None = None

    def at(self, u: Numeric) -> Share:
        """The law of the share at 0 ≤ u ≤ ∞. At ∞ it is the stationary law."""
        u, size = namespace(u).asarray(u) * 1.0, self._size()
        if is_traced(self, u):
            single = jax.numpy.result_type(*jax.tree.leaves((self, u))) == np.float32
            return _at(self, jax.numpy.asarray(u), int(size * (_FLOAT32_SIZE if single else 1)))
        share = _at(self, u, size)
        valid = np.isfinite(self.shares.sum(-1) + sum(map(np.abs, self.forces()))) & (u >= 0)
        while size < _MOST_SIZE and np.any(valid & (share.error() > _AIM)):
            size = min(size + size // 64 * 32, _MOST_SIZE)
            share = _at(self, u, size)
        return share

    @kernel()
    def relaxation_rate(self) -> Array:
        """The λ of the slowest e^(−λu), which is 1 over the correlation time; 0 with no push."""
        parameters = [(force, 0) for force in self.forces()]
        return each(lambda *row: (slowest_rate(Forces(*row[:3])),), parameters)[0][()]

    def forces(self) -> Forces:
        """α, θ0 and θ1."""
        xp = namespace(self)
        pushes = xp.zeros(2) if self.pushes is None else xp.asarray(self.pushes) * 1.0
        return Forces(xp.asarray(self.strength) * 1.0, pushes[..., 0], pushes[..., 1])

    def _size(self) -> int:
        """Terms enough for the widest window, in units of the narrowest law within it."""
        alpha, theta = concrete(self.strength), concrete(0 if self.pushes is None else self.pushes)
        sizes = [
            _TRACED_SIZE if alpha is None else 75 + np.sqrt(75**2 + 21 * np.abs(alpha)),
            _TRACED_SIZE if theta is None else 100 + 18 * np.sqrt(np.abs(theta)),
        ]
        size = max(np.max(np.nan_to_num(size, posinf=0), initial=1) for size in sizes)
        return 32 * math.ceil(min(size, _MOST_SIZE) / 32)


@kernel("size")
def _at(process: WrightFisher, u: Array, size: int) -> Share:
    """Sort the times by the process that they belong to, and follow each process once."""
    xp, forces = namespace(process, u), process.forces()
    x, rest = process.shares[..., 1] * 1.0, process.shares[..., 0] * 1.0
    rows = xp.stack(xp.broadcast_arrays(x, rest, *forces), axis=-1)
    valid = xp.where(xp.isfinite(rows).all(-1) & (u >= 0), 1.0, np.nan)
    rows, u = xp.where(xp.isfinite(rows), rows, 0.5), xp.where(valid > 0, u, 1.0)
    owner = np.arange(rows.size // 5).reshape(rows.shape[:-1])
    rows = rows.reshape(-1, 5)
    follow = functools.partial(_follow, size=size, pushed=process.pushes is not None)
    if xp is np:
        rows, alike = np.unique(rows, axis=0, return_inverse=True)
        owners, table = (
            np.broadcast_to(alike.ravel()[owner], u.shape),
            np.empty((*u.shape, size + 2)),
        )
        for index in np.unique(owners):
            table[owners == index] = follow(rows[index], u[owners == index])
    else:
        order = np.argsort(np.broadcast_to(owner, u.shape), axis=None, kind="stable")
        table = jax.lax.map(lambda a: follow(*a), (rows, u.ravel()[order].reshape(len(rows), -1)))
        table = table.reshape(-1, size + 2)[np.argsort(order)].reshape(*u.shape, size + 2)
    table = table * valid[..., None]
    window = Window(*frozen(xp.moveaxis(table[..., :3], -1, 0)))
    still = (u == 0) | ((x == 0) & (forces.theta1 == 0)) | ((rest == 0) & (forces.theta0 == 0))
    start = frozen(x) * taint(table[..., 3])
    return Share(window, basis_on(window, forces), table[..., 3:], start, still & (start == start))


def _follow(row: Array, u: Array, size: int, pushed: bool) -> Array:
    """For one process and each time, the window's three lengths and then the coefficients."""
    xp = namespace(row, u)
    later = _LATER if pushed else 1.0
    first = _DECAY * later / (size / (_FLOAT32_SIZE if u.dtype == np.float32 else 1)) ** 2
    span = _SPAN / later
    earliest = float(xp.finfo(u.dtype).tiny) ** 0.45
    early = xp.where(u > 0, xp.clip(frozen(u), earliest, 2 * first), 2 * first)
    levels = xp.maximum(xp.ceil(xp.log(first / early) / math.log(span)), 0)
    # The margin covers a time that rounding has put on the wrong side of a level's end.
    ends = xp.where(levels > 0, 1.001 * first * span ** (1 - levels), np.inf)
    if not is_traced(row, u):
        table = np.empty((len(u), size + 2))
        for end in np.unique(ends):
            table[ends == end] = _level(row, u[ends == end], end, size, pushed and end == np.inf)
        return table

    @jax.checkpoint
    def fill(table: Array, end: Array) -> Array:
        own = _level(row, xp.where(ends == end, u, 0.0), end, size, pushed)
        return xp.where((ends == end)[:, None], own, table)

    def step(table: Array, end: Array) -> tuple[Array, Arrays]:
        return jax.lax.cond((ends == end).any(), fill, lambda same, _: same, table, end), ()

    count = min(len(u), _TRACED_LEVELS)
    # A time for which no level is left stays NaN; the filler is a harmless end that none has.
    wanted = xp.unique(ends, size=count, fill_value=2 * first)
    return jax.lax.scan(step, xp.full((len(u), size + 2), np.nan, u.dtype), wanted)[0]


def _level(row: Array, u: Array, end: Array, size: int, pushed: bool) -> Array:
    """The same for times up to ``end``. Two more starts, at 0 and 1, show the slowest mode."""
    xp = namespace(row, u, end)
    x, rest, forces = row[0], row[1], Forces(*row[2:])
    window = window_until(xp.minimum(end, SETTLED), x, rest, forces)
    span = xp.minimum(end, SETTLED if pushed else _absorbed_by(frozen(forces.alpha)))
    starts = xp.stack([window.locate(x, rest)[0], 0 * x, 0 * x + 1])
    vectors = point_mass(basis_on(window, forces), starts, size)[np.r_[[0] * len(u), 1, 2]]
    fractions = xp.concatenate([xp.where(u < span, u, span) / span, xp.ones(2)])
    c = advance(span * generator(window, forces, size), vectors, fractions)[:, 1:]
    c, slow = c[:-2], c[-1] - c[-2]
    if pushed:
        c = _relax(c, slow, xp.where(u > span, u - span, 0.0), window, forces)
    return xp.concatenate([xp.broadcast_to(xp.stack(window), (len(u), 3)), c], axis=1)


def _absorbed_by(alpha: Array) -> Array:
    """With no push, a time by which all but 1e-13 is absorbed: the tail's rate is over |α| − 3."""
    xp = namespace(alpha)
    return (32 + 2 * xp.log1p(abs(alpha))) / xp.maximum(xp.abs(alpha) - 3, 2)


def _relax(c: Array, slow: Array, wait: Array, window: Window, forces: Forces) -> Array:
    """Move along the slowest mode, by 1 − e^(−λ wait) of the way to the stationary mean."""
    xp = namespace(c, slow, wait, forces)
    if xp is np and not wait.any():
        return c
    endless = (wait == np.inf) & (forces.theta0 + forces.theta1 > 0)
    finite = xp.where(wait == np.inf, 0.0, wait)
    gone = xp.where(endless, 1.0, -xp.expm1(-slowest_rate(forces) * finite))
    target = basis_on(window, forces).recurrence(1)[0][0] - stationary_mean(forces)
    # A mode that is already lost in rounding needs no carrying.
    alive = abs(slow[0]) > float(xp.finfo(c.dtype).eps) ** 0.65
    step = xp.where(alive & (wait > 0), gone * (target - c[:, 0]), 0.0)
    return c + step[:, None] * slow / xp.where(alive, slow[0], 1.0)
