"""A prediction as text for a terminal, as HTML for a notebook, and as rows for CSV."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from voter_theory import _tables
from voter_theory.model._description import describe
from voter_theory.model._rates import Table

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
_RESULTS = ("S", "N", "N_eff", "method", *_MEANINGS, "time_scale", "win_probabilities")
_SWEPT = ("S", "T", "std", "T0", "T1", "exit_probability", "tau0")
_MOST_ROWS = 40


class Latex(str):
    """LaTeX source that a notebook typesets."""

    __slots__ = ()

    def _repr_latex_(self) -> str:
        return str(self)


def results(p: "Prediction", names: Iterable[str] = _RESULTS) -> dict[str, Any]:
    """Attributes by name, with the mean times given the later of many opinions."""
    opinions = p._model.opinion_count
    return _tables.by_name(names, lambda name: getattr(p, name), opinions, lambda k: p.moment(1, k))


def text(
    p: "Prediction", extras: Mapping[str, Any] | None = None, most_rows: float = _MOST_ROWS
) -> str:
    """The model, then a table of the results and of any ``extras``."""
    return _tables.text(_heading(p), _rows(p, extras or {}, most_rows))


def html(p: "Prediction") -> str:
    """The same as ``text``, with users' text escaped."""
    return _tables.html(_heading(p), _rows(p, {}, _MOST_ROWS))


def flat_rows(p: "Prediction", extras: Mapping[str, Any]) -> list[list[Any]]:
    """A row of headings, then one for each S, with one value in each cell."""
    count, columns = int(np.prod(p._model.shape)), {}
    for name, value in _by_period(p, results(p) | {**extras}).items():
        inner = value.shape[len(p._model.shape) :]
        for place, column in zip(np.ndindex(inner), value.reshape(count, -1).T, strict=True):
            columns[_indexed(name, place)] = column.tolist()
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _heading(p: "Prediction") -> list[str]:
    lines = describe(p._model)
    if p._model.network is not None:
        lines.append(f"method: {p.method}, N_eff = {p.N_eff:.6g}")
    elif p._reduction.finite_size:
        lines.append("with the finite-size correction")
    return lines


def _by_period(p: "Prediction", found: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Each result as an array whose first axes are those of S, with dicts spread out."""
    spread: dict[str, Any] = {}
    for name, value in found.items():
        if isinstance(value, Mapping):
            spread |= {k if name == "gradient" else f"{name}({k})": x for k, x in value.items()}
        else:
            spread[name] = np.moveaxis(value, 0, -1) if name == "S" and p._model.grouped else value
    shape = p._model.shape
    return {k: np.asarray(x) if np.ndim(x) else np.full(shape, x) for k, x in spread.items()}


def _listed(p: "Prediction", extras: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """A row for each result at one S, and for each element of an extra."""
    meanings = {f"T{k}": f"mean time if opinion {k} wins" for k in range(_tables.MOST_OPINIONS)}
    meanings |= _MEANINGS
    if p._model.many:
        meanings["exit_probability"] = "chance that each opinion wins"
    for name, value in results(p, _MEANINGS).items():
        yield name, _cell(value, ".1e" if name.endswith("error") else ".6g"), meanings[name]
    rate = p._model.cohorts[0].rate
    for name, value in _by_period(p, extras).items():
        for place in np.ndindex(value.shape):
            where = ""
            if name.endswith("/dvalues") and isinstance(rate, Table):
                age = rate._age(rate.phases[place[-1]])
                where = f"the rate at {rate.label or 'age'} = {age:g}"
            yield _indexed(name, place), _cell(value[place], ".6g"), where


def _indexed(name: str, place: tuple[int, ...]) -> str:
    return name + "".join(f"[{k}]" for k in place)


def _rows(p: "Prediction", extras: Mapping[str, Any], most_rows: float) -> _tables.Rows:
    shape = p._model.shape
    if not shape:
        return [("result", "value", "meaning"), *_listed(p, extras)]
    columns = _by_period(p, results(p, _SWEPT) | {**extras})
    places = list(np.ndindex(shape))
    cut = len(places) > most_rows
    places = places[:10] + places[-10:] if cut else places
    rows = [[_cell(column[place], ".6g") for column in columns.values()] for place in places]
    if cut:
        rows.insert(10, [""] * (len(columns) - 1) + [f"+{np.prod(shape) - 20} rows"])
    return [list(columns), *rows]


def _cell(value: Any, style: str) -> str:
    values = np.ravel(value)
    return ", ".join([_tables.number(x, style) for x in values[:6]] + ["..."] * (len(values) > 6))
