"""The worst approximation ratio that a search found."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from misreport.model.numerals import Approximate, from_text, short
from misreport.results import text
from misreport.results.findings import Finding

_NUMBERS = ("ratio", "value", "optimum", "bound", "reaches")


@dataclass(frozen=True, kw_only=True, repr=False)
class Ratio(Finding):
    """The verdict is on `bound`: "refuted" if the ratio is certainly above it, else "survived"."""

    kind: ClassVar[str] = "ratio"
    objective: str = "social"
    ratio: Fraction | None = None
    """None if the search found no profile, or one whose optimum is 0 while `value` is not."""
    value: Fraction | None = None
    optimum: Fraction | None = None
    truth: tuple[Fraction, ...] = ()
    bound: Fraction | None = None
    reaches: Fraction | None = None
    """A campaign expects the search to come within 1% of this."""
    evidence: str | None = None
    seed: int = 0

    @property
    def unbounded(self) -> bool:
        return self.optimum == 0 and bool(self.value)

    @property
    def as_expected(self) -> bool:
        reached = (self.ratio or 0) >= (self.reaches or 0) * Fraction(99, 100) or self.unbounded
        return super().as_expected and reached

    def expectation(self) -> str:
        return (
            f"a ratio near {short(self.reaches)}" if super().as_expected else super().expectation()
        )

    def details(self) -> dict[str, Any]:
        numbers = {key: getattr(self, key) for key in _NUMBERS}
        return {key: None if x is None else str(x) for key, x in numbers.items()} | {
            "objective": self.objective,
            "unbounded": self.unbounded,
            "truth": [str(at) for at in self.truth],
            "evidence": self.evidence,
            "seed": self.seed,
        }

    @classmethod
    def read_details(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        return (
            {key: from_text(record[key]) for key in _NUMBERS if record.get(key) is not None}
            | {key: record[key] for key in ("objective", "evidence", "seed") if key in record}
            | {"truth": tuple(map(Fraction, record.get("truth", ())))}
        )

    def row(self) -> dict[str, Any]:
        return super().row() | {
            "objective": self.objective,
            "ratio": float("inf") if self.unbounded else self.ratio and as_float(self.ratio),
            "bound": self.bound and as_float(self.bound),
            "evidence": self.evidence,
            "seed": self.seed,
        }

    def question(self) -> str:
        return f"{self.objective} ratio"

    def summary(self) -> str:
        if self.value is None:
            return super().summary()
        ratio = self.ratio or Fraction(0)
        found = (
            "unbounded"
            if self.unbounded
            else short(
                Approximate(ratio) if ratio.denominator >= 20 and "/" in short(ratio) else ratio
            )
        )
        return found + (f" (bound {short(self.bound)})" if self.bound else "")

    def __str__(self) -> str:
        name = self.problem.subject.mechanism
        title = f"worst {self.objective} cost ratio found for {name} ({text.setting(self.problem)})"
        if self.value is None:
            return text.page(self, title, [], [])
        body = [
            f"  On {text.places(self.truth)} the {self.objective} cost is {short(self.value)},"
            f" and the optimum is {short(self.optimum)}."
        ]
        closing = [self.evidence or "", f"{self.evaluations:,} evaluations in {self.seconds:.1f} s"]
        whole = text.page(self, f"{title}: {self.summary()}", body, closing)
        return whole if self.bound or self.failure else "RATIO" + whole.removeprefix("SURVIVED")


def as_float(number: Fraction) -> float:
    return float(number) if abs(number) < 1e300 else float("inf") * (1 if number > 0 else -1)
