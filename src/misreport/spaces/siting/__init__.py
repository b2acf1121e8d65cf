"""Optima in any space that knows the best site for one facility."""
