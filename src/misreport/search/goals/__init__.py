"""Searches for something other than a first violation."""
