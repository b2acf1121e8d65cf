"""What a report says about a run folder, before any of it is drawn."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from misreport.drawing.illustrator import Illustrator, Outline, ShownWitness
from misreport.errors import BadInput
from misreport.judge.problem import sizes_to_json
from misreport.judge.witness import Witness
from misreport.model.space import Space
from misreport.results.comparison import Comparison
from misreport.results.findings import Finding
from misreport.results.ratio import Ratio
from misreport.results.report.sketch import Sketch, ground_in
from misreport.results.reporting import text
from misreport.results.reporting.ground import shown_witness
from misreport.results.storage import reading, witness_files
from misreport.results.storage.files import DAMAGE, read_json
from misreport.results.verdict import Verdict
from misreport.spaces import parse_space

_ABOVE_ROUNDING = 1.001
"""A comparison stores rounded floats, so a ratio must pass its bound by this factor."""


@dataclass(frozen=True, eq=False)
class PageRow:
    """A finding, numbered from 1 in the order of the page."""

    number: int
    finding: Finding

    @property
    def witness(self) -> Witness | None:
        return getattr(self.finding, "witness", None)

    @property
    def witness_path(self) -> Path | None:
        """Always inside the run folder, whatever the record says."""
        name, folder = getattr(self.finding, "witness_file", None), self.finding.folder
        path = folder / witness_files.FOLDER / Path(name).name if folder and name else None
        return path if path and path.is_file() else None

    @cached_property
    def _record(self) -> Any:
        with suppress(BadInput):
            return read_json(self.witness_path) if self.witness_path else {}
        return {}

    @cached_property
    def _on_ground(self) -> tuple[ShownWitness, Space] | None:
        """The witness in the space that it is drawn in. A report never loads a user's space."""
        witness, subject = self.witness, self.finding.problem.subject
        if not witness or witness.axiom or "space" in subject.fingerprints:
            return None
        if not subject.is_declared:
            return (shown_witness(witness, None), space) if (space := subject.known_space) else None
        with suppress(BadInput, *DAMAGE):
            if ground := ground_in(self._record, witness):
                space = parse_space(ground.space, subject.norm, subject.edges)
                return shown_witness(witness, None, ground, space), space
        return None

    @property
    def illustrator(self) -> Illustrator | None:
        """None if the witness has no picture in a space."""
        return self._on_ground[1].illustrator if self._on_ground else None

    @property
    def shown(self) -> ShownWitness:
        assert self._on_ground
        return replace(self._on_ground[0], heat=self.sketch.heat)

    @cached_property
    def sketch(self) -> Sketch:
        outline = self.illustrator.outline if self.illustrator else Outline
        return Sketch.of(self._record, self.witness, outline) if self.witness else Sketch()

    @property
    def proof(self) -> Any:
        return getattr(self.finding, "proof", None)

    @property
    def claimed(self) -> bool:
        return bool(getattr(self.finding, "claimed", False))

    @property
    def mechanism(self) -> str:
        return self.finding.problem.subject.mechanism.removeprefix("misreport.mechanisms.")

    @property
    def setting(self) -> str:
        return text.setting(self.finding.problem)

    @property
    def verdict(self) -> str:
        """A comparison, or a ratio with no bound, tests no claim and is only "measured"."""
        finding = self.finding
        unbounded = isinstance(finding, Ratio) and finding.bound is None
        if finding.kind == "comparison" and finding.verdict in ("survived", "refuted"):
            return "measured"
        return "measured" if unbounded and finding.verdict == "survived" else finding.verdict

    @property
    def surprise(self) -> str:
        """How the finding goes against what was expected or claimed, if it does."""
        if self.finding.failure and self.finding.failure.is_ours:
            return "a fault in misreport"
        if not self.finding.as_expected:
            return f"expected {self.finding.expectation()}"
        if self.verdict == "refuted" and self.claimed:
            return "claimed to hold"
        if self.verdict == "refuted" and isinstance(self.finding, Ratio):
            return "above its bound"
        if isinstance(cell := self.finding, Comparison):
            worst = ((each.worst, each.bound) for each in cell.ratios().values())
            # A cell warns only once the excess is confirmed.
            if cell.warnings and any(a and b and a > b * _ABOVE_ROUNDING for a, b in worst):
                return "above its bound"
        return ""

    @property
    def urgency(self) -> tuple[bool, bool, bool, int]:
        """A sort key: when not everything fits on the page, the first rows are drawn."""
        return not self.surprise, self.verdict != "refuted", not self.witness, self.number


