"""Deciding a finite space by trying every deviation, as `experiments/prove/exhaustive.py` says."""
