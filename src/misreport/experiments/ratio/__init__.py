"""The search for a mechanism's worst approximation ratio."""
