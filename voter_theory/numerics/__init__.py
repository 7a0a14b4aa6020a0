"""Arrays, precision, checks of numbers, and polynomials on panels. This layer knows no voters."""

from voter_theory.numerics._arrays import (
    Array,
    Arrays,
    Numeric,
    concrete,
    detached,
    float64,
    frozen,
    is_traced,
    kernel,
    namespace,
    padded_size,
    record,
    static_field,
)
from voter_theory.numerics._checks import (
    Real,
    Reals,
    brief,
    checked,
    fractions,
    has_masked,
    invalid,
    partition,
    positive,
    real,
    scalar,
    whole,
)
from voter_theory.numerics._collocation import periodic_solution
from voter_theory.numerics._elementary import (
    divide,
    log,
    not_negative,
    powers,
    relaxed,
    summed,
    unless_nan,
    wrapped,
)
from voter_theory.numerics._gauss import gauss_rule
from voter_theory.numerics._gmres import gmres
from voter_theory.numerics._haste import in_haste
from voter_theory.numerics._host import Hosted
from voter_theory.numerics._linear import inverted, solve
from voter_theory.numerics._loops import each, long_scan, piecewise, scan
from voter_theory.numerics._panels import ORDER, PANEL, Piecewise, nodes, tail, widths
from voter_theory.numerics._precision import fresh, tabulated
from voter_theory.numerics._settings import (
    forked,
    methods_with_defaults,
    require_device,
    with_defaults,
)
from voter_theory.numerics._snapshot import Snapshot, snapshot
from voter_theory.numerics._survey import Survey, finest, glance, inside, survey
from voter_theory.numerics._sweeps import where_wanted
from voter_theory.numerics._units import from_unit, unit_for

__all__ = [
    "ORDER",
    "PANEL",
    "Array",
    "Arrays",
    "Hosted",
    "Numeric",
    "Piecewise",
    "Real",
    "Reals",
    "Snapshot",
    "Survey",
    "brief",
    "checked",
    "concrete",
    "detached",
    "divide",
    "each",
    "finest",
    "float64",
    "forked",
    "fractions",
    "fresh",
    "from_unit",
    "frozen",
    "gauss_rule",
    "glance",
    "gmres",
    "has_masked",
    "in_haste",
    "inside",
    "invalid",
    "inverted",
    "is_traced",
    "kernel",
    "log",
    "long_scan",
    "methods_with_defaults",
    "namespace",
    "nodes",
    "not_negative",
    "padded_size",
    "partition",
    "periodic_solution",
    "piecewise",
    "positive",
    "powers",
    "real",
    "record",
    "relaxed",
    "require_device",
    "scalar",
    "scan",
    "snapshot",
    "solve",
    "static_field",
    "summed",
    "survey",
    "tabulated",
    "tail",
    "unit_for",
    "unless_nan",
    "where_wanted",
    "whole",
    "widths",
    "with_defaults",
    "wrapped",
]
