"""Profiles, text and numbers, read as people save and type them."""

from misreport.io.edges import read_edges
from misreport.io.numbers import parse_number
from misreport.io.profile import ProfileFile, read_profile
from misreport.io.text import read_text

__all__ = ["ProfileFile", "parse_number", "read_edges", "read_profile", "read_text"]
