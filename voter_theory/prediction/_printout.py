"""A prediction's results by name, as a printed table, and as rows for CSV."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeAlias

import numpy as np

from voter_theory.display import MOST_OPINIONS, Printout, by_name, figures
from voter_theory.model import Table, describe
from voter_theory.numerics import Array
from voter_theory.prediction._course import Course, course_at
from voter_theory.prediction._solution import Solution

Extras: TypeAlias = Mapping[str, Mapping[str, Array]]
"""Further results: by the name of the method that gives them, then by its argument."""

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
_SETTLED = {
    "stationary_mean": "mean share in the long run",
    "stationary_variance": "its variance",
    "correlation_time": "time in which the share forgets",
}
_ENDLESS = ("T", *_SETTLED, "tau0", "xi0", "time_scale", "error", "finite_size_error")
_RESULTS = ("S", "N", "N_eff", "method", *_MEANINGS, "time_scale", "win_probabilities")
_SWEPT = ("S", "T", "std", "T0", "T1", "exit_probability", "tau0")
_MOST_ROWS = 40


@dataclasses.dataclass(frozen=True)
class Results:
    """The results of a solution, of which ``attribute`` gives each by its public name."""

    solution: Solution
    attribute: Callable[[str], Array]

    def named(self, names: Iterable[str] | None = None) -> dict[str, Array]:
        """Results by name, with the mean times given the later of many opinions."""
        opinions, time = self.solution.model.opinion_count, self.solution.time
        names = [*_RESULTS, *(_SETTLED if self.solution.pushed else ())] if names is None else names
        return by_name(names, self._result, opinions, lambda k: time.moment(1, k)[()])

    def printout(self, extras: Extras | None = None, most_rows: float = _MOST_ROWS) -> Printout:
        """The model, then a table of the results and of any ``extras``."""
        model, reduction = self.solution.model, self.solution.reduction
        heading = describe(model)
        if model.network is not None:
            heading.append(f"method: {reduction.mixing}, N_eff = {reduction.size:.6g}")
        elif reduction.finite_size:
            heading.append("with the finite-size correction")
        if model.shape:
            return Printout(heading, self._swept(extras or {}, most_rows))
        return Printout(heading, [("result", "value", "meaning"), *self._listed(extras or {})])

    def flat_rows(self, extras: Extras) -> list[list[object]]:
        """A row of headings, then one for each S, with one value in each cell."""
        shape, columns = self.solution.model.shape, {}
        for name, value in self._by_period(self.named(), extras).items():
            places = np.ndindex(value.shape[len(shape) :])
            for place, column in zip(places, value.reshape(int(np.prod(shape)), -1).T, strict=True):
                columns[_indexed(name, place)] = column.tolist()
        return [list(columns), *map(list, zip(*columns.values(), strict=True))]

    def _result(self, name: str) -> Array:
        kind, _, moment = name.partition("_")
        return getattr(self._stationary, moment) if kind == "stationary" else self.attribute(name)

    @functools.cached_property
    def _stationary(self) -> Course:
        return course_at(self.solution, np.array(np.inf))

    def _meaningful(self, usual: Iterable[str], endless: Iterable[str]) -> dict[str, Array]:
        """The results that say something about this model."""
        names = [*(endless if self.solution.endless else usual), *["N_eff"] * self._heard]
        if self.solution.pushed:  # the winner is certain, so no time depends on it
            names = [name for name in names if name not in ("T0", "T1")]
        return self.named(names)

    @property
    def _heard(self) -> bool:
        """Whether influence makes N_eff a result."""
        model = self.solution.model
        return model.has_lives and model.cohorts[0].influence is not None

    def _by_period(self, named: Mapping[str, Array], extras: Extras) -> dict[str, np.ndarray]:
        """Each result as an array whose first axes are those of S."""
        model, found = self.solution.model, dict(named)
        if "S" in found and model.grouped:
            found["S"] = np.moveaxis(np.asarray(found["S"]), 0, -1)
        for name, values in extras.items():
            found |= {k if name == "gradient" else f"{name}({k})": x for k, x in values.items()}
        return {
            k: np.asarray(x) if np.ndim(x) else np.full(model.shape, x) for k, x in found.items()
        }

    def _listed(self, extras: Extras) -> Iterator[tuple[str, str, str]]:
        """A row for each result at one S, and for each element of an extra."""
        meanings = {f"T{k}": f"mean time if opinion {k} wins" for k in range(MOST_OPINIONS)}
        meanings |= _MEANINGS | _SETTLED | {"time_scale": "unit of time of the drift"}
        if self.solution.endless:
            meanings["T"] = "no consensus lasts"
        if self.solution.model.many:
            meanings["exit_probability"] = "chance that each opinion wins"
        if self._heard:
            meanings |= {"tau0": "mean influence left", "N_eff": "effective number of agents"}
        for name, value in self._meaningful(_MEANINGS, _ENDLESS).items():
            yield name, _cell(value, ".1e" if name.endswith("error") else ".6g"), meanings[name]
        rate = self.solution.model.cohorts[0].rate
        for name, value in self._by_period({}, extras).items():
            for place in np.ndindex(value.shape):
                where = ""
                if name.endswith("/dvalues") and isinstance(rate, Table):
                    age = rate._age(rate.phases[place[-1]])
                    where = f"the rate at {rate.label or 'age'} = {age:g}"
                yield _indexed(name, place), _cell(value[place], ".6g"), where

    def _swept(self, extras: Extras, most_rows: float) -> list[list[str]]:
        """A row for each S; of too many, the first and the last ten."""
        columns = self._by_period(self._meaningful(_SWEPT, ("S", *_SETTLED, "tau0")), extras)
        places = list(np.ndindex(self.solution.model.shape))
        shown = places[:10] + places[-10:] if len(places) > most_rows else places
        rows = [[_cell(column[place], ".6g") for column in columns.values()] for place in shown]
        if len(shown) < len(places):
            rows.insert(10, [""] * (len(columns) - 1) + [f"+{len(places) - 20} rows"])
        return [list(columns), *rows]


def _indexed(name: str, place: tuple[int, ...]) -> str:
    return name + "".join(f"[{k}]" for k in place)


def _cell(value: Array, style: str) -> str:
    values = np.ravel(value)
    return ", ".join([figures(x, style) for x in values[:6]] + ["..."] * (len(values) > 6))
