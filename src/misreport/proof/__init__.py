"""Deciding a property for all real profiles of a small size, with an SMT solver."""

from misreport.proof.suggestion import applies

__all__ = ["applies"]
