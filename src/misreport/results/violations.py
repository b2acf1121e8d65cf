"""Witness files. Each holds all that a check needs, the mechanism's source included."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

from misreport.errors import BadInput
from misreport.judge.problem import Problem
from misreport.mechanisms.subject import Subject
from misreport.model.files import parse_number
from misreport.model.profiles import Deviation
from misreport.results.files import DAMAGE, cause, read_json
from misreport.results.stored import MARKER, require_run_folder

FOLDER = "violations"


@dataclass(frozen=True)
class Violation:
    """A stored accusation. Nothing in it is trusted until the judge has seen it again."""

    path: Path
    record: dict[str, Any]
    _deviations: dict[str, Deviation] = field(default_factory=dict, compare=False, repr=False)

    def problem(self) -> Problem:
        """With the user's code as it is today, or as it was stored if its file is gone."""
        try:
            record = self.record
            for code in record.get("code", {}).values():
                if "files" in code:
                    code["sources"] = {name: code["sources"][name] for name in code["files"]}
            problem = Problem.from_json(record, self.path.parent)
            if "code" not in record:  # What `audit --json` printed names its code instead.
                named = problem.subject
                found = Subject.of(named.mechanism, cost=named.cost, design_cost=named.design_cost)
                code = found.code_to_json(None)
                problem = Problem.from_json(record | {"code": code}, self.path.parent)
        except (*DAMAGE, OSError) as error:
            raise self.damaged(error) from None
        subject = problem.subject
        texts = (subject.mechanism, subject.cost, subject.design_cost, subject.space)
        numbers = (subject.k, problem.coalition)
        stored = [(code.name, code.attribute, *chain(*code.sources)) for _, code in subject.codes]
        if not (
            problem.property
            and all(isinstance(text, str) for text in chain(*stored))
            and all(isinstance(text, str) for text in (*texts, *dict(subject.params).values()))
            and all(x is None or (type(x) is int and x > 0) for x in numbers)
        ):
            raise self.damaged(ValueError("its setting is incomplete"))
        return problem

    def deviation(self, key: str = "witness") -> Deviation:
        if key in self._deviations:
            return self._deviations[key]
        try:
            witness = self.record[key]
            if not all(isinstance(witness[part], list) for part in ("truth", "reports")):
                raise ValueError("truth and reports must be lists of locations")
            truth, reports = (tuple(map(_number, witness[part])) for part in ("truth", "reports"))
            counts = tuple(witness.get("counts") or [1] * len(truth))
            if not 0 < len(truth) == len(reports) == len(counts):
                raise ValueError("truth, reports and counts differ in length")
            if not all(type(count) is int and count > 0 for count in counts):
                raise ValueError("counts must be whole numbers from 1")
        except DAMAGE as error:
            raise self.damaged(error) from None
        return self._deviations.setdefault(key, Deviation(truth, reports, counts))

    def damaged(self, error: Exception) -> BadInput:
        return BadInput(f"Cannot use the witness {str(self.path)!r}: {cause(error)}.")


def _number(text: Any) -> Fraction:
    try:
        return parse_number(str(text))
    except BadInput:
        if "e" in str(text).lower():
            raise
        return Fraction(text)  # More digits than anyone types.


def read_violations(path: Path) -> Iterator[Violation]:
    """From a witness file, the JSON that `audit` or `run` printed, or a run folder."""
    if path.is_dir():
        inner = path / FOLDER
        is_run = inner.is_dir() or (path / MARKER).is_file()
        files = sorted((inner if is_run else path).glob("[!.]*.json"))
        if not files and not is_run:
            require_run_folder(path)
        if (path / MARKER).is_file():
            read_json(path / MARKER)
        for file in filter(Path.is_file, files):
            yield from read_violations(file)
        return
    record = read_json(path)
    if isinstance(record.get("audits"), list):
        audits = (a for a in record["audits"] if isinstance(a, dict) and a.get("witness"))
        yield from (Violation(path, audit) for audit in audits)
    elif record.get("witness"):
        yield Violation(path, record)
    else:
        raise BadInput(f"{str(path)!r} holds no witness.")
