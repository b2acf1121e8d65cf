"""Reading a run folder. It needs no lock, runs no code, and works while a run is going."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from misreport.errors import BadInput
from misreport.results.files import DAMAGE, cause, each_line, parse_line, read_json
from misreport.results.findings import Finding

MARKER = "misreport.json"
RECORD = "run.json"
FINDINGS = "findings.jsonl"
OWN_NAMES = ("summary.csv", "journal.jsonl", "runs", "violations", "studies.db")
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


def run_paths(folder: Path) -> dict[int, Path]:
    paths = (path for path in folder.glob("runs/*") if path.name.isdecimal())
    return dict(sorted((int(path.name), path) for path in paths))


def runs(folder: Path) -> list[StoredRun]:
    """From the first to the last."""
    paths = run_paths(folder).items()
    return [StoredRun(n, path, record) for n, path in paths if (record := _record(path))]


def _record(run: Path) -> dict[str, Any]:
    """Empty for a run that was stopped as it began, or that its writer has just removed."""
    try:
        record = read_json(run / RECORD)
    except BadInput as error:
        if not (run / RECORD).exists():
            return {}
        raise _damaged(run, str(error)) from None
    kinds = {"label": str, "plan": str, "finished": bool}
    kinds |= {"versions": dict, "fingerprints": dict, "findings": int, "started": str}
    for place, (key, kind) in enumerate(kinds.items()):
        if (place < 3 or key in record) and not isinstance(record.get(key), kind):
            raise _damaged(run, f"{str(run / RECORD)!r} is damaged: it has no usable {key!r}.")
    return record


def _damaged(run: Path, what: str) -> BadInput:
    if what.endswith("Upgrade misreport."):
        return BadInput(what)
    return BadInput(
        f"{what} Move {str(run)!r} out of the run folder, and run its command again: "
        "the journal still has the work."
    )


def current_runs(folder: Path) -> list[StoredRun]:
    """The last run of each campaign, and of each audit, that was sent to the folder."""
    current: dict[str, StoredRun] = {}
    for run in runs(folder):
        before = current.get(run.record["label"])
        # An unfinished repeat has nothing to add to the run that it repeats.
        repeats = before and before.finished and before.record["plan"] == run.record["plan"]
        if run.finished or not repeats:
            current[run.record["label"]] = run
    return list(current.values())


def latest_lines(file: BinaryIO) -> Iterator[bytes]:
    """Of an unfinished run's findings: the last line for each index, in the plan's order."""
    offsets: dict[int, int] = {}
    for offset, line in each_line(file):
        if type(index := (parse_line(line) or {}).get("index")) is int:
            offsets[index] = offset
    for index in sorted(offsets):
        file.seek(offsets[index])
        yield file.readline().strip()


def findings_in(run: Path, folder: Path, kind: str | None = None) -> Iterator[Finding]:
    """A torn line is expected of an unfinished run. A finished one must be whole."""
    about, path, count = _record(run), run / FINDINGS, 0
    finished = about.get("finished")
    if path.is_file():
        with path.open("rb") as file:
            lines = (line for _, line in each_line(file)) if finished else latest_lines(file)
            for count, line in enumerate(lines, 1):
                try:
                    if (record := parse_line(line)) is None:
                        raise ValueError("it is not a JSON object in UTF-8")
                    if kind not in (None, record.get("kind", "audit")):
                        continue
                    finding = _finding(record, folder)
                except DAMAGE as error:
                    what = f"Finding {count} of {str(path)!r} is damaged: {cause(error)}."
                    raise _damaged(run, what) from None
                yield finding
    if finished and count != about.get("findings", count):
        raise _damaged(run, f"{str(path)!r} has {count:,} of its {about['findings']:,} findings.")


_TYPES: dict[str, Any] = (
    dict.fromkeys(("mechanism", "verdict", "cost", "design_cost", "space", "command"), str)
    | dict.fromkeys(("evaluations", "deviations", "undecided", "seed"), int)
    | dict.fromkeys(("params", "fingerprints", "attackers"), dict)
    | dict.fromkeys(("warnings", "notes"), list)
    | dict.fromkeys(("name", "expect", "found_by", "witness_file"), str | None)
    | dict.fromkeys(("k", "largest_coalition", "found_after"), int | None)
    | dict.fromkeys(("witness", "most_profitable", "failure", "proof"), dict | None)
    | {"seconds": int | float}
)


def _finding(record: dict[str, Any], folder: Path) -> Finding:
    """Whatever is wrong with a record should show here, and not in some table later."""
    for key, value in record.items():
        if key in _TYPES and not isinstance(value, _TYPES[key]):
            raise ValueError(f"{key} is {str(value)[:40]}")
    if not all(isinstance(text, str) for text in record.get("params", {}).values()):
        raise ValueError("its params are not text")
    for witness in filter(None, (record.get("witness"), record.get("most_profitable"))):
        parts = ("truth", "reports", "gains", "truthful_costs", "costs", "counts")
        agents = range(len(witness["truth"]))
        whole = all(type(x) is int for x in (*witness["counts"], *witness["coalition"]))
        even = all(len(witness[part]) == len(agents) > 0 for part in parts)
        if not (whole and even and all(i in agents for i in witness["coalition"])):
            raise ValueError("the lists of its witness do not match")
    return Finding.from_json(record, folder)


def current_findings(folder: Path) -> Iterator[Finding]:
    for run in current_runs(folder):
        yield from findings_in(run.path, folder)
