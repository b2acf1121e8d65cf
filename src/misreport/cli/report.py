"""The command that writes a report."""

import misreport


def report(folder: str) -> None:
    """Write DIR/report.html, one page that needs no network."""
    print(misreport.report(folder))
