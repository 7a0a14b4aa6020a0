"""Internal. Formulas, tables and graph files become models."""
