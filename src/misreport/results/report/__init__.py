"""A run folder as one page, and as figures for a paper. Nothing here runs a user's code."""

from misreport.results.report.document import Report, report

__all__ = ["Report", "report"]
