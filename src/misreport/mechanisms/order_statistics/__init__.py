"""Mechanisms that open facilities at reports of fixed ranks."""
