"""``mean_field``: an infinite population, in which drift vanishes and selection may be strong."""

from voter_theory.infinite._mean_field import (
    MeanField,
    field_heading,
    field_rows,
    has_profiles,
    mean_field,
)

__all__ = ["MeanField", "field_heading", "field_rows", "has_profiles", "mean_field"]
