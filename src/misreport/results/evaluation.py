"""What a mechanism does on one profile."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from misreport.judge.problem import Problem
from misreport.model.fields import Fields
from misreport.model.locations import from_json, shown, to_json
from misreport.model.objectives.base import noun
from misreport.model.stored import Exact, Given, Locations, Stored, Unstored, omitted_if, stored_as
from misreport.numeric.numerals import rounded, short
from misreport.results.reporting import text
from misreport.results.reporting.escape import aligned
from misreport.wording import for_reader

_MOST_ROWS = 30
_Outcome = Annotated[Any, stored_as(from_json, to_json)]


@dataclass(frozen=True)
class Measured(Stored):
    """One objective on one profile. What could not be computed is None."""

    value: Exact | None
    optimum: Exact | None = None
    ratio: Exact | None = None
    """The value over the optimum, or the reverse if more is better."""
    optimum_error: Annotated[Exact | None, omitted_if(None)] = None
    is_maximised: Annotated[bool, omitted_if(False)] = False
    is_unbounded: Annotated[bool, omitted_if(False)] = False
    """Whether the ratio would divide by 0."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(Stored, text.Printed):
    """Numbers are Fractions: exact where rational, else to 20 digits."""

    problem: Unstored[Problem]
    truth: Locations
    reports: Locations
    lottery: tuple[tuple[Exact, _Outcome], ...]
    """(probability, facilities) pairs, or (probability, outcome) pairs."""
    continuous: str | None
    """The rest of the lottery, where it has a density."""
    expected_costs: tuple[Exact, ...]
    gains: tuple[Exact, ...] | None
    """Against telling the truth; None if everyone does."""
    social_cost: Exact | None
    max_cost: Exact | None
    optimal_social_cost: Exact | None
    optimal_max_cost: Exact | None
    social_ratio: Exact | None
    max_ratio: Exact | None
    draw: _Outcome
    """One outcome, drawn with the seed."""
    evidence: str
    notes: tuple[str, ...]
    counts: Annotated[tuple[int, ...], omitted_if(())] = ()
    """The agents in each entry, if any has several. Costs and gains are those of one agent."""
    optimal_social_cost_error: Annotated[Exact | None, omitted_if(None)] = None
    optimal_max_cost_error: Annotated[Exact | None, omitted_if(None)] = None
    """Where an optimum is not exact: the true one is certainly no more than this below it."""

    given: Given = field(default_factory=dict, hash=False)
    expected_utilities: Annotated[tuple[Exact, ...] | None, omitted_if(None)] = None
    """If the model has utilities. Each expected cost is then the negative of one."""
    objectives: Annotated[dict[str, Measured], omitted_if({})] = field(
        default_factory=dict, hash=False
    )
    """By name, all that were measured. Empty under the plain model, unless one was asked for."""
    has_facilities: Unstored[bool] = True
    """False if an outcome is any value that the model's cost understands."""

    def to_json(self) -> dict[str, Any]:
        subject, own = self.problem.subject, super().to_json()
        own["lottery"] = [{"probability": p, self._outcome_word: x} for p, x in own["lottery"]]
        return {"format": 2 if self.objectives else subject.format} | subject.to_json() | own

    @property
    def _outcome_word(self) -> str:
        return "facilities" if self.has_facilities else "outcome"

    def _outcome(self, outcome: Any) -> str:
        return text.places(outcome, brief=True) if self.has_facilities else shown(outcome, short)

    def _agents(self) -> list[list[str]]:
        who = map("{:,}".format, self.counts) if self.counts else map(str, range(len(self.truth)))
        has_fields = isinstance(self.truth[0], Fields)
        columns = {"agents" if self.counts else "agent": who}
        columns["is" if has_fields else "is at"] = map(shown, self.truth)
        if self.gains:
            told = map(text.lie, self.truth, self.reports)
            columns["reports"] = told if has_fields else map(shown, self.reports)
        word = "expected utility" if self.expected_utilities else "expected cost"
        columns[word] = map(short, self.expected_utilities or self.expected_costs)
        if self.gains:
            columns["gain"] = map(short, self.gains)
        return [list(columns), *_cut([list(row) for row in zip(*columns.values())])]

    def _measured(self) -> dict[str, Measured]:
        keys = "{}_cost", "optimal_{}_cost", "{}_ratio", "optimal_{}_cost_error"
        return self.objectives or {
            name: Measured(*(getattr(self, key.format(name)) for key in keys))
            for name in ("social", "max")
        }

    def __str__(self) -> str:
        outcomes = [
            [short(p), self._outcome(x) if x or not self.has_facilities else "none"]
            for p, x in self.lottery
        ]
        head = ["probability", self._outcome_word]
        lottery = aligned([head, *_cut(outcomes)]) if outcomes else []
        totals, bounds = [["", "mechanism", "optimum", "ratio"]], []
        for name, each in self._measured().items():
            figures = [
                "-" if x is None else short(x) for x in (each.value, each.optimum, each.ratio)
            ]
            title = noun(name, maximised=each.is_maximised)
            totals.append([title, *figures[:2], "∞" if each.is_unbounded else figures[2]])
            if error := each.optimum_error:
                bounds.append(f"The optimal {title} is certified to within {rounded(error, 1)}.")
        where = text.setting(replace(self.problem, on_one_profile=False))
        return text.paragraphs(
            [f"{self.problem.subject.mechanism} ({where})"],
            text.given_line(self.given)[:1],
            [*lottery, *([f"  {self.continuous}"] if self.continuous else [])],
            aligned(self._agents()),
            aligned(totals),
            text.indented(map(for_reader, [*bounds, *self.notes])),
            [f"  {self.evidence} · one draw: {self._outcome(self.draw)}"],
        )


def _cut(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_ROWS:
        return rows
    more = [f"{len(rows) - _MOST_ROWS:,} more", for_reader("(see --json)")]
    return [*rows[:_MOST_ROWS], more + [""] * (len(rows[0]) - 2)]
