"""What a mechanism does on one profile."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from misreport.judge.problem import Problem
from misreport.model.locations import shown
from misreport.model.stored import Exact, Locations, Stored, Unstored, omitted_if
from misreport.numeric.numerals import short
from misreport.results.ratio import error_note
from misreport.results.reporting import text
from misreport.results.reporting.escape import aligned
from misreport.wording import for_reader

_MOST_ROWS = 30


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(Stored, text.Printed):
    """Numbers are Fractions: exact where rational, else to 20 digits."""

    problem: Unstored[Problem]
    truth: Locations
    reports: Locations
    lottery: tuple[tuple[Exact, Locations], ...]
    """(probability, facilities) pairs."""
    continuous: str | None
    """The rest of the lottery, where it has a density."""
    expected_costs: tuple[Exact, ...]
    gains: tuple[Exact, ...] | None
    """Against telling the truth; None if everyone does."""
    social_cost: Exact
    max_cost: Exact | None
    optimal_social_cost: Exact | None
    optimal_max_cost: Exact | None
    social_ratio: Exact | None
    max_ratio: Exact | None
    draw: Locations
    """One outcome, drawn with the seed."""
    evidence: str
    notes: tuple[str, ...]
    counts: Annotated[tuple[int, ...], omitted_if(())] = ()
    """The agents in each entry, if any has several. Costs and gains are those of one agent."""
    optimal_social_cost_error: Annotated[Exact | None, omitted_if(None)] = None
    optimal_max_cost_error: Annotated[Exact | None, omitted_if(None)] = None
    """Where an optimum is not exact: the true one is certainly no more than this below it."""

    def to_json(self) -> dict[str, Any]:
        subject, own = self.problem.subject, super().to_json()
        own["lottery"] = [{"probability": p, "facilities": fs} for p, fs in own["lottery"]]
        return {"format": subject.format} | subject.to_json() | own

    def __str__(self) -> str:
        outcomes = [
            [short(p), text.places(fs, brief=True) if fs else "none"] for p, fs in self.lottery
        ]
        lottery = aligned([["probability", "facilities"], *_cut(outcomes)]) if outcomes else []
        who = map("{:,}".format, self.counts) if self.counts else map(str, range(len(self.truth)))
        columns = {"agents" if self.counts else "agent": who, "is at": map(shown, self.truth)}
        if self.gains:
            columns["reports"] = map(shown, self.reports)
        columns["expected cost"] = map(short, self.expected_costs)
        if self.gains:
            columns["gain"] = map(short, self.gains)
        objectives = [
            ("social cost", self.social_cost, self.optimal_social_cost, self.social_ratio),
            ("max cost", self.max_cost, self.optimal_max_cost, self.max_ratio),
        ]
        totals = [[name, *("-" if x is None else short(x) for x in xs)] for name, *xs in objectives]
        errors = {"social": self.optimal_social_cost_error, "max": self.optimal_max_cost_error}
        bounds = [error_note(name, error) for name, error in errors.items() if error]
        where = text.setting(replace(self.problem, on_one_profile=False))
        return text.paragraphs(
            [f"{self.problem.subject.mechanism} ({where})"],
            [*lottery, *([f"  {self.continuous}"] if self.continuous else [])],
            aligned([list(columns), *_cut([list(row) for row in zip(*columns.values())])]),
            aligned([["", "mechanism", "optimum", "ratio"], *totals]),
            text.indented(map(for_reader, [*bounds, *self.notes])),
            [f"  {self.evidence} · one draw: {text.places(self.draw, brief=True)}"],
        )


def _cut(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_ROWS:
        return rows
    more = [f"{len(rows) - _MOST_ROWS:,} more", for_reader("(see --json)")]
    return [*rows[:_MOST_ROWS], more + [""] * (len(rows[0]) - 2)]
