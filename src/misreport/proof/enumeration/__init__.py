"""Deciding a finite space by trying every deviation. `experiments/exhaustive.py` has the method."""
