"""Reading a run folder. It needs no lock, runs no code, and works while a run is going."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from misreport.errors import BadInput
from misreport.results.files import read_json, read_lines
from misreport.results.findings import Finding

MARKER = "misreport.json"
FINDINGS = "findings.jsonl"
OWN_NAMES = ("summary.csv", "journal.jsonl", "runs", "violations")
COLUMNS = (
    *("kind", "name", "mechanism", "question", "property", "n", "k", "cost", "design_cost"),
    *("space", "params", "largest_coalition", "seed", "verdict", "expect", "as_expected"),
    *("summary", "claimed", "evidence", "found_by", "ratio", "bound", "evaluations", "deviations"),
    *("undecided", "seconds", "witness_file", "fingerprint", "command"),
)


@dataclass(frozen=True)
class StoredRun:
    number: int
    path: Path
    record: dict[str, Any]

    @property
    def finished(self) -> bool:
        return bool(self.record.get("finished"))


def require_run_folder(folder: Path) -> None:
    if not folder.is_dir():
        raise BadInput(f"There is no folder {str(folder)!r}.")
    if not (folder / MARKER).is_file():
        inner = [path.parent.name for path in sorted(folder.glob(f"*/{MARKER}"))]
        hint = f" It holds the run folders {', '.join(inner[:8])}." if inner else ""
        raise BadInput(f"{str(folder)!r} is not a run folder: it has no {MARKER}.{hint}")
    read_json(folder / MARKER)


def runs(folder: Path) -> list[StoredRun]:
    """From the first to the last."""
    files = (file for file in folder.glob("runs/*/run.json") if file.parent.name.isdecimal())
    found = (StoredRun(int(file.parent.name), file.parent, read_json(file)) for file in files)
    return sorted(found, key=lambda run: run.number)


def current_runs(folder: Path) -> list[StoredRun]:
    """The last run of each campaign, and of each audit, that was sent to the folder."""
    return list({run.record.get("label"): run for run in runs(folder)}.values())


def findings_in(run: Path, folder: Path, kind: str | None = None) -> Iterator[Finding]:
    for _, record in read_lines(run / FINDINGS):
        if kind not in (None, record.get("kind")):
            continue
        try:
            yield Finding.from_json(record, folder)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise BadInput(f"{str(run / FINDINGS)!r} has a damaged record: {error!r}.") from None


def current_findings(folder: Path) -> Iterator[Finding]:
    for run in current_runs(folder):
        yield from findings_in(run.path, folder)
