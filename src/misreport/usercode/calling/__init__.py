"""Calling a user's function the way it was written, and reading what it answers."""
