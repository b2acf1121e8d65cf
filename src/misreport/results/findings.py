"""What every job ends with: a row of a campaign that can be stored, read back and shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

from misreport.judge.problem import Problem
from misreport.mechanisms.parameters import shown
from misreport.mechanisms.users.failures import Failure
from misreport.results.plain import printable
from misreport.wording import for_reader

FORMAT = 1
"""The version of every JSON document and stored file."""

_KINDS = {
    "audit": "verdict:Verdict",
    "ratio": "ratio:Ratio",
    "check": "check:Check",
    "comparison": "comparison:Comparison",
    "skipped": "findings:Skipped",
}
_PLAIN = ("verdict", "evaluations", "seconds", "expect", "name", "command")


@dataclass(frozen=True, kw_only=True, repr=False)
class Finding:
    """A subclass adds its own keys in `details` and `read_details`, and joins `_KINDS`."""

    kind: ClassVar[str]
    problem: Problem
    verdict: str
    evaluations: int = 0
    seconds: float = 0.0
    failure: Failure | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    expect: str | None = None
    name: str | None = None
    """The label of its table in a campaign."""
    command: str = ""
    """The command line that repeats it."""
    fingerprints: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = field(default=None, compare=False)

    @property
    def as_expected(self) -> bool:
        return self.expect in (None, self.verdict) and not (self.failure and self.failure.is_ours)

    def expectation(self) -> str:
        return self.expect or ""

    def to_json(self) -> dict[str, Any]:
        return (
            {"format": FORMAT, "kind": self.kind}
            | self.problem.to_json()
            | {key: getattr(self, key) for key in _PLAIN}
            | self.details()
            | {
                "failure": self.failure and self.failure.to_json(),
                "warnings": list(self.warnings),
                "notes": list(self.notes),
                "fingerprints": dict(self.fingerprints),
            }
        )

    @staticmethod
    def from_json(record: Mapping[str, Any], folder: Path | None = None) -> "Finding":
        """The finding as it was stored. No code is looked for or run."""
        module, name = _KINDS[record.get("kind", "audit")].split(":")
        kind: type[Finding] = getattr(import_module(f"misreport.results.{module}"), name)
        return kind(
            problem=Problem.from_json(record),
            failure=Failure.from_json(record["failure"]) if record.get("failure") else None,
            warnings=tuple(record.get("warnings", ())),
            notes=tuple(record.get("notes", ())),
            fingerprints=record.get("fingerprints", {}),
            folder=folder,
            **{key: record[key] for key in _PLAIN if key in record},
            **kind.read_details(record),
        )

    def details(self) -> dict[str, Any]:
        return {}

    @classmethod
    def read_details(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def row(self) -> dict[str, Any]:
        """Flat values, for a table."""
        params = " ".join(f"{key}={shown(text)}" for key, text in self.problem.subject.params)
        return (
            {"kind": self.kind, "name": self.name}
            | self.problem.to_json()
            | {"params": params, "question": self.question()}
            | {key: getattr(self, key) for key in _PLAIN}
            | {"as_expected": self.as_expected, "summary": self.summary()}
            | {"fingerprint": self.fingerprints.get("mechanism")}
        )

    def question(self) -> str:
        """What was asked of the mechanism, in a word or two."""
        return str(self.problem.property or "")

    def summary(self) -> str:
        """What was found, in one line."""
        if self.verdict in ("inconclusive", "skipped"):
            return for_reader(str(self.failure or next(iter((*self.warnings, *self.notes)), "")))
        return ""

    def __str__(self) -> str:
        return printable(
            f"{self.verdict.upper()}  {self.problem.subject.mechanism}: {self.summary()}"
        )

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


class Skipped(Finding):
    """A cell of a grid that the mechanism is not defined for. Its note says why."""

    kind = "skipped"
