"""`report`, and what it returns."""

import os
import re
from functools import cached_property
from pathlib import Path
from typing import Any

from misreport.drawing import canvas
from misreport.errors import BadInput, unknown
from misreport.results.findings import FORMAT, Finding
from misreport.results.report.contents import Contents
from misreport.results.report.figures import Figures, Recipe, recipes_of
from misreport.results.report.page import render
from misreport.results.report.tradeoffs import tradeoffs
from misreport.results.reporting.escape import printable
from misreport.results.storage.files import DAMAGE, cause, replacing, saving

CHARTS = 40


class Report(os.PathLike[str]):
    """A written page. It stands for its path, and gives its figures as Matplotlib objects."""

    def __init__(self, contents: Contents):
        self.path = contents.folder / "report.html"
        self.saved: list[Path] = []
        """The files of the figures that were saved."""
        self._contents = contents

    @cached_property
    def figures(self) -> Figures:
        """All of them, by names such as "3-mean-witness", where 3 is the row on the page."""
        rows, recipes = self._contents.rows, dict[str, Recipe]()
        for row in rows:
            last = re.sub(r".*\.py:", "", row.mechanism)
            label = re.sub(r"\W+", "-", last, flags=re.ASCII).strip("-")[-40:] or "mechanism"
            recipes |= {f"{row.number}-{label}-{key}": r for key, r in recipes_of(row).items()}
        return Figures(recipes | {chart.name: chart.draw for chart in tradeoffs(rows)})

    def figures_of(self, row: int | Finding) -> Figures:
        """Those of a finding or a numbered row, by such names as "witness" and "cost"."""
        record = row.to_json() if isinstance(row, Finding) else None
        for each in self._contents.rows:
            if each.number == row or (record and each.finding.to_json() == record):
                return Figures(recipes_of(each))
        asked = "that finding" if record else f"row {row!r}"
        raise BadInput(f"The report does not have {asked}. It has {len(self._contents.rows)} rows.")

    def save_figures(self, form: str = "pdf") -> list[Path]:
        """Write every figure into the run folder's figures/, as "svg", "pdf" or "png"."""
        _require_format(form)
        folder = self.path.parent / "figures"
        paths = [folder / f"{name}.{form}" for name in self.figures]
        for name, path in zip(self.figures, paths):
            content = canvas.saved(self.figures[name], form)
            with saving(path):
                folder.mkdir(exist_ok=True)
                path.write_bytes(content)
        self.saved = list(dict.fromkeys([*self.saved, *paths]))
        return paths

    def to_json(self) -> dict[str, Any]:
        contents = self._contents
        return {
            "format": FORMAT,
            "report": str(self.path),
            "finished": contents.finished,
            "rows": len(contents.rows),
            "verdicts": contents.tally,
            "surprises": [row.number for row in contents.rows if row.surprise],
            "figures": [str(path) for path in self.saved],
        }

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__

    def __getattr__(self, name: str) -> Any:
        """`read_text`, `exists`, `parent` and the rest of a path."""
        if name.startswith("_") or name == "path":
            raise AttributeError(name)
        return getattr(self.path, name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, os.PathLike) and self.path == Path(other)

    def __hash__(self) -> int:
        return hash(self.path)

    def __repr__(self) -> str:
        return printable(f"<report of {len(self._contents.rows)} rows at {self.path}>")


def _require_format(form: str) -> None:
    if form not in canvas.FORMATS:
        raise unknown("figure format", str(form), canvas.FORMATS)


def report(
    folder: str | os.PathLike[str], *, figures: str | None = None, charts: int = CHARTS
) -> Report:
    """Write report.html in a run folder, and return it as a `Report`, which stands for its path.

    The page needs no network, and no user's code is run for it. The report's `figures` and
    `figures_of` give Matplotlib figures. Raises BadInput if the folder cannot be read.

    Args:
        folder: The `out` of an audit, a campaign or any other run, finished or not.
        figures: "svg", "pdf" or "png", to save every figure in the folder's figures/ too.
        charts: The most charts that the page has of single rows, and the most of comparisons.
            Pictures of witnesses do not count.

    >>> verdict = misreport.audit("mean", n=2, budget=200, jobs=1, out="mean")
    >>> page = misreport.report("mean", charts=0)
    >>> page.name, list(page.figures_of(verdict))[:2]
    ('report.html', ['witness', 'cost'])
    """
    if not isinstance(folder, str | os.PathLike):
        raise BadInput(f"Name a run folder to report on, not a {type(folder).__name__}.")
    if figures is not None:
        _require_format(figures)
    if type(charts) is not int or charts < 0:
        raise BadInput(f"charts must be a whole number from 0, but got {charts!r}.")
    path = Path(folder).expanduser()
    try:
        contents = Contents.read(path)
        page = render(contents, charts)
    except BadInput:
        raise
    except DAMAGE as error:
        # Some damage to a record shows only once it is drawn.
        damage = f"a record is damaged: {cause(error)}"
        raise BadInput(f"Cannot report on {str(path)!r}: {damage}.") from error
    written = Report(contents)
    with replacing(written.path) as file:
        file.write(page)
    if figures:
        written.save_figures(figures)
    return written
