"""Mechanisms that optimise an objective, whatever that does to incentives."""