@dataclass(frozen=True)
class ProofGroup:
    """The proofs and the searches of one property of one mechanism, at any n."""

    proofs: list[PageRow]
    searches: list[PageRow]

    @property
    def setting(self) -> str:
        return text.setting(replace(self.proofs[0].finding.problem, sizes=None))

    @property
    def conflict(self) -> bool:
        """Whether a witness stands at a size that was proved for every profile."""
        general = (row for row in self.proofs if not row.finding.problem.on_one_profile)
        proved = {n for row in general for n in row.proof.get("proved_n", ())}
        rows = (*self.proofs, *self.searches)
        return any(row.witness and row.witness.deviation.n in proved for row in rows)


@dataclass(frozen=True)
class Contents:
    folder: Path
    runs: list[reading.StoredRun]
    rows: list[PageRow]
    older_witnesses: int
    """Witness files that no current row refers to."""

    @staticmethod
    def read(folder: Path) -> "Contents":
        reading.require_run_folder(folder)
        witness_files.require_understood(folder)
        runs = reading.current_runs(folder)
        findings = [f for run in runs for f in reading.findings_in(run.path, folder)]
        named = {Path(str(getattr(f, "witness_file", ""))).name for f in findings}
        loose = sorted((folder / witness_files.FOLDER).glob("[!.]*.json"))
        loose = [path for path in loose if path.name not in named]
        pending = list(_pending(loose, {run.number for run in runs if not run.finished}, folder))
        rows = [PageRow(number, f) for number, f in enumerate([*findings, *pending], 1)]
        return Contents(folder, runs, rows, len(loose) - len(pending))

    @property
    def finished(self) -> bool:
        return bool(self.runs) and all(run.finished for run in self.runs)

    @property
    def tally(self) -> dict[str, int]:
        order = ("refuted", "proved", "survived", "measured", "inconclusive", "skipped")
        counts = Counter(row.verdict for row in self.rows)
        return {verdict: counts[verdict] for verdict in (*order, *counts) if counts[verdict]}

    @cached_property
    def questions(self) -> list[ProofGroup]:
        """Those that a proof was tried on."""
        groups: dict[Any, ProofGroup] = defaultdict(lambda: ProofGroup([], []))
        for row in self.rows:
            if isinstance(finding := row.finding, Verdict):
                asked = replace(finding.problem, sizes=None, on_one_profile=False)
                group = groups[asked, frozenset(finding.fingerprints.items())]
                (group.proofs if row.proof else group.searches).append(row)
        return [group for group in groups.values() if group.proofs]


def sizes(row: PageRow) -> str:
    """The n that its verdict speaks of."""
    asked = row.finding.problem.sizes
    n = row.witness.deviation.n if row.witness else asked and sizes_to_json(asked)
    return f"n = {n or '?'}" + ", one given profile" * row.finding.problem.on_one_profile


def _pending(paths: list[Path], unfinished: set[int], folder: Path) -> Iterator[Finding]:
    """A witness is logged at once, and so may outlive a run that stops before its row."""
    for path in paths if unfinished else ():
        with suppress(*DAMAGE):
            record = read_json(path)
            if record.get("run") in unfinished:
                finding = Finding.from_json(record, folder)
                note = "The witness is confirmed, but the run had not finished this row."
                yield replace(finding, notes=(*finding.notes, note))
