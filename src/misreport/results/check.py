"""The result of testing a claim that is not about manipulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from misreport.results import text
from misreport.results.findings import Finding

_KEYS = ("claim", "detail", "counterexample", "undecided", "seed")


@dataclass(frozen=True, kw_only=True, repr=False)
class Check(Finding):
    kind: ClassVar[str] = "check"
    claim: str = ""
    detail: str = ""
    counterexample: Mapping[str, Any] | None = None
    undecided: int = 0
    seed: int = 0

    def details(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _KEYS}

    @classmethod
    def read_details(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        return {key: record[key] for key in _KEYS if key in record}

    def row(self) -> dict[str, Any]:
        return super().row() | {"undecided": self.undecided, "seed": self.seed}

    def question(self) -> str:
        return self.claim

    def summary(self) -> str:
        return super().summary() or self.detail

    def __str__(self) -> str:
        title = f"{self.claim} for {self.problem.subject.mechanism} ({text.setting(self.problem)})"
        return text.page(self, title, [], [self.detail])
