"""The command that writes a report."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from misreport import faults
from misreport.cli.options import Json
from misreport.cli.output import complain, finish


def report(
    folder: Annotated[str, Argument(metavar="DIR", help="A run folder.")],
    figures: Annotated[
        str | None, Option(metavar="svg|pdf|png", help="Also save every figure in DIR/figures.")
    ] = None,
    charts: Annotated[
        int, Option(metavar="N", help="The most charts on the page, besides witnesses' pictures.")
    ] = 40,
    as_json: Json = False,
) -> None:
    """Write DIR/report.html, one page that needs no network.

    It reads only the folder and runs no mechanism, so it also works on an unfinished run.
    """
    from misreport.results.report import report as write
    from misreport.results.reporting.escape import printable
    from misreport.results.storage.reading import MARKER

    if Path(folder, MARKER).is_file():
        faults.save_in(Path(folder))
    written = write(folder, figures=figures, charts=charts)
    if not as_json:
        if not written.to_json()["finished"]:
            complain("The run is unfinished: the report has what it has stored so far.")
        if figures:
            complain(f"Figures saved in {written.path.parent / 'figures'}: {len(written.saved):,}.")
    finish(written if as_json else printable(str(written)), as_json)
