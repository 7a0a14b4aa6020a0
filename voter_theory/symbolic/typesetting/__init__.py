"""Expressions, numbers and users' words become LaTeX."""

from voter_theory.symbolic.typesetting._latex import latex, lines
from voter_theory.symbolic.typesetting._statement import (
    Statement,
    environment,
    fits,
    listed,
    quoted,
    remark,
)
from voter_theory.symbolic.typesetting._text import name, number

__all__ = [
    "Statement",
    "environment",
    "fits",
    "latex",
    "lines",
    "listed",
    "name",
    "number",
    "quoted",
    "remark",
]
