"""The command that compares mechanisms."""

import misreport
from misreport.cli import options as o
from misreport.cli.output import finish


def compare(mechanisms: list[str], as_json: o.Json = False) -> None:
    """Run mechanisms on the same profiles, truthfully and under manipulation."""
    finish(misreport.compare(*mechanisms), as_json)
