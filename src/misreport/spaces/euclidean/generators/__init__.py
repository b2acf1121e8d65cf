"""Generators of true profiles and lies that land on the thin sets where flaws hide.

Coordinates have few binary digits, so that collinear points and equal distances are so in floats.
"""
