"""Closing cases: each is shown to hold no violation, or gives the judge a deviation."""

from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise, product
from typing import Any

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism
from misreport.model.numerals import in_full
from misreport.proof.library import is_understood
from misreport.proof.queries import Case, Query
from misreport.proof.solver import GaveUp, Solver
from misreport.proof.survey import Survey

CLOSED, OPEN, DOUBTFUL, REFUTED = "closed", "open", "doubtful", "refuted"
_LINEAR_EFFORT = 20_000_000
_NONLINEAR_EFFORT = 100_000


def reads_counts(mechanism: Mechanism) -> bool:
    """Whether two agents behind one report might be treated unlike two equal reports."""
    return mechanism.takes_counts and not is_understood(mechanism)


def groupings(n: int) -> Iterator[tuple[int, ...]]:
    """Every value of `counts` for n agents, from one agent a report to one report for all."""
    for cuts in range(n - 1, -1, -1):
        for places in combinations(range(1, n), cuts):
            yield tuple(b - a for a, b in pairwise((0, *places, n)))


def all_cases(survey: Survey) -> Iterator[Case]:
    pieces = range(len(survey.pieces))
    return (Case(truth, reports) for truth, reports in product(pieces, pieces))


def retried(queries: Iterable[Query]) -> Iterator[Case]:
    """Open cases, for the next round. Splitting pays only where the arithmetic is nonlinear."""
    for query in queries:
        whole = query.linear or query.case.matching is not None
        yield from [query.case] if whole else query.split()


def close(
    mechanism: Mechanism,
    scope: Scope,
    survey: Survey,
    cases: Iterable[Case],
    attempt: int,
    deadline: float,
) -> dict[str, Any]:
    """A state for each case, up to the first witness.

    Each attempt allows twice the effort, so that a hard case never hides an easy violation.
    """
    solver, judge = Solver(deadline), Judge(mechanism, scope)
    states: list[str] = []
    result: dict[str, Any] = {"states": states}
    for case in cases:
        query = Query(scope, mechanism.cost, mechanism.space, survey, case)
        effort = (_LINEAR_EFFORT if query.linear else _NONLINEAR_EFFORT) << attempt
        try:
            model = solver.solve(query.script(), query.linear, effort, max(0, attempt - 1))
        except GaveUp:
            states.append(OPEN)
            continue
        if model is None:
            states.append(CLOSED)
            continue
        deviation = query.deviation(model)
        if witness := judge.confirm(deviation):
            states.append(REFUTED)
            return result | {"witness": witness.to_json()}
        states.append(DOUBTFUL)
        truth, reports = (", ".join(map(in_full, x)) for x in (deviation.truth, deviation.reports))
        result.setdefault("doubt", f"({truth}) report ({reports})")
    return result
