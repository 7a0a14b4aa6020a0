"""Theory of the voter model with time-dependent update rates (Baxter 2011)."""
