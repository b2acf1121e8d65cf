"""The worst approximation ratio that a search found."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, Any, ClassVar

from misreport.model.stored import Exact, Given, Locations, Stored, omitted_if
from misreport.numeric.numerals import Approximate, rounded, short
from misreport.results.findings import Finding
from misreport.results.reporting import text

_NEAR = Fraction(99, 100)
"""A search approaches a worst case that is a limit, so this share of `reaches` is enough."""


@dataclass(frozen=True)
class CurvePoint(Stored):
    """The worst ratio found among predictions whose error is at most `error`."""

    error: float
    """The distance to an optimal outcome, over the optimal cost of an agent."""
    ratio: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Ratio(Finding):
    """The verdict is on `bound`: "refuted" if the ratio is certainly above it, else "survived"."""

    kind: ClassVar[str] = "ratio"
    _derived_keys = ("unbounded",)
    _in_row = ("objective", "evidence", "seed")
    objective: str = "social"
    ratio: Exact | None = None
    """None if the search found no profile, or one whose optimum is 0 while `value` is not."""
    value: Exact | None = None
    optimum: Exact | None = None
    optimum_error: Annotated[Exact | None, omitted_if(None)] = None
    """Where the optimum is not exact: the true one is certainly no more than this below it."""
    truth: Locations = ()
    counts: Annotated[tuple[int, ...], omitted_if(())] = ()
    """The agents at each location of `truth`, if it is a crowd."""
    given: Given = field(default_factory=dict)
    consistency: Annotated[Exact | None, omitted_if(None)] = None
    """Where `ratio` is over all predictions: the worst ratio found with a perfect one."""
    curve: Annotated[tuple[CurvePoint, ...], omitted_if(())] = ()
    """By rising error, from 0, where the ratio is `consistency`. The ratio never falls."""
    bound: Exact | None = None
    reaches: Exact | None = None
    """A campaign expects the search to come within 1% of this."""
    evidence: str | None = None
    seed: int = 0

    @property
    def unbounded(self) -> bool:
        return self.optimum == 0 and bool(self.value)

    @property
    def as_expected(self) -> bool:
        reached = (self.ratio or 0) >= (self.reaches or 0) * _NEAR or self.unbounded
        return super().as_expected and reached

    def expectation(self) -> str:
        return (
            f"a ratio near {short(self.reaches)}" if super().as_expected else super().expectation()
        )

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"unbounded": self.unbounded}

    def row(self) -> dict[str, Any]:
        return super().row() | {
            "ratio": float("inf") if self.unbounded else self.ratio and as_float(self.ratio),
            "bound": self.bound and as_float(self.bound),
        }

    def question(self) -> str:
        return f"{self.objective} ratio"

    def summary(self) -> str:
        if self.value is None:
            return super().summary()
        ratio = self.ratio or Fraction(0)
        if ratio.denominator >= 20 and "/" in short(ratio):  # A decimal is easier to take in.
            ratio = Approximate(ratio)
        found = "unbounded" if self.unbounded else short(ratio)
        return found + (f" (bound {short(self.bound)})" if self.bound else "")

    def worst_case(self) -> list[str]:
        """The profile and its costs, as sentences."""
        return [
            f"On {text.places(self.truth, self.counts)} the {self.objective} cost is "
            f"{short(self.value)}, and the optimum is {short(self.optimum)}.",
            *([error_note(self.objective, self.optimum_error)] if self.optimum_error else []),
        ]

    def __str__(self) -> str:
        name = self.problem.subject.mechanism
        title = f"worst {self.objective} cost ratio found for {name} ({text.setting(self.problem)})"
        if self.value is None:
            return self._page(title, [], [])
        body = [f"  {sentence}" for sentence in self.worst_case()]
        closing = [self.evidence or "", f"{self.evaluations:,} evaluations in {self.seconds:.1f} s"]
        whole = self._page(f"{title}: {self.summary()}", body, closing)
        return whole if self.bound or self.failure else "RATIO" + whole.removeprefix("SURVIVED")


def error_note(objective: str, error: Fraction) -> str:
    return f"The optimal {objective} cost is certified to within {rounded(error, 1)}."


def as_float(number: Fraction) -> float:
    return float(number) if abs(number) < 1e300 else float("inf") * (1 if number > 0 else -1)
