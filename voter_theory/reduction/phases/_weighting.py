"""The result of this folder, for uniform and for uneven phases alike."""

from voter_theory.numerics import Array, Numeric, record


@record
class Weighting:
    """What the agents' phases reduce to. Every array has S.shape as its first axes.

    Attributes:
        shares: The weighted shares of the opinions at the start.
        tau0: The clock's mean rate is 1/(N τ0).
        pace: None for a steady clock. Otherwise its period, the edges of cells from 0 to 1,
            and its rate on each cell over the mean rate.
        weights: Each agent's weight at the start, or None if agents are not told apart.
        error: The estimated relative error of mean times, or if that is greater the error of
            the shares or the summed error of the weights.
        copies: τ0 ⟨r w⟩, averaged over time: how often the weight is overwritten in a time τ0.
    """

    shares: Array
    tau0: Array
    pace: tuple[Array, Array, Array] | None
    weights: Array | None
    error: Array
    copies: Numeric = 1.0
