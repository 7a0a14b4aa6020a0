"""Internal. A model becomes a conserved opinion ξ0 and a time scale."""
