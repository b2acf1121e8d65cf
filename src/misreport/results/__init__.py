"""Verdicts, the run folder that keeps them, and the ways to show them."""
