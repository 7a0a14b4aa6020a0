"""The finite-size correction for a constant rate."""

from collections.abc import Sequence

from voter_theory._arrays import Array
from voter_theory.reduction._waiting import Waiting


def finite_size_factor(
    waitings: Sequence[Waiting], fractions: Sequence[Array], shares: Array, N: float
) -> Array:
    """(N − 1)/N, from the N − 1 others that an agent can copy."""
    return (1 - 1 / N) + 0 * shares[..., 0]
