"""Proofs under a declared model, whose cost and restrictions are code to follow like the rule."""
