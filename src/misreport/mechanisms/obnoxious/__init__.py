"""Mechanisms for a facility that agents want to be far from."""
