"""Internal. The paper's figures, redrawn from theory and exact simulation."""

from validation.figures._reproduce import reproduce

__all__ = ["reproduce"]
