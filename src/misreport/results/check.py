"""The result of testing a claim that is not about manipulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from misreport.results.findings import Finding
from misreport.results.reporting import text


@dataclass(frozen=True, kw_only=True, repr=False)
class Check(Finding):
    kind: ClassVar[str] = "check"
    _in_row = ("undecided", "seed")
    claim: str = ""
    detail: str = ""
    counterexample: Mapping[str, Any] | None = None
    undecided: int = 0
    seed: int = 0

    def question(self) -> str:
        return self.claim

    def summary(self) -> str:
        return super().summary() or self.detail

    def __str__(self) -> str:
        title = f"{self.claim} for {self.problem.subject.mechanism} ({text.setting(self.problem)})"
        return self._page(title, [], [self.detail])
