"""A run folder as pandas tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from misreport.errors import BadInput
from misreport.model.locations import map_numbers
from misreport.results.comparison_table import Comparisons
from misreport.results.findings import Finding
from misreport.results.ratio import as_float
from misreport.results.storage import reading
from misreport.results.storage.files import read_lines
from misreport.results.verdict import Verdict

_AGENT_COLUMNS = ("agent", "count", "truth", "report", "in_coalition", "gain")
_TASK_COLUMNS = ("job", "task", "seconds", "evaluations", "deviations")


@dataclass(frozen=True, repr=False)
class Tables:
    """`findings` are the verdicts as objects; the other attributes are DataFrames."""

    folder: Path
    findings: tuple[Finding, ...]

    def _of(self, *kinds: str) -> pd.DataFrame:
        return _frame((f.row() for f in self.findings if f.kind in kinds), reading.COLUMNS)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for everything that was asked."""
        return _frame((finding.row() for finding in self.findings), reading.COLUMNS)

    @cached_property
    def audits(self) -> pd.DataFrame:
        """Audits and proofs."""
        return self._of("audit").drop(columns=["ratio", "bound"])

    @cached_property
    def ratios(self) -> pd.DataFrame:
        return self._of("ratio")

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """A row for each cell of a comparison, those that do not apply included."""
        return Comparisons.among(self.findings).to_pandas()

    @cached_property
    def skipped(self) -> pd.DataFrame:
        return _frame((f.row() for f in self.findings if f.verdict == "skipped"), reading.COLUMNS)

    @cached_property
    def violations(self) -> pd.DataFrame:
        """A row for each refuted audit, with the locations of its witness as exact fractions."""
        verdicts = [f for f in self.findings if isinstance(f, Verdict)]
        is_given = any(v.witness and v.witness.given for v in verdicts)
        keys = ("truth", "reports", "counts", "coalition", "gains")
        rows = (
            v.row() | {key: getattr(w, key) for key in keys} | {"given_values": w.given}
            for v in verdicts
            if (w := v.witness)
        )
        return _frame(rows, (*reading.COLUMNS, *keys, *["given_values"] * is_given)).drop(
            columns=["ratio", "bound"]
        )

    @cached_property
    def agents(self) -> pd.DataFrame:
        """A row for each agent of each witness, in floats. `audit` is the row in `audits`."""
        verdicts = enumerate(f for f in self.findings if isinstance(f, Verdict))
        rows = [
            (
                *(audit, verdict.problem.subject.mechanism, i, w.counts[i]),
                *(map_numbers(float, at) for at in (w.truth[i], w.reports[i])),
                *(i in w.coalition, as_float(w.gains[i])),
            )
            for audit, verdict in verdicts
            if (w := verdict.witness)
            for i in range(len(w.truth))
        ]
        return pd.DataFrame(rows, columns=["audit", "mechanism", *_AGENT_COLUMNS])

    @cached_property
    def tasks(self) -> pd.DataFrame:
        """The journal: every task of every run in the folder."""
        lines = read_lines(self.folder / "journal.jsonl")
        table = _frame((line.get("result", {}) | line for _, line in lines), _TASK_COLUMNS)
        return table.drop_duplicates(["job", "task"], keep="last", ignore_index=True)

    @cached_property
    def runs(self) -> pd.DataFrame:
        rows = ({"run": run.number} | run.record for run in reading.runs(self.folder))
        return _frame(rows, ("run", "label", "started", "finished", "versions"))

    def __repr__(self) -> str:
        names = [key for key, value in vars(Tables).items() if isinstance(value, cached_property)]
        return f"<{len(self.findings)} findings in {self.folder}; tables: {', '.join(names)}>"


def _frame(rows: Iterable[dict[str, Any]], columns: tuple[str, ...]) -> pd.DataFrame:
    listed = list(rows)
    columns += tuple(
        key
        for key in ("min_gain", "model", "norm", "given", "sites")
        if any(key in row for row in listed)
    )
    return pd.DataFrame(
        [[row.get(key) for key in columns] for row in listed], columns=list(columns)
    )


def load(folder: str | Path, *, run: int | None = None) -> Tables:
    """The results in a run folder, as an object whose attributes are pandas DataFrames.

    They are `summary`, `audits`, `ratios`, `comparisons`, `skipped`, `violations`, `agents`,
    `tasks` and `runs`. Its `findings` are the results as objects. No user's code is run.

    Args:
        folder: A folder that misreport has written results to.
        run: The number of one run in it. By default, the last run of each campaign or question.

    Raises:
        BadInput: If it is no run folder, is damaged, or was written by a newer misreport.

    >>> _ = misreport.audit("mean", n=2, budget=200, seed=1, jobs=1, out="loaded")
    >>> list(misreport.load("loaded").audits.verdict)
    ['refuted']
    """
    path = Path(folder)
    reading.require_run_folder(path)
    if run is None:
        return Tables(path, tuple(reading.current_findings(path)))
    numbered = {each.number: each.path for each in reading.runs(path)}
    if run not in numbered:
        raise BadInput(f"{str(path)!r} has no run {run}. Its runs: {sorted(numbered)}.")
    return Tables(path, tuple(reading.findings_in(numbered[run], path)))
