"""``mean_field`` and its result."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Unpack

import numpy as np

from voter_theory import numerics
from voter_theory.arguments import ModelArguments, Periods, Rates, build_model, takes_model
from voter_theory.display import Printed, Printout, Rows, as_rows, share_cells
from voter_theory.errors import AccuracyWarning, InputError, InputWarning, Mention, no_theory, warn
from voter_theory.infinite._cells import points_of
from voter_theory.infinite._meshes import TOLERANCE, at_times, refined
from voter_theory.infinite._steps import Forces, Path, follow
from voter_theory.model import ByAgent, ByPhase, Given, Model, PerAgent, Quantiles, describe
from voter_theory.numerics import Array, Reals, checked, concrete, invalid, is_traced, namespace

_FLOAT32_TOLERANCE = 1e-3
_MOST_ROWS = 40


@takes_model
@numerics.with_defaults
def mean_field(
    rate: Rates, S: Periods | None = None, *, t: Reals, **arguments: Unpack[ModelArguments]
) -> MeanField:
    """The share in time and by age in an infinite population, for selection of any strength.

    With x̄ = ⟨c x⟩ it solves ∂x/∂t + (1/S) ∂x/∂s = r [(1 − x) x̄ − (1 − σ) x (1 − x̄)], with any
    births, mutation and noise, to 1e-4. ``N`` serves only to turn ``zealots`` into a share.

    Args:
        t: The times, from 0.

    Raises:
        NoTheoryError: There is a network, or updates remember the past.

    Warns:
        AccuracyWarning: The finest steps that are allowed did not reach 1e-4. Under jit or vmap
            the steps are fixed, and the result is then NaN.

    Examples:
        >>> import voter_theory as vt
        >>> m = vt.mean_field(1.0, t=[0, 10], x0=0.05, selection=0.4)
        >>> print(m.x.round(3))
        [0.05  0.742]
    """
    model, times = build_model(rate, S, **arguments), numerics.real(t, "t")
    _check(model)
    if arguments.get("N") is not None and model.zealots is None:
        idle = Mention("N"), " has no effect on an infinite population"
        warn(InputWarning(idle, "leave it out", argument="N"))
    if not times.size:
        raise invalid("t", "must hold at least one time")
    times = checked(times, (times >= 0) & (times < np.inf), "t", "must be finite and not negative")
    path, error = refined(model, times)
    tolerance = _FLOAT32_TOLERANCE if path.heard.dtype == np.float32 else TOLERANCE
    if (known := concrete(error)) is None:
        spoilt = namespace(error).where(error <= tolerance, 1.0, np.nan)
        path = path._replace(heard=path.heard * spoilt, shares=path.shares * spoilt)
    elif known > tolerance:
        cause = (
            f"the mean field may be off by {known:.0e}, not {tolerance:g}: it takes too many steps"
        )
        warn(AccuracyWarning(cause, "ask for earlier times"))
    return MeanField(model, times, path, error)


@numerics.methods_with_defaults
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class MeanField(Printed):
    """What ``mean_field`` returns. With ``shares``, results have a last axis of opinions."""

    _model: Model
    _t: Array
    _path: Path
    _error: Array

    @property
    def t(self) -> Array:
        """The times."""
        return self._t.copy()[()]

    @property
    def x(self) -> Array:
        """The share of all agents who hold opinion 1, at each time."""
        pairs = zip(self._model.cohorts, self.by_group, strict=True)
        return numerics.summed(cohort.share * x for cohort, x in pairs)[()]

    @property
    def by_group(self) -> Array:
        """The same within each group, along a first axis."""
        shares = at_times(self._path.times, self._path.shares, self._t)
        return self._by_opinion(namespace(shares).moveaxis(shares, -2, 0))

    @property
    def error(self) -> Array:
        """An estimate of the absolute numerical error, on the large side."""
        return self._error[()]

    def by_phase(self, s: Reals) -> Array:
        """The share among agents of phase s, or of age s × S, with the axes of t and then of s.

        Groups are along a first axis. A phase of 1 stands for the very oldest.
        """
        model, s = self._model, numerics.real(s, "s")
        if not has_profiles(self):
            raise InputError("opinions that were given for each agent have no profile by phase")
        remedy = "give ages over S"
        s = checked(s, (s >= 0) & (s <= 1), "s", "is a phase, so it must lie in [0, 1]", remedy)
        xp, shape = namespace(s, self._t, self._path), self._t.shape + s.shape
        s = xp.minimum(s, 1 - 1e-7)
        t, s = (x.ravel() for x in xp.broadcast_arrays(self._t.reshape(-1, 1), s.ravel()))
        forces = Forces.of(model)
        found = [follow(points_of(model, c, s, t), forces, self._path, t).T for c in model.cohorts]
        shares = xp.stack(found).reshape(len(found), *shape, len(forces.noise[0]))
        return self._by_opinion(shares if model.grouped else shares[0])

    def to_dict(self) -> dict[str, object]:
        """The times and the shares, as plain numbers and lists."""
        names = "t", "x", *["by_group"] * self._model.grouped, "error"
        return {name: np.asarray(getattr(self, name)).tolist() for name in names}

    def __repr__(self) -> str:
        return "MeanField(traced)" if is_traced(self._path, self._t) else super().__repr__()

    def _printout(self) -> Printout:
        return Printout(field_heading(self), share_cells(field_rows(self, []), _MOST_ROWS))

    def _by_opinion(self, values: Array) -> Array:
        return (values if self._model.many else values[..., 0])[()]


def has_profiles(m: MeanField) -> bool:
    return not isinstance(m._model.cohorts[0].opinions, ByAgent)


def field_heading(m: MeanField) -> list[str]:
    """The model in words, in which N has a part only beside zealots."""
    first, *rest = describe(m._model)
    rules = first if m._model.zealots is not None else first.partition(", ")[2]
    return [f"infinite population, {rules}", *rest]


def field_rows(m: MeanField, phases: Sequence[float]) -> Rows:
    """A row of headings, then one for each time and, of many, each opinion."""
    model = m._model
    columns = {"t": m._t[..., None] if model.many else m._t}
    if model.many:
        columns["opinion"] = np.arange(model.opinion_count)
    names = [f"x[{g}]" if model.grouped else "x" for g in range(len(model.cohorts))]
    columns |= {"x": m.x} | dict(zip(names, m.by_group, strict=True))
    profiles = np.moveaxis(np.asarray(m.by_phase(phases)), -1 - model.many, 0) if phases else ()
    for s, profile in zip(phases, profiles, strict=True):
        each = profile if model.grouped else [profile]
        columns |= {f"{name}({s:g})": x for name, x in zip(names, each, strict=True)}
    return as_rows(columns)


def _check(model: Model) -> None:
    first = model.cohorts[0]
    by_agent = isinstance(first.opinions, ByAgent) or isinstance(first.influence, PerAgent)
    timed = [
        c.has_period or isinstance(c.rate, Quantiles) or isinstance(c.opinions, ByPhase)
        for c in model.cohorts
    ]
    placed = all(
        isinstance(c.phases, Given) for c, x in zip(model.cohorts, timed, strict=True) if x
    )
    if model.shape:
        raise invalid("S", "must be one number for the mean field", "loop, or use jax.vmap")
    lacking = {
        "a network": model.network is not None,
        "a rate that restarts at a change": model.reset,
        "intervals between updates": any(cohort.intervals for cohort in model.cohorts),
        "deaths from phases that are not in their steady state": not model.uniform
        and any(c.survival for c in model.cohorts),
        "values for each agent beside random phases or rates": model.activity is not None
        or (by_agent and not placed),
        "selection among more than two opinions": model.selection is not None
        and model.opinion_count > 2,
    }
    for case in (case for case, holds in lacking.items() if holds):
        raise no_theory(f"the mean field with {case}")
