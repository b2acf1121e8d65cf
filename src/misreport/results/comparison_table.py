"""The cells of a comparison together, in each form that they can be taken away in."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from misreport.results.comparison import MEASURES, SHARES, Comparison
from misreport.results.findings import Finding, format_of
from misreport.results.reporting import comparison_text, text
from misreport.results.reporting.escape import csv_cell, printable

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("name", "mechanism", "params", "n", "k", "cost", "design_cost", "space", "distribution"),
    *("largest_coalition", "seed", "verdict", "profiles", *SHARES, *MEASURES),
    *("converged", "cycled", "unsettled", "evidence", "evaluations", "seconds"),
    *("remarks", "witness_file", "command"),
)
_OPTIONAL = ("model", "given", "sites", "in_utilities")
CSV_FILE, LATEX_FILE = "comparisons.csv", "comparisons.tex"


@dataclass(frozen=True, repr=False)
class Comparisons(text.Printed):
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

    def _further(self) -> list[str]:
        return list(dict.fromkeys(key for cell in self for key in cell.further_columns()))

    def _columns(self) -> list[str]:
        """Those that only some settings have come last, and only if a cell has them."""
        used = {key for cell in self for key in cell.problem.subject.to_json()}
        used |= {"in_utilities" for cell in self if cell.in_utilities}
        return [*COLUMNS, *(key for key in _OPTIONAL if key in used), *self._further()]

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each cell."""
        import pandas as pd

        frame = pd.DataFrame([cell.row() for cell in self], columns=self._columns())
        return frame.astype(dict.fromkeys((*SHARES, *MEASURES, *self._further()), float))

    def to_csv(self) -> str:
        stream = io.StringIO()
        writer = csv.DictWriter(stream, self._columns(), extrasaction="ignore", lineterminator="\n")
        writer.writerow({key: csv_cell(key) for key in writer.fieldnames})
        writer.writerows({key: csv_cell(x) for key, x in cell.row().items()} for cell in self)
        return stream.getvalue()

    def to_latex(self) -> str:
        """Plain LaTeX that needs no package."""
        return comparison_text.latex_table(map(Comparison.table_entry, self))

    def to_json(self) -> dict[str, Any]:
        return {"format": format_of(self), "comparisons": [cell.to_json() for cell in self]}

    def __str__(self) -> str:
        table = comparison_text.terminal(map(Comparison.table_entry, self))
        if self.folder is None:
            return table
        return f"{table}\n\n{printable(f'Every figure is in {self.folder / CSV_FILE}')}"

    def _repr_html_(self) -> str:
        return comparison_text.html_table(map(Comparison.table_entry, self))
