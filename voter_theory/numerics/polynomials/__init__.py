"""Functions of phase as polynomials on panels: sampling them, and solving for one."""

from voter_theory.numerics.polynomials._collocation import periodic_solution
from voter_theory.numerics.polynomials._gauss import gauss_rule
from voter_theory.numerics.polynomials._linear import inverted, solve
from voter_theory.numerics.polynomials._panels import ORDER, PANEL, Piecewise, nodes, tail, widths
from voter_theory.numerics.polynomials._snapshot import Snapshot, snapshot
from voter_theory.numerics.polynomials._survey import Survey, finest, glance, inside, survey

__all__ = [
    "ORDER",
    "PANEL",
    "Piecewise",
    "Snapshot",
    "Survey",
    "finest",
    "gauss_rule",
    "glance",
    "inside",
    "inverted",
    "nodes",
    "periodic_solution",
    "snapshot",
    "solve",
    "survey",
    "tail",
    "widths",
]
