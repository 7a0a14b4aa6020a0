"""The periodic solution of the adjoint equation, w_i′ = r_i w_i − Σ_j r_j w_j P_ji, Σ w = 1.

With w_i = π_i v_i it reads v_i′ = r_i v_i − c_i, where c = Q (r v) and Q_ij = π_j P_ji / π_i.
Each inflow is split as c_i = c + g_i, with c = Σ π_j r_j v_j. One sweep back through the period
finds the common part c directly, which is what makes the method indifferent to S. GMRES then
finds the weights that close the period and, on a network, the local parts g.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from voter_theory import numerics
from voter_theory.numerics import Array, Arrays, frozen, kernel, namespace, record, scan
from voter_theory.reduction.phases._time_steps import Cells

_BASIS = 30_000_000  # numbers in GMRES's basis: 240 MB
_WORK = 100_000_000  # unknowns × sweeps before giving up: some ten seconds
_DIRECT = 48  # nodes; up to here each cell is solved by elimination, however slow the mixing
_DENSE = 400  # nodes; up to here a dense Q is the faster


@record
class Mixing:
    """The matrix Q by its entries."""

    rows: Array
    columns: Array
    values: Array

    def operator(self, n: int) -> Callable[[Array], Array]:
        """Q along the last axis of an array."""
        if numerics.is_traced(self):
            if n <= 4 * _DENSE:
                dense = jnp.zeros((n, n)).at[self.columns, self.rows].set(self.values)
                return lambda f: f @ dense

            def spread(f: Array) -> Array:
                return jnp.zeros_like(f).at[:, self.rows].add(self.values * f[:, self.columns])

            return lambda f: jax.lax.map(spread, f)
        from scipy import sparse

        Q = sparse.csr_array((self.values, (self.rows, self.columns)), shape=(n, n))
        Q = Q.toarray() if n <= _DENSE else Q
        return lambda f: (Q @ f.reshape(-1, n).T).T.reshape(f.shape)


@record
class Drift:
    """Evenly spaced classes whose own period differs, so that they close it in other places.

    Attributes:
        start: The index of the first of them.
        turns: How far round they go in a period.
        first: Their τ at θ = 0.
        last: Their τ at θ = 1.
    """

    start: int = numerics.static_field()
    turns: Array
    first: Array
    last: Array

    @property
    def block(self) -> slice:
        return slice(self.start, self.start + len(self.first))

    def shift(self) -> Array:
        """The Fourier multiplier, less 1, that interpolates linearly ``turns`` further on."""
        xp, n = namespace(self), len(self.first)
        steps = (self.turns - xp.round(frozen(self.turns))) * n
        whole, k = xp.floor(frozen(steps)), 2j * np.pi * np.arange(n // 2 + 1) / n
        return xp.expm1(k * whole) + xp.exp(k * whole) * (steps - whole) * np.expm1(k)

    def change(self, v: Array) -> Array:
        """v(θ = 1) − v(θ = 0). It is v/τ that is interpolated, since that is the smoother."""
        g = v[self.block] / self.first
        change = self.last * _filtered(g, self.shift()) + (self.last - self.first) * g
        return change - self.last * (change.sum() / self.last.sum())


@record
class Solution:
    """The weights through one period.

    Attributes:
        start: v at θ = 0, of shape (n,).
        ends: v at the later end of each cell, of shape (M, n).
        gains: What v gains back across each cell, divided by the period.
        inflow: The common inflow c, of shape (M, p).
        residual: The relative residual that GMRES left.
    """

    start: Array
    ends: Array
    gains: Array
    inflow: Array
    residual: Array


@kernel()
def solve(
    cells: Cells,
    period: Array,
    mass: Array,
    rate: Array,
    mixing: Mixing | None = None,
    drifts: tuple[Drift, ...] = (),
) -> Solution:
    """Solve for classes with these masses π and mean rates, well mixed unless Q is given."""
    xp = namespace(cells, period, mass, rate, mixing, drifts)
    M, p, n = cells.lose.shape
    if mixing is not None and n <= _DIRECT:
        sweep, mixing = _direct_sweeper(cells, period, mixing), None
    else:
        sweep = _sweeper(cells, period, mass)
    forget = rate * numerics.relaxed(period * rate)[0] + xp.zeros(n)  # (1 − e^(−∫r dt)) / period
    if mixing is not None:
        mix = mixing.operator(n)
        # The inflow that would replace all the weight in a cell, so that every unknown is near 1.
        held = xp.einsum("ma,mabn,n->m", cells.weights, cells.keep, mass)
        unit = frozen((M * p) ** 0.5 / (period * abs(held) + 1 / rate.mean()))
        unit = unit[:, None, None]

    def run(y: Array) -> tuple[Array, Arrays]:
        """The left side of the equations, and the sweep from which it comes."""
        v, change = y[:n], xp.zeros(n)
        for drift in drifts:
            change = _with_block(change, drift, drift.change(v))
        local = None if mixing is None else y[n:].reshape(M, p, n) * unit
        ends, gains, c = swept = sweep(v + change, local)
        gap = gains.sum(0)
        step = gap / forget
        for drift in drifts:
            step = _with_block(step, drift, _closed(drift, gap + change / period, forget, period))
        closing = mass @ v - step
        if local is None:
            return closing, swept
        inflow = c[..., None] + local
        outflow = inflow - _kept(cells, inflow) + cells.lose * ends[:, None]
        mismatch = local - mix(outflow) + (outflow @ mass)[..., None]
        return xp.concatenate([closing, (mismatch / unit).ravel()]), swept

    rhs = xp.concatenate([xp.ones(n), xp.zeros(0 if mixing is None else M * p * n)])
    left, (ends, gains, c) = run(_gmres(lambda y: run(y)[0], rhs, traced=xp is not np))
    residual = xp.linalg.norm(frozen(left - rhs)) / n**0.5
    start = ends[0] + period * gains[0]
    return Solution(start / (mass @ start), ends, gains, c, residual)


def _sweeper(cells: Cells, period: Array, mass: Array) -> Callable[..., Arrays]:
    """A sweep from θ = 1 to 0, with c on each cell such that Σ π (c_i − r_i v_i) = 0."""
    xp = namespace(cells, period, mass)
    inverse = numerics.inverted(cells.keep @ mass)
    source = inverse @ (cells.lose * mass)
    gain = xp.einsum("ma,mabn->mbn", cells.weights, cells.keep)
    loss = xp.einsum("ma,man->mn", cells.weights, cells.lose)

    def step(v: Array, cell: Arrays) -> tuple[Array, Arrays]:
        source, gain, loss, *local = cell
        c = source @ v - local[0] if local else source @ v
        gained = c @ gain - loss * v + local[1] if local else c @ gain - loss * v
        return v + period * gained, (v, gained, c)

    def sweep(v: Array, local: Array | None) -> Arrays:
        rows = [source, gain, loss]
        if local is not None:
            kept = _kept(cells, local)
            rows.append(xp.einsum("mab,mb->ma", inverse, kept @ mass))
            rows.append(xp.einsum("ma,man->mn", cells.weights, kept))
        return scan(step, v, tuple(rows), reverse=True)[1]

    return sweep


def _direct_sweeper(cells: Cells, period: Array, mixing: Mixing) -> Callable[..., Arrays]:
    """A sweep with all the inflows found directly, from c = Q (r v). None of them is common."""
    xp = namespace(cells, period, mixing)
    _, p, n = cells.lose.shape
    Q = mixing.operator(n)(xp.eye(n)).T

    def gains(_: None, cell: Arrays) -> tuple[None, tuple[Array]]:
        keep, lose, weights = cell
        system = xp.einsum("ij,abj->aibj", Q, keep).reshape(p * n, -1)
        system += xp.kron(np.eye(p), np.eye(n) - Q)
        inflows = xp.linalg.solve(system, (Q * lose[:, None]).reshape(-1, n)).reshape(p, n, n)
        return None, (xp.einsum("a,abi,bij->ij", weights, keep, inflows) - xp.diag(weights @ lose),)

    def step(v: Array, cell: Arrays) -> tuple[Array, Arrays]:
        gained = cell[0] @ v
        return v + period * gained, (v, gained, xp.zeros(p))

    matrices = scan(gains, None, (cells.keep, cells.lose, cells.weights))[1]
    return lambda v, _: scan(step, v, matrices, reverse=True)[1]


def _kept(cells: Cells, inflow: Array) -> Array:
    return namespace(cells, inflow).einsum("mabn,mbn->man", cells.keep, inflow)


def _closed(drift: Drift, gap: Array, forget: Array, period: Array) -> Array:
    """The step that would close a drifting block's gap if its inflow stayed as it is."""
    mean = forget[drift.block].mean()
    multiplier = 1 / (mean - (1 / period - mean) * drift.shift())
    return drift.first * _filtered(gap[drift.block] / drift.first, frozen(multiplier))


def _filtered(values: Array, multiplier: Array) -> Array:
    fft = namespace(values, multiplier).fft
    return fft.irfft(fft.rfft(values) * multiplier, len(values))


def _with_block(whole: Array, drift: Drift, part: Array) -> Array:
    return namespace(whole, part).concatenate(
        [whole[: drift.start], part, whole[drift.block.stop :]]
    )


def _gmres(operator: Callable[[Array], Array], rhs: Array, traced: bool) -> Array:
    """GMRES within bounds on memory and time."""
    size = len(rhs)
    restart = min(size, max(20, min(80, _BASIS // size)))
    cycles = max(1, min(5, _WORK // (size * restart)))
    tolerance = max(1e-13, 8 * float(np.finfo(rhs.dtype).eps))
    return numerics.gmres(operator, rhs, tolerance, restart, cycles, traced)
