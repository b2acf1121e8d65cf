"""A proof: find the mechanism's pieces, then close every pair of them."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations_with_replacement, count, islice, tee
from pathlib import Path
from typing import Any

from misreport.experiments.accusing import Sequel, explain_failure, refute
from misreport.experiments.jobs import Inputs, Job, Steps
from misreport.experiments.options import PROFILE, SETTING, Options
from misreport.experiments.tasks import Bench, Result, Task, forget
from misreport.judge.problem import Problem, sizes_to_json
from misreport.judge.witness import Witness
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.users.failures import Failure
from misreport.model.costs import parse_cost
from misreport.model.numerals import in_full
from misreport.model.spaces import parse_space
from misreport.proof import applies, closing
from misreport.proof.queries import Case, Query
from misreport.proof.runs import Obstacle
from misreport.proof.solver import GaveUp, require_solver, solver_name
from misreport.proof.survey import Survey, survey
from misreport.results.files import replacing
from misreport.results.findings import Finding
from misreport.results.folder import digest
from misreport.results.tiny import Constant
from misreport.results.verdict import Verdict

DEFAULT_SECONDS = 300.0
MOST_AGENTS = 12
_QUESTION = ("n", "property", "coalition", "min_gain", "at", *PROFILE)
_DEFAULT_SIZES = 2
_CASES_A_TASK = 32
_SUBSTANTIAL_ATTEMPTS = 3
"""With a refutation in hand, a hard case is not worth the whole time limit."""


class Proof(Job):
    verb = "prove"
    keys = (*SETTING, *_QUESTION, "seconds", "seed", "call_seconds", "smtlib")
    campaign_keys = ("budget",)
    """A campaign's budget is for its searches. A proof has only a time limit."""
    makes = Verdict
    verdicts = ("proved", "refuted", "inconclusive")

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        require_solver()
        super().__init__(options, base, inputs)
        self.limit, self.budget = options.seconds or DEFAULT_SECONDS, math.inf
        self.parts: list[dict[str, Any]] = []
        """What was done for each value of `counts`."""
        self.floats: dict[str, str] = {}
        self.witness: dict[str, Any] | None = None
        self.substantial = False
        """Whether there is a tiny gain already, and the solver is asked for a larger one."""
        self._surveys: dict[tuple[int, ...], Survey] = {}

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        claim = mechanism.claim()
        return {
            "claimed": bool(claim and claim.implies(problem.scope().property)),
            "reads_counts": closing.reads_counts(mechanism),
            "solver": solver_name(),
        }

    def task(self, function: Callable[..., Result], name: str = "", **fields: Any) -> Task:
        return super().task(function, name, isolated=True, **fields)

    def steps(self) -> Steps[Finding]:
        chose_n = self.problem.sizes is not None
        about = yield from self.settle()
        if about is None:
            return self.finding("inconclusive", seed=self.options.seed)
        if not chose_n:
            self.problem = replace(self.problem, sizes=self.problem.scope().sizes[:_DEFAULT_SIZES])
        reason, proved, grouped = "", [], about["reads_counts"] and not self.problem.truth
        for n in self.problem.scope().sizes:
            reason = yield from self._decide(n, grouped)
            if reason or self.witness:
                break
            proved.append(n)
        fields = {
            "claimed": about["claimed"],
            "proof": self._record(about["solver"], proved, reason),
        }
        if self.witness:
            look_on = partial(self._look_on, self.problem.scope().sizes[len(proved) :], grouped)
            return (yield from refute(self, self.witness, look_on, found_by="the solver", **fields))
        if reason:
            yield from explain_failure(self)
            remarks = [] if self.failure else [f"No proof: {reason}."]
            remarks += [self._statement(range(proved[0], proved[-1] + 1))] if proved else []
            self.notes[:0] = [*remarks, "`misreport audit` can still search for a violation."]
            return self.finding("inconclusive", seed=self.options.seed, **fields)
        self.notes.insert(0, self._statement(self.problem.scope().sizes))
        return self.finding("proved", seed=self.options.seed, **fields)

    def _look_on(
        self, sizes: range, grouped: bool, _: Witness, __: tuple[Constant, ...]
    ) -> Steps[Sequel]:
        """Ask again, for substantial gains alone, at the sizes that are not proved."""
        self.substantial, self.witness, search = True, None, "none found"
        for n in sizes[: MOST_AGENTS + 1]:
            if (yield from self._decide(n, grouped)):
                search = "unfinished"
            if self.witness:
                return Sequel("found", raw=self.witness, found_by="the solver")
            if self.failure or self.seconds >= self.limit:
                return Sequel("unfinished")
        return Sequel(search)

    def _decide(self, n: int, grouped: bool) -> Steps[str]:
        """Why n is not proved; empty if it is, or if there is a witness."""
        scope = self.problem.scope()
        listings = [(1,) * n] if n <= MOST_AGENTS else _listings(scope.counts, scope.largest(n))
        if not listings:
            how = ", even with those of a row who do not lie taken as one" * bool(scope.counts)
            return f"n = {n:,} is past the limit of {MOST_AGENTS} agents{how}"
        for counts in closing.groupings(n) if grouped else listings:
            if counts not in self._surveys:
                result = yield from self._explore(counts)
                if "survey" not in result:
                    return self._trouble(result)
                self._surveys[counts] = Survey.from_json(result["survey"])
                self.evaluations += self._surveys[counts].branches
            reason = yield from self._close(self._surveys[counts])
            if reason or self.witness:
                return reason
        return ""

    def _explore(self, counts: tuple[int, ...]) -> Steps[Result]:
        # The journal may hold attempts that an earlier, shorter time limit cut off.
        for attempt in count():
            task = self.task(explore, f"explore/{counts}/{attempt}", arguments={"counts": counts})
            result = yield iter([task])
            if result is None or not result.get("cut"):
                break
        return result or {"obstacle": f"{self._out_of_time} while finding its branches"}

    def _close(self, found: Survey) -> Steps[str]:
        part: dict[str, Any] = {"n": sum(found.counts), "counts": list(found.counts)}
        part |= {"symmetry": found.symmetry, "branches": found.branches}
        part |= {"pieces": len(found.pieces), "closed": 0}
        self.parts.append(part)
        self.floats.update(found.floats)
        cases, doubt = closing.all_cases(found), ""
        for attempt in count():
            # Later attempts take longer, and should still spread over the workers.
            planned, started = tee(_chunks(cases, max(1, _CASES_A_TASK >> max(0, attempt - 1))))
            stream = (self._closing_task(found, chunk, attempt) for chunk in started)
            still_open: list[Query] = []
            for chunk in planned:
                result = yield stream
                if result is None:
                    closed = f"{part['closed']:,} cases closed"
                    return f"{self._out_of_time} at n = {part['n']}, with {closed} and more open"
                if result.get("failure"):
                    return self._trouble(result)
                for case, state in zip(chunk, result.get("states", [closing.OPEN] * len(chunk))):
                    query = self._query(found, case)
                    part["closed"] += state == closing.CLOSED
                    if state == closing.OPEN:
                        still_open.append(query)
                    if self.options.smtlib:
                        self._export(query, state)
                if "witness" in result:
                    self.witness = result["witness"]
                    return ""
                doubt = doubt or result.get("doubt", "")
            if not still_open:
                break
            if self.substantial and attempt + 1 == _SUBSTANTIAL_ATTEMPTS:
                return "some cases stayed open"
            cases = closing.retried(still_open)
        if doubt and self.problem.min_gain:
            return (
                f"it seems to pay when {doubt}, but the judge does not confirm a gain above "
                f"{in_full(self.problem.min_gain)} there, and the solver cannot rule one out"
            )
        return doubt and (
            f"in real arithmetic it seems to pay when {doubt}, but the judge does not confirm "
            "that; rounding, or the order of a set, may be the cause"
        )

    def _closing_task(self, found: Survey, cases: tuple[Case, ...], attempt: int) -> Task:
        name = f"close/{found.counts}/{attempt}/{digest([case.name for case in cases])}"
        arguments = {"found": found, "cases": cases, "attempt": attempt}
        return self.task(
            close,
            name + "/substantial" * self.substantial,
            arguments=arguments | {"substantial": self.substantial},
        )

    def _query(self, found: Survey, case: Case) -> Query:
        subject = self.problem.subject
        scope = replace(self.problem.scope(), substantial=self.substantial)
        return Query(scope, parse_cost(subject.cost), parse_space(subject.space), found, case)

    def _export(self, query: Query, state: str) -> None:
        counts, subject = query.survey.counts, self.problem.subject
        size = f"n{len(counts)}" if max(counts) == 1 else f"counts{'+'.join(map(str, counts))}"
        folder = self.base / Path(self.options.smtlib or "").expanduser()
        # A campaign sends many proofs to one folder.
        name = f"{subject.label}-{self.problem.property}-{self.key[:6]}-{size}-{query.case.name}"
        name += "-substantial" * self.substantial
        status = {closing.CLOSED: "unsat", closing.OPEN: "unknown"}.get(state, "sat")
        with replacing(folder / f"{name}.smt2", durable=False) as file:
            file.write(query.document(status))

    def _trouble(self, result: Result) -> str:
        if result.get("failure"):
            self.failure = Failure.from_json(result["failure"])
            return str(self.failure)
        return result["obstacle"]

    @property
    def _out_of_time(self) -> str:
        return f"the time limit of {self.limit:g} s (--seconds) ran out"

    def _statement(self, sizes: range) -> str:
        """The exact scope of what was proved."""
        problem, subject = self.problem, self.problem.subject
        truth = "the given true profile" if problem.truth else "every true profile"
        liars = f"coalitions of up to {problem.coalition}" if problem.coalition else "any coalition"
        told = "" if subject.design_cost == subject.cost else f" (told {subject.design_cost})"
        size = f"n = {sizes_to_json(sizes)}, k = {subject.k or 'n − 1'}"
        slack = f" up to gains of {in_full(problem.min_gain)}" if problem.min_gain else ""
        text = (
            f"Proved {problem.property}{slack} for {size}, "
            f"cost {subject.cost}{told}, space {subject.space}: {truth} and every lie"
            f"{'' if problem.property == 'sp' else f' by {liars}'}, in real arithmetic."
        )
        if any(max(part["counts"]) > 1 for part in self.parts) and problem.scope().counts:
            text += (
                " The liars of a row were taken to be its first agents, so this covers the others"
                " only if the mechanism treats the agents of one row alike."
            )
        if self.floats:
            meant = [
                f"{a} as {b}" for a, b in self.floats.items() if Fraction(float(a)) != Fraction(b)
            ]
            text += " Rounding in its floats is left out"
            text += f", reading {', '.join(meant[:4])}." if meant else "."
        return text

    def _record(self, solver: str, proved: list[int], reason: str) -> dict[str, Any]:
        totals = Counter[str]()
        for part in self.parts:
            totals.update({key: part[key] for key in ("branches", "closed")})
        symmetry = {part["symmetry"] for part in self.parts} - {"none"}
        summary = [
            f"{totals['branches']:,} branches",
            f"{totals['closed']:,} cases closed by {solver}",
        ]
        summary += [f"anonymity {how}" for how in sorted(symmetry)]
        return {
            "summary": " · ".join(summary) if self.parts else "",
            "arithmetic": "real",
            "solver": solver,
            "proved_n": proved,
            "reason": reason or None,
            "parts": list(self.parts),
            "floats": dict(self.floats),
        }


