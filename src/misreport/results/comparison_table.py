"""The cells of a comparison together, in each form that they can be taken away in."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from misreport.results import comparison_text, stored
from misreport.results.comparison import MEASURES, SHARES, Comparison
from misreport.results.files import replacing
from misreport.results.findings import FORMAT, Finding
from misreport.results.plain import csv_cell, printable

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("name", "mechanism", "params", "n", "k", "cost", "design_cost", "space", "distribution"),
    *("largest_coalition", "seed", "verdict", "profiles", *SHARES, *MEASURES),
    *("converged", "cycled", "unsettled", "evidence", "evaluations", "seconds"),
    *("remarks", "witness_file", "command"),
)
CSV_FILE, LATEX_FILE = "comparisons.csv", "comparisons.tex"


@dataclass(frozen=True, repr=False)
class Comparisons:
    cells: tuple[Comparison, ...]
    folder: Path | None = None

    @staticmethod
    def among(findings: Iterable[Finding]) -> "Comparisons":
        return Comparisons(tuple(each for each in findings if isinstance(each, Comparison)))

    def __iter__(self) -> Iterator[Comparison]:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, index: int) -> Comparison:
        return self.cells[index]

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each cell."""
        import pandas as pd

        frame = pd.DataFrame([cell.row() for cell in self], columns=list(COLUMNS))
        return frame.astype(dict.fromkeys((*SHARES, *MEASURES), float))

    def to_csv(self) -> str:
        stream = io.StringIO()
        writer = csv.DictWriter(stream, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: csv_cell(x) for key, x in cell.row().items()} for cell in self)
        return stream.getvalue()

    def to_latex(self) -> str:
        """Plain LaTeX that needs no package."""
        return comparison_text.latex_table(self)

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, "comparisons": [cell.to_json() for cell in self]}

    def __str__(self) -> str:
        table = comparison_text.terminal(self)
        if self.folder is None:
            return table
        return f"{table}\n\n{printable(f'Every figure is in {self.folder / CSV_FILE}')}"

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return comparison_text.html_table(self)


def save_tables(folder: Path) -> None:
    """Bring a run folder's CSV and LaTeX tables up to date with its current comparisons."""
    runs = stored.current_runs(folder)
    found = (f for run in runs for f in stored.findings_in(run.path, folder, Comparison.kind))
    comparisons = Comparisons.among(found)
    if comparisons or (folder / CSV_FILE).exists():
        for name, content in (
            (CSV_FILE, comparisons.to_csv()),
            (LATEX_FILE, comparisons.to_latex()),
        ):
            with replacing(folder / name) as file:
                file.write(content)
