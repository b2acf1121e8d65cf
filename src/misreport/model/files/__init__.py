"""Profiles, text and numbers, read as people save and type them."""

from misreport.model.files.numbers import parse_number
from misreport.model.files.profile import ProfileFile, read_profile
from misreport.model.files.text import read_text

__all__ = ["ProfileFile", "parse_number", "read_profile", "read_text"]
