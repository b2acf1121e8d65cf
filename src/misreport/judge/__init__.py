"""Confirms, grades and shrinks what attackers propose. Nothing else makes a Witness."""