def _listings(rows: tuple[int, ...], liars: int) -> list[tuple[int, ...]]:
    """Ways to split crowded rows into single agents and a rest, which hold every coalition.

    There are none if one would be too long.
    """
    if not rows or max(len(rows), liars) >= MOST_AGENTS:
        return []
    found: dict[tuple[int, ...], None] = {}
    for homes in combinations_with_replacement(range(len(rows)), liars):
        singles = [min(homes.count(i), size) for i, size in enumerate(rows)]
        parts = tuple(x for m, size in zip(singles, rows) for x in [1] * m + [size - m] if x)
        if len(parts) > MOST_AGENTS:
            return []
        found[parts] = None
    return list(found)


def _chunks(cases: Iterable[Case], size: int) -> Iterator[tuple[Case, ...]]:
    remaining = iter(cases)
    while chunk := tuple(islice(remaining, size)):
        yield chunk


def is_provable(bench: Bench) -> Result:
    """For an audit that survived."""
    provable = applies(bench.mechanism, bench.scope)
    if not provable:
        forget()
    return {"provable": provable}


def explore(bench: Bench, counts: tuple[int, ...]) -> Result:
    try:
        return {"survey": survey(bench.mechanism, counts, bench.deadline).to_json()}
    except Obstacle as obstacle:
        forget()  # A function that keeps state may have kept a symbol.
        return {"obstacle": str(obstacle)}
    except GaveUp:
        if time.monotonic() >= bench.deadline:
            return {"cut": True}
        return {"obstacle": "the solver could not tell whether one of its branches is ever taken"}


def close(
    bench: Bench, found: Survey, cases: tuple[Case, ...], attempt: int, substantial: bool = False
) -> Result:
    scope = replace(bench.scope, substantial=substantial)
    return closing.close(bench.mechanism, scope, found, cases, attempt, bench.deadline)
