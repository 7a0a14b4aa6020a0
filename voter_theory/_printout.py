"""A prediction as text for a terminal, and as HTML for a notebook."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from voter_theory.model._description import describe

if TYPE_CHECKING:
    from voter_theory.prediction import Prediction

_MEANINGS = {
    "T": "mean time to consensus",
    "std": "its standard deviation",
    "T0": "mean time if opinion 0 wins",
    "T1": "mean time if opinion 1 wins",
    "exit_probability": "chance that opinion 1 wins",
    "tau0": "mean wait for an update",
    "xi0": "weighted initial share",
    "T_hom": "T as S -> 0",
    "T_het": "T as S -> infinity",
    "decay_rate": "rate of the exponential tail",
    "error": "relative numerical error",
    "finite_size_error": "relative error of the large-N theory",
}
RESULTS = ("S", "N", "N_eff", "method", *_MEANINGS, "time_scale", "win_probabilities")
_SWEPT = ("T", "std", "T0", "T1", "exit_probability", "tau0")
_MOST_ROWS = 40


class Latex(str):
    """LaTeX source that a notebook typesets."""

    __slots__ = ()

    def _repr_latex_(self) -> str:
        return str(self)


def text(p: "Prediction", most_rows: float = _MOST_ROWS) -> str:
    """The model, then a table of results."""
    rows = _rows(p, most_rows)
    align = str.rjust if p._model.shape else str.ljust
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(align, row, sizes)) for row in rows]
    return "\n".join(line.rstrip() for line in [*_heading(p), "", *lines])


def html(p: "Prediction") -> str:
    """The same as ``text``, with users' text escaped."""
    side = "right" if p._model.shape else "left"
    rows = "".join(
        "<tr>" + "".join(f'<td style="text-align:{side}">{escape(x)}</td>' for x in row) + "</tr>"
        for row in _rows(p, _MOST_ROWS)
    )
    # Inside <code>, MathJax leaves a user's dollar signs alone.
    heading = "<br>".join(f"<code>{escape(line)}</code>" for line in _heading(p))
    return f"<div>{heading}<table>{rows}</table></div>"


def _heading(p: "Prediction") -> list[str]:
    lines = describe(p._model)
    if p._model.network is not None:
        lines.append(f"method: {p.method}, N_eff = {p.N_eff:.6g}")
    elif p._reduction.finite_size:
        lines.append("with the finite-size correction")
    return lines


def _rows(p: "Prediction", most_rows: float) -> Sequence[Sequence[str]]:
    shape = p._model.shape
    if not shape:
        meanings = dict(_MEANINGS)
        if p._model.many:
            meanings["exit_probability"] = "chance that each opinion wins"
        return [
            (name, _number(getattr(p, name), ".1e" if "error" in name else ".6g"), meaning)
            for name, meaning in meanings.items()
        ]
    periods = np.moveaxis(p.S, 0, -1) if p._model.grouped else p.S
    columns = [periods, *(getattr(p, name) for name in _SWEPT)]
    places = list(np.ndindex(shape))
    rows = [[_number(column[place], ".6g") for column in columns] for place in places]
    if len(rows) > most_rows:
        rows = [*rows[:10], ["..."] * len(columns), *rows[-10:]]
    return [("S", *_SWEPT), *rows]


def _number(value: Any, style: str) -> str:
    values = np.ravel(value)
    return ", ".join([format(x, style) for x in values[:6]] + ["..."] * (len(values) > 6))
