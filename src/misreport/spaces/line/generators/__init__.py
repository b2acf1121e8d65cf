"""Generators of true profiles and lies that land on the thin sets where flaws hide.

Locations have few binary digits, so that their midpoints, reflections and gaps are exact in floats.
"""
