"""exp(f M) v for many fractions f at once, at little more than the cost of one."""

import math

import numpy as np

from voter_theory.numerics import Array, Arrays, frozen, namespace, scan

_DEGREE = 4


def advance(matrix: Array, vectors: Array, fractions: Array) -> Array:
    """exp(f M) v for each row v and its own 0 ≤ f ≤ 1.

    X = exp(M / 2^k) − 1 is squared up as 2X + X², which keeps the digits of slow modes. Each
    row takes the steps that the binary digits of its f call for, and a Taylor step for the rest.
    """
    xp = namespace(matrix, vectors, fractions)
    # The first step must bring the norm of M below 1, and that grows as the size to the fourth.
    doublings = math.ceil(4 * math.log2(len(matrix))) - 2
    small, steps = matrix.T / 2.0**doublings, fractions * 2.0**doublings
    digits = xp.floor(frozen(steps)[:, None] * 0.5 ** np.arange(doublings + 1)[:, None, None]) % 2

    def double(state: Arrays, row: Arrays) -> tuple[Arrays, Arrays]:
        X, v = state
        X = X + 1e-100 if xp is np else X  # Subnormal numbers would slow the products tenfold.
        return (2 * X + X @ X, v + row[0] * (v @ X)), ()

    first = small
    for k in range(_DEGREE, 1, -1):
        first = small + first @ small / k
    state: Arrays = (first, vectors)
    start = result = scan(double, state, (digits,))[0][1]
    left = (steps - xp.floor(frozen(steps)))[:, None]
    for k in range(_DEGREE, 0, -1):
        result = start + left / k * (result @ small)
    return result
