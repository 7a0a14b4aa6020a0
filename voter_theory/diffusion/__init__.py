"""Internal. ξ0 and a time scale become moments and distributions."""
