"""When a valid prediction should not be trusted."""

from collections.abc import Iterator

import numpy as np

from voter_theory.errors import COMPARE, SIMULATE, AccuracyWarning, Mention, ValidityWarning
from voter_theory.model import ByAgent
from voter_theory.numerics import concrete, is_traced
from voter_theory.reduction import Reduction

TOLERANCE = 1e-10
FLOAT32_TOLERANCE = 1e-4
SEASONAL_TOLERANCE = 1e-3  # the uneven clock is only refined to well below the theory's error
THEORY_TOLERANCE = 0.05
_LINEAGES = Mention(
    "validation.simulate", "lineage", python="validation.simulate(..., method='lineage')"
)


def caveats(reduction: Reduction) -> Iterator[Warning]:
    """The warnings that a model deserves. Under jit and vmap most cannot be known."""
    model = reduction.model
    yield from _inaccurate(reduction)
    if reduction.structure is not None and reduction.structure.caveat:
        yield ValidityWarning(reduction.structure.caveat, "sample exact times with {}", _LINEAGES)
    elif not is_traced(model):
        yield from _too_small(reduction)
    sigma = None if model.selection is None else concrete(model.selection)
    # The diffusion takes σ for −ln(1 − σ), which is wrong by a fraction σ/2.
    if sigma is not None and abs(sigma) / 2 > THEORY_TOLERANCE:
        yield ValidityWarning(
            f"selection = {sigma:g} is too strong for the diffusion, which needs |σ| ≪ 1",
            "check the result with {}",
            SIMULATE,
            argument="selection",
        )


def _inaccurate(reduction: Reduction) -> Iterator[Warning]:
    error = concrete(reduction.weighting.error)
    if error is None:
        return
    tolerance = FLOAT32_TOLERANCE if error.dtype == np.float32 else TOLERANCE
    cause = "a function of phase is noisy, singular or computed in float32"
    if reduction.weighting.pace is not None:
        tolerance, cause = SEASONAL_TOLERANCE, "these phases need a finer mesh than is allowed"
    if np.any(error > tolerance):
        reached = f"a relative error of {np.nanmax(error):.1e}, not {tolerance:g}"
        yield AccuracyWarning(f"the quadrature reached {reached}: {cause}")


def _too_small(reduction: Reduction) -> Iterator[Warning]:
    moving = (reduction.weighting.shares.max(-1) < 1) & np.isfinite(reduction.weighting.tau0)
    error = np.max(theory_error(reduction), where=moving, initial=0)
    mixed = reduction.structure is None
    # A network's own correction holds the leading term, though not as exactly as finite_size.
    if (error if mixed else error**2) > THEORY_TOLERANCE:
        can_correct = mixed and reduction.uniform and not reduction.finite_size
        size = f"N = {reduction.model.N}" if mixed else "this network"
        if mixed and isinstance(reduction.model.cohorts[0].opinions, ByAgent):
            size += ", one agent for each initial opinion given,"
        remedy = ("use {0}, or " if can_correct else "") + "check with {1}"
        yield ValidityWarning(
            f"{size} is too small for the large-N theory with this rate and start: times may be "
            f"off by {'about' if mixed else 'up to'} {error:.0%}",
            remedy,
            Mention("finite_size", True),
            COMPARE,
        )


def theory_error(reduction: Reduction) -> np.ndarray:
    """The size of the first finite-size term that the prediction leaves out.

    That is the leading term, or its square once it is included. A start that depends on phase
    or group, and selection, have terms of the first order that the correction lacks.
    """
    model, leading = reduction.model, np.abs(1 / reduction.finite_size_factor - 1)
    if not reduction.finite_size or reduction.structure is not None:
        return leading
    complete = model.selection is None and model.scattered is not None
    return leading**2 if complete else np.maximum(leading**2, leading / 2)
