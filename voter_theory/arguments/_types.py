"""What users may pass, by name. Libraries that are slow to import appear only to a type checker."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias, Union

from numpy.typing import ArrayLike

from voter_theory.model import Distribution, Intervals
from voter_theory.numerics import Real, Reals

if TYPE_CHECKING:
    import sympy


Periods: TypeAlias = Reals
"""One period S, or an array of them."""

FunctionLike: TypeAlias = Union[Callable[..., object], str, "sympy.Basic"]
"""A function of the phase s: a ``Rate``, any Python function, or a formula."""

ByAgentLike: TypeAlias = ArrayLike | Mapping[Hashable, ArrayLike]
"""One value for all, or one for each agent: an array, a dict by node or a pandas Series."""

InfluenceLike: TypeAlias = FunctionLike | ByAgentLike | Distribution
RateLike: TypeAlias = InfluenceLike | Intervals
SurvivalLike: TypeAlias = FunctionLike | Real | Distribution
StartLike: TypeAlias = FunctionLike | ByAgentLike
SharesLike: TypeAlias = StartLike | Sequence[FunctionLike | Real]
PhasesLike: TypeAlias = FunctionLike | ByAgentLike | Distribution

Update: TypeAlias = Literal["voter", "link", "invasion"]
Reset: TypeAlias = Literal["change"]

Weight: TypeAlias = Hashable
"""The name of an edge attribute, or True for a matrix's entries."""
