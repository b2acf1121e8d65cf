"""The worst approximation ratio that a search found."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, Any, ClassVar

from misreport.model.locations import from_json, named_values, shown
from misreport.model.objectives.base import noun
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
    """The distance to an optimal outcome, over what an agent pays there."""
    ratio: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Ratio(Finding):
    """The verdict is on `bound`: "refuted" if the ratio is certainly above it, else "survived"."""

    kind: ClassVar[str] = "ratio"
    _derived_keys = ("unbounded",)
    _in_row = ("objective", "evidence", "seed")
    objective: str = "social"
    maximised: Annotated[bool, omitted_if(False)] = False
    """Whether it is of utilities. The ratio is then `optimum` over `value`."""
    ratio: Exact | None = None
    """None if the search found no profile, or one on which it divides by 0."""
    value: Exact | None = None
    optimum: Exact | None = None
    """For the incentive ratio these two are the liar's, under the truth and after the lie."""
    compared_with: Annotated[Any, omitted_if(None)] = None
    """A feasible outcome whose value is `optimum`, as JSON."""
    searched: Annotated[str, omitted_if("")] = ""
    """If that outcome is only the best that a search found: why."""
    optimum_error: Annotated[Exact | None, omitted_if(None)] = None
    """Where the optimum is not exact: the true one is certainly no more than this below it."""
    truth: Locations = ()
    counts: Annotated[tuple[int, ...], omitted_if(())] = ()
    """The agents at each location of `truth`, if it is a crowd."""
    reports: Annotated[Locations, omitted_if(())] = ()
    """For the incentive ratio, with the lie."""
    given_values: Given = field(default_factory=dict)
    """The given data that goes with `truth`. In JSON, `given` has its domains."""
    perfect: Annotated[bool, omitted_if(False)] = False
    """Whether every prediction was an optimal outcome, so that `ratio` is the consistency."""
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
    def given(self) -> dict[str, Any]:
        return self.given_values

    @property
    def unbounded(self) -> bool:
        top, bottom = (self.optimum, self.value) if self.maximised else (self.value, self.optimum)
        return bottom == 0 and bool(top) and self.ratio is None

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
        return f"{self.objective} {'consistency' if self.perfect else 'ratio'}"

    def summary(self) -> str:
        if self.value is None and self.ratio is None:
            return super().summary()
        found = "unbounded" if self.unbounded else _brief(self.ratio or Fraction(0))
        return found + (f" (bound {short(self.bound)})" if self.bound else "")

    def worst_case(self) -> list[str]:
        """The profile and its values, as sentences."""
        if self.value is None:
            return ["No lie that pays was found. That is evidence, not proof."]
        where = text.places(self.truth, self.counts)
        where += f", given {named_values(self.given)}," * bool(self.given)
        if self.reports:
            return [f"On {where} {self._lie()}."]
        outcome = self.compared_with
        outcome = outcome[0] if isinstance(outcome, list) and len(outcome) == 1 else outcome
        at = "" if outcome is None else f", at {shown(from_json(outcome), short):.200}"
        best = "the best outcome found has" if self.searched else "the optimum is"
        best += f" {short(self.optimum)}{at}"
        if self.searched and outcome is None:
            best = "no outcome was found that beats the mechanism's own"
        sentences = [f"On {where} the {self._noun} is {short(self.value)}, and {best}."]
        if self.optimum_error:
            sentences.append(error_note(self.objective, self.optimum_error))
        if self.consistency is not None:
            points = ", ".join(f"{point.error:g}: {point.ratio:.4g}" for point in self.curve[1:])
            sentences += [
                "That is its robustness. Its consistency, the worst found with a perfect "
                f"prediction, is {_brief(self.consistency)}.",
                f"The worst found up to each error of the prediction: {points}.",
            ]
        if self.searched and (self.perfect or self.consistency is not None):
            sentences.append("The best outcome found stands in for a perfect prediction.")
        return sentences

    def _lie(self) -> str:
        i, (at, said) = next(
            x for x in enumerate(zip(self.truth, self.reports)) if x[1][0] != x[1][1]
        )
        change = "utility rises" if self.maximised else "cost falls"
        return (
            f"agent {i} reports {text.lie(at, said)}, and its {change} from {short(self.value)} "
            f"to {short(self.optimum)}"
        )

    @property
    def _noun(self) -> str:
        return noun(self.objective, maximised=self.maximised)

    def __str__(self) -> str:
        name, setting = self.problem.subject.mechanism, text.setting(self.problem)
        setting = setting.replace(" in optimum", " = optimum") if self.perfect else setting
        what = self._noun.removeprefix("value of ") + (" consistency" if self.perfect else " ratio")
        title = f"worst {what} found for {name} ({setting})"
        if self.value is None and self.ratio is None:
            return self._page(title, [], [])
        body = [f"  {sentence}" for sentence in self.worst_case()]
        closing = [self.evidence or "", f"{self.evaluations:,} evaluations in {self.seconds:.1f} s"]
        whole = self._page(f"{title}: {self.summary()}", body, closing)
        return whole if self.bound or self.failure else "RATIO" + whole.removeprefix("SURVIVED")


def _brief(ratio: Fraction) -> str:
    """A decimal is easier to take in than a long fraction."""
    return short(Approximate(ratio) if ratio.denominator >= 20 and "/" in short(ratio) else ratio)


def error_note(objective: str, error: Fraction) -> str:
    what = noun(objective, maximised=False)
    return f"The optimal {what} is certified to within {rounded(error, 1)}."


def as_float(number: Fraction) -> float:
    return float(number) if abs(number) < 1e300 else float("inf") * (1 if number > 0 else -1)
