"""A user's function as a mechanism."""
