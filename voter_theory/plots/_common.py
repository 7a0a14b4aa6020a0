"""What several plots need."""

from typing import TYPE_CHECKING

from voter_theory.model import Bands, Model, Table
from voter_theory.numerics import Array, invalid
from voter_theory.prediction import Prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def require(p: object) -> None:
    if not isinstance(p, Prediction):
        raise invalid("p", f"must be the result of predict, not {p!r:.60}")


def age_axis(ax: "Axes", model: Model, s: Array) -> Array:
    """Label the x axis, and give the places of these phases: a table's ages, if there is one."""
    first, *others = model.cohorts
    given = () if others else (first.rate, first.influence, first.survival)
    table = next((f for f in given if isinstance(f, Table | Bands)), None)
    if table is None:
        ax.set_xlabel("phase $s$")
        return s
    ax.set_xlabel(table.label or "age", parse_math=False, usetex=False)
    return table._age(s)
