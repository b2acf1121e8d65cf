"""Deciding a property for small n: by the solver, or in a finite space by enumeration."""
