"""A prediction as text for a terminal, as HTML for a notebook, and as rows for CSV."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from voter_theory import _tables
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
_SWEPT = ("S", "T", "std", "T0", "T1", "exit_probability", "tau0")
_MOST_ROWS = 40


class Latex(str):
    """LaTeX source that a notebook typesets."""

    __slots__ = ()

    def _repr_latex_(self) -> str:
        return str(self)


def text(
    p: "Prediction", extras: Mapping[str, Any] | None = None, most_rows: float = _MOST_ROWS
) -> str:
    """The model, then a table of the results and of any ``extras``."""
    return _tables.text(_heading(p), _rows(p, extras or {}, most_rows))


def html(p: "Prediction") -> str:
    """The same as ``text``, with users' text escaped."""
    return _tables.html(_heading(p), _rows(p, {}, _MOST_ROWS))


def flat_rows(p: "Prediction", results: Mapping[str, Any]) -> list[list[Any]]:
    """A row of headings, then one for each S, with one value in each cell."""
    count, columns = int(np.prod(p._model.shape)), {}
    for name, value in _by_period(p, results).items():
        inner = value.shape[len(p._model.shape) :]
        for place, column in zip(np.ndindex(inner), value.reshape(count, -1).T, strict=True):
            columns[name + "".join(f"[{k}]" for k in place)] = column.tolist()
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _heading(p: "Prediction") -> list[str]:
    lines = describe(p._model)
    if p._model.network is not None:
        lines.append(f"method: {p.method}, N_eff = {p.N_eff:.6g}")
    elif p._reduction.finite_size:
        lines.append("with the finite-size correction")
    return lines


def _by_period(p: "Prediction", results: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Each result as an array whose first axes are those of S, with dicts spread out."""
    spread: dict[str, Any] = {}
    for name, value in results.items():
        if isinstance(value, Mapping):
            spread |= {k if name == "gradient" else f"{name}({k})": x for k, x in value.items()}
        else:
            spread[name] = np.moveaxis(value, 0, -1) if name == "S" and p._model.grouped else value
    shape = p._model.shape
    return {k: np.asarray(x) if np.ndim(x) else np.full(shape, x) for k, x in spread.items()}


def _rows(p: "Prediction", extras: Mapping[str, Any], most_rows: float) -> _tables.Rows:
    shape = p._model.shape
    results = _by_period(
        p, {k: getattr(p, k) for k in (_SWEPT if shape else _MEANINGS)} | {**extras}
    )
    if not shape:
        meanings = _MEANINGS | (
            {"exit_probability": "chance that each opinion wins"} if p._model.many else {}
        )
        return [("result", "value", "meaning")] + [
            (name, _cell(value, ".1e" if name.endswith("error") else ".6g"), meanings.get(name, ""))
            for name, value in results.items()
        ]
    places = list(np.ndindex(shape))
    cut = len(places) > most_rows
    places = places[:10] + places[-10:] if cut else places
    rows = [[_cell(column[place], ".6g") for column in results.values()] for place in places]
    if cut:
        rows.insert(10, [""] * (len(results) - 1) + [f"+{np.prod(shape) - 20} rows"])
    return [list(results), *rows]


def _cell(value: Any, style: str) -> str:
    values = np.ravel(value)
    return ", ".join([_tables.number(x, style) for x in values[:6]] + ["..."] * (len(values) > 6))
