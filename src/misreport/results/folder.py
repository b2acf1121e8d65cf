"""Writing a run folder. The format is described in docs/run-folder.md."""

import csv
import filecmp
import hashlib
import json
import platform
import shutil
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from misreport.errors import BadInput
from misreport.judge.problem import Problem
from misreport.results import stored, violations
from misreport.results.files import read_json, read_lines, replacing, saving, write_json
from misreport.results.findings import FORMAT, Finding
from misreport.results.journal import Journal
from misreport.results.plain import csv_cell
from misreport.results.verdict import Verdict
from misreport.results.violations import Violation

_LIBRARIES = ("misreport", "numpy", "scipy", "numba", "optuna", "joblib", "python-flint")


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def fresh_folder(name: str) -> Path:
    """results/NAME, or results/NAME-2 and so on. Making it claims it."""
    for number in range(1, 10**6):
        path = Path("results", name if number == 1 else f"{name}-{number}")
        Path("results").mkdir(exist_ok=True)
        with suppress(FileExistsError):
            path.mkdir()
            break
    return path


class RunFolder:
    """One writer's hold on a folder.

    `label` says what a run replaces in the summary: the last run with the same label. `plan` is a
    digest of everything asked, so an equal plan continues and any other starts a new numbered run.
    """

    def __init__(self, path: Path, label: str, plan: str, record: dict[str, Any]):
        self.path = path
        with saving(path):
            if path.exists() and not path.is_dir():
                raise BadInput(f"{str(path)!r} is a file. Name a folder for the results.")
            path.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(path / ".lock")
            try:
                self._lock.acquire(timeout=0)
            except Timeout:
                raise BadInput(
                    f"Another misreport is writing to {str(path)!r}. Wait for it, or choose "
                    "another folder with --out."
                ) from None
        try:
            self._begin(label, plan, record)
        except BaseException:
            self._lock.release()
            raise

    def _begin(self, label: str, plan: str, record: dict[str, Any]) -> None:
        marker = self.path / stored.MARKER
        if marker.exists():
            read_json(marker)
        elif taken := [name for name in stored.OWN_NAMES if (self.path / name).exists()]:
            raise BadInput(
                f"{str(self.path)!r} is not a run folder, and already has {taken[0]!r}. "
                "Choose another folder with --out."
            )
        else:
            write_json(marker, {"format": FORMAT})
        runs = stored.runs(self.path)
        same = [run for run in runs if run.record.get("plan") == plan]
        last = next((run for run in reversed(runs) if run.record.get("label") == label), None)
        self._repeats = last if last in same else None
        resumed = self._repeats if self._repeats and not self._repeats.finished else None
        self.number = resumed.number if resumed else max((r.number for r in runs), default=0) + 1
        self._first = same[0].number if same else self.number
        self.run = self.path / "runs" / f"{self.number:04d}"
        self._record = {
            "format": FORMAT,
            "label": label,
            "plan": plan,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "finished": False,
            "versions": {"python": platform.python_version()}
            | {name: version(name) for name in _LIBRARIES},
        } | record
        write_json(self.run / "run.json", self._record)
        self.journal = Journal(self.path / "journal.jsonl")
        with saving(self.run):
            self._findings = (self.run / stored.FINDINGS).open("wb", buffering=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._findings.close()
        self.journal.close()
        self._lock.release()

    def keep(self, name: str, text: str) -> None:
        """A file that belongs with this run, such as its campaign."""
        with replacing(self.run / name) as file:
            file.write(text)

    def add(self, index: int, finding: Finding) -> None:
        line = json.dumps({"index": index} | finding.to_json()).encode() + b"\n"
        with saving(self.run):
            while line:
                line = line[self._findings.write(line) :]

    def log(self, verdict: Verdict, extras: dict[str, Any]) -> None:
        """Write a witness file, or bring it from raw to polished. Nothing else replaces one."""
        path = self.path / str(verdict.witness_file)
        run = self.number
        if path.exists():
            with suppress(BadInput):
                earlier = read_json(path)
                if earlier.get("polished") or not extras["polished"]:
                    return
                run = earlier.get("run", run)
        code = verdict.problem.subject.code_to_json(path.parent)
        write_json(path, verdict.to_json() | extras | {"run": run, "code": code})

    def earlier(self, problem: Problem) -> list[Violation]:
        """The witnesses that other plans logged against a mechanism of this name and setting."""
        found = (Violation(path, read_json(path)) for path in self._earlier[_alike(problem)])
        return list(found)

    @cached_property
    def _earlier(self) -> dict[str, list[Path]]:
        paths = defaultdict(list)
        for path in sorted((self.path / violations.FOLDER).glob("[!.]*.json")):
            with suppress(BadInput, KeyError, TypeError, AttributeError):
                record = read_json(path)
                if record.get("run", 0) < self._first:
                    paths[_alike(Problem.from_json(record))].append(path)
        return paths

    def finish(self) -> None:
        """Put the findings in the order of the plan, and write the summaries."""
        self._findings.close()
        path = self.run / stored.FINDINGS
        order = sorted((record["index"], offset) for offset, record in read_lines(path))
        with replacing(path) as ordered, path.open("rb") as file:
            for _, offset in order:
                file.seek(offset)
                ordered.write(file.readline().decode())
        before = self._repeats
        if before and before.finished and _equal(before.path / stored.FINDINGS, path):
            shutil.rmtree(self.run)
            self.run = before.path
        else:
            _write_summary(self.run, stored.findings_in(self.run, self.path))
            write_json(self.run / "run.json", self._record | {"finished": True})
        _write_summary(self.path, stored.current_findings(self.path))


def _equal(first: Path, second: Path) -> bool:
    return first.is_file() and filecmp.cmp(first, second, shallow=False)


def _alike(problem: Problem) -> str:
    subject = problem.subject
    # The same file may be named from another folder, and other parameters may share the flaw.
    name = subject.mechanism.replace("\\", "/").rpartition("/")[2]
    return digest(name if ".py:" in name else subject.mechanism, subject.cost, subject.space)


def _write_summary(folder: Path, findings: Iterable[Finding]) -> None:
    with replacing(folder / "summary.csv") as file:
        writer = csv.DictWriter(file, stored.COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        for finding in findings:
            writer.writerow({key: csv_cell(value) for key, value in finding.row().items()})
