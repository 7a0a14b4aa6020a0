"""When a valid prediction should not be trusted."""

from collections.abc import Iterator

import numpy as np

from voter_theory._arrays import concrete, is_traced
from voter_theory._errors import AccuracyWarning, ValidityWarning
from voter_theory.reduction._reduce import Reduction

TOLERANCE = 1e-10
UNEVEN_TOLERANCE = 1e-6  # the adjoint equation is integrated in time, to fewer digits
THEORY_TOLERANCE = 0.05


def caveats(reduction: Reduction) -> Iterator[tuple[str, type[Warning]]]:
    """The warnings that a model deserves. Under jit and vmap most cannot be known."""
    model = reduction.model
    error = concrete(reduction.weighting.error)
    tolerance = TOLERANCE if reduction.uniform else UNEVEN_TOLERANCE
    if error is not None and error.dtype == np.float32:
        tolerance = 1e-4
    if error is not None and np.any(error > tolerance):
        yield (
            f"the quadrature reached a relative error of {np.nanmax(error):.1e}, not "
            f"{tolerance:g}: a function of phase is noisy, singular or computed in float32",
            AccuracyWarning,
        )
    if reduction.structure is not None and reduction.structure.caveat:
        yield reduction.structure.caveat, ValidityWarning
    sigma = None if model.selection is None else concrete(model.selection)
    # The diffusion takes σ for −ln(1 − σ), which is wrong by a fraction σ/2.
    if sigma is not None and abs(sigma) / 2 > THEORY_TOLERANCE:
        yield (
            f"selection = {sigma:g} is too strong for the diffusion, which needs |σ| ≪ 1; "
            "check the result with validation.simulate",
            ValidityWarning,
        )
    if reduction.structure is None and not is_traced(model):
        yield from _too_small(reduction)


def _too_small(reduction: Reduction) -> Iterator[tuple[str, type[Warning]]]:
    moving = (reduction.weighting.shares.max(-1) < 1) & np.isfinite(reduction.weighting.tau0)
    error = np.max(theory_error(reduction), where=moving, initial=0)
    if error > THEORY_TOLERANCE:
        can_correct = reduction.uniform and not reduction.finite_size
        yield (
            f"N = {reduction.model.N} is too small for the large-N theory with this rate and "
            f"start: times may be off by about {error:.0%}; "
            f"{'use finite_size=True, or ' if can_correct else ''}check with validation.compare",
            ValidityWarning,
        )


def theory_error(reduction: Reduction) -> np.ndarray:
    """The first finite-size term left out: the leading one, or if that is included its square."""
    leading = abs(1 / reduction.finite_size_factor - 1)
    return leading**2 if reduction.finite_size and reduction.structure is None else leading
