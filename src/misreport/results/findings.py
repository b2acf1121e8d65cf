"""What every job ends with: a row of a campaign that can be stored, read back and shown."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any, ClassVar

from misreport.judge.problem import Problem
from misreport.judge.witness import Witness
from misreport.mechanisms.naming import is_built_in
from misreport.mechanisms.spec import ROLES
from misreport.model.properties import Property
from misreport.model.space import Space
from misreport.model.stored import NotUnderstood, Stored, Unstored, refuse_unknown
from misreport.results.reporting import text
from misreport.results.reporting.escape import printable
from misreport.usercode.calling.failures import Failure
from misreport.usercode.parameters import shown
from misreport.wording import for_reader

FORMAT = 1
"""The format of a JSON document or stored file, unless its `MechanismSpec.format` is higher."""
NEWEST_FORMAT = 2

_KINDS: dict[str, type["Finding"]] = {}
_FILE_KEYS = {
    "format",
    "kind",
    "index",
    "job",
    "found_seconds",
    "polished",
    "sketch",
    "run",
    "code",
}
"""What a run folder's files hold besides a finding's own keys."""
_IN_EVERY_ROW = ("verdict", "evaluations", "seconds", "expect", "name", "command")


@dataclass(frozen=True, kw_only=True, repr=False)
class Finding(Stored, text.Printed):
    """A subclass names its `kind` and declares its own fields, each of which is a key in JSON."""

    kind: ClassVar[str]
    _derived_keys: ClassVar[tuple[str, ...]] = ()
    """The keys that its JSON adds for other programs. They are not read back."""
    _in_row: ClassVar[tuple[str, ...]] = ()
    """The fields of its own that a table shows as they are."""
    problem: Unstored[Problem]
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
    folder: Unstored[Path | None] = field(default=None, compare=False)

    def __init_subclass__(cls) -> None:
        _KINDS.setdefault(cls.kind, cls)

    @property
    def format(self) -> int:
        """That of a document which holds it."""
        return self.problem.subject.format

    @property
    def as_expected(self) -> bool:
        # What is proved has survived every search.
        met = (None, self.verdict, "survived" if self.verdict == "proved" else None)
        return self.expect in met and not (self.failure and self.failure.is_ours)

    def expectation(self) -> str:
        return self.expect or ""

    def to_json(self) -> dict[str, Any]:
        head = {"format": self.format, "kind": self.kind}
        return head | self.problem.to_json() | super().to_json()

    @classmethod
    def from_json(cls, record: Mapping[str, Any], folder: Path | None = None) -> "Finding":
        """The finding as it was stored, of whichever kind. No code is looked for or run."""
        kind, problem = understood(record), Problem.within(record)
        space = problem.subject.known_space
        finding = kind._from_own_keys(record, space, problem=problem, folder=folder)
        parts = vars(finding).values()
        lies = [part.deviation.locations for part in parts if isinstance(part, Witness)]
        for at in chain(*lies, getattr(finding, "truth", ())):
            if problem.subject.format == 1 and not isinstance(at, Fraction):
                raise ValueError(f"the location {at!r:.40} is not a number")
        return finding

    @classmethod
    def read_details(cls, record: Mapping[str, Any], space: Space | None = None) -> dict[str, Any]:
        """From a task's result, the values that it has for the fields that this kind adds."""
        keys = record.keys() & (cls._own_keys() - Finding._own_keys())
        own = {key: record[key] for key in keys}
        read = cls._from_own_keys(own, space, problem=None, verdict="")
        return {key: getattr(read, key) for key in keys}

    def row(self) -> dict[str, Any]:
        """Flat values, for a table."""
        params = " ".join(f"{key}={shown(text)}" for key, text in self.problem.subject.params)
        return (
            {"kind": self.kind, "name": self.name}
            | {key: x for key, x in self.problem.to_json().items() if key != "edges"}
            | {"params": params, "question": self.question()}
            | {key: getattr(self, key) for key in (*_IN_EVERY_ROW, *self._in_row)}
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

    def remarks(self) -> list[str]:
        """Its failure, warnings and notes, as sentences."""
        failure = [self.failure.sentence] if self.failure else []
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return [*map(for_reader, [*failure, *warnings, *self.notes])]

    def _page(self, title: str, body: list[str], closing: list[str]) -> str:
        """The layout that every kind of finding is printed in."""
        return text.paragraphs(
            [f"{self.verdict.upper()}  {title}"],
            body,
            text.indented(self.remarks()),
            text.indented([" · ".join(filter(None, closing))]) if closing else [],
        )


class Skipped(Finding):
    """A cell of a grid that the mechanism is not defined for. Its note says why."""

    kind = "skipped"


def understood(record: Mapping[str, Any]) -> type[Finding]:
    """The kind of a stored finding. Raises NotUnderstood if any of it has no meaning here.

    The setting's keys stand among the others, so any unknown key may change what was claimed.
    """
    if record.get("format", FORMAT) > NEWEST_FORMAT:
        raise NotUnderstood.of("the format", record["format"])
    if (kind := _KINDS.get(record.get("kind", "audit"))) is None:
        raise NotUnderstood.of("the kind", record["kind"])
    refuse_unknown(
        record, _FILE_KEYS.union(Problem.json_keys(), kind._own_keys(), kind._derived_keys)
    )
    for key in ("witness", "most_profitable", "code", "fingerprints"):
        known = (*ROLES, "property") if key in ("code", "fingerprints") else Witness._own_keys()
        if isinstance(record.get(key), dict):
            refuse_unknown(record[key], known, key)
    for role in ("space", "model"):
        name = record.get(role)
        is_own = role in record.get("fingerprints", ()) or role in record.get("code", ())
        if isinstance(name, str) and not (is_own or ".py:" in name or is_built_in(role, name)):
            raise NotUnderstood.of(f"the {role}", name)
    name, is_own = record.get("property"), "property" in record.get("fingerprints", ())
    if name and not (is_own or ".py:" in str(name) or str(name).lower() in Property.known):
        raise NotUnderstood.of("the property", name)
    return kind


def format_of(findings: Iterable[Finding]) -> int:
    """That of a document which holds these."""
    return max((finding.format for finding in findings), default=FORMAT)
