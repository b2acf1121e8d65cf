"""What a mechanism does on one profile."""

from dataclasses import dataclass, fields, replace
from fractions import Fraction
from html import escape
from typing import Any

from misreport.judge.problem import Problem
from misreport.model.numerals import in_full, short
from misreport.results import text
from misreport.results.findings import FORMAT
from misreport.results.plain import aligned, printable
from misreport.wording import for_reader

_MOST_ROWS = 30


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation:
    """Numbers are Fractions: exact where rational, else to 20 digits."""

    problem: Problem
    truth: tuple[Fraction, ...]
    reports: tuple[Fraction, ...]
    lottery: tuple[tuple[Fraction, tuple[Fraction, ...]], ...]
    """(probability, facilities) pairs."""
    continuous: str | None
    """The rest of the lottery, where it has a density."""
    expected_costs: tuple[Fraction, ...]
    gains: tuple[Fraction, ...] | None
    """Against telling the truth; None if everyone does."""
    social_cost: Fraction
    max_cost: Fraction | None
    optimal_social_cost: Fraction | None
    optimal_max_cost: Fraction | None
    social_ratio: Fraction | None
    max_ratio: Fraction | None
    draw: tuple[Fraction, ...]
    """One outcome, drawn with the seed."""
    evidence: str
    notes: tuple[str, ...]
    counts: tuple[int, ...] = ()
    """The agents in each entry, if any has several. Costs and gains are those of one agent."""

    def to_json(self) -> dict[str, Any]:
        own = {f.name: _plain(getattr(self, f.name)) for f in fields(self) if f.name != "problem"}
        if not self.counts:
            del own["counts"]
        own["lottery"] = [{"probability": p, "facilities": fs} for p, fs in own["lottery"]]
        return {"format": FORMAT} | self.problem.subject.to_json() | own

    def __str__(self) -> str:
        outcomes = [
            [short(p), text.places(fs, brief=True) if fs else "none"] for p, fs in self.lottery
        ]
        lottery = aligned([["probability", "facilities"], *_cut(outcomes)]) if outcomes else []
        who = map("{:,}".format, self.counts) if self.counts else map(str, range(len(self.truth)))
        columns = {"agents" if self.counts else "agent": who, "is at": map(in_full, self.truth)}
        if self.gains:
            columns["reports"] = map(in_full, self.reports)
        columns["expected cost"] = map(short, self.expected_costs)
        if self.gains:
            columns["gain"] = map(short, self.gains)
        objectives = [
            ("social cost", self.social_cost, self.optimal_social_cost, self.social_ratio),
            ("max cost", self.max_cost, self.optimal_max_cost, self.max_ratio),
        ]
        totals = [[name, *("-" if x is None else short(x) for x in xs)] for name, *xs in objectives]
        where = text.setting(replace(self.problem, on_one_profile=False))
        blocks = [
            [printable(f"{self.problem.subject.mechanism} ({where})")],
            [*lottery, *([f"  {self.continuous}"] if self.continuous else [])],
            aligned([list(columns), *_cut([list(row) for row in zip(*columns.values())])]),
            aligned([["", "mechanism", "optimum", "ratio"], *totals]),
            [f"  {printable(for_reader(note))}" for note in self.notes],
            [f"  {self.evidence} · one draw: {text.places(self.draw, brief=True)}"],
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def _cut(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_ROWS:
        return rows
    more = [
        f"{len(rows) - _MOST_ROWS:,} more",
        for_reader("(see --json)"),
        *[""] * (len(rows[0]) - 2),
    ]
    return [*rows[:_MOST_ROWS], more]


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Fraction) else value
