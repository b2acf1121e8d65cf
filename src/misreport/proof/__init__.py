"""Deciding a property for all real profiles of a small size, with an SMT solver."""
