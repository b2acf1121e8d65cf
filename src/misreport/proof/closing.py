"""Closing cases: each is shown to hold no violation, or gives the judge a deviation."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise, product
from typing import Any

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism
from misreport.model.numerals import in_full
from misreport.model.profiles import Deviation
from misreport.proof.library import is_understood
from misreport.proof.queries import Case, Query
from misreport.proof.solver import GaveUp, Model, Solver
from misreport.proof.survey import Survey

CLOSED, OPEN, DOUBTFUL, REFUTED = "closed", "open", "doubtful", "refuted"
_LINEAR_EFFORT = 20_000_000
_NONLINEAR_EFFORT = 100_000
_SIDE_EFFORT = 300_000
_BY_CELLS = 2
"""Attempt 0 takes a case whole, attempt 1 by matchings, and the later ones by cells too."""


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

    Effort is rationed and grows with `attempt`, so that a hard case never hides an easy violation.
    """
    solver, judge = Solver(deadline), Judge(mechanism, scope)
    states: list[str] = []
    result: dict[str, Any] = {"states": states}
    for case in cases:
        query = Query(scope, mechanism.cost, mechanism.space, survey, case)
        try:
            deviations = _violations(solver, query, attempt)
        except GaveUp:
            states.append(OPEN)
            continue
        if not deviations:
            states.append(CLOSED)
            continue
        if query.is_normalised and scope.min_gain:
            deviations = [_stretched(mechanism, scope, deviation) for deviation in deviations]
        for deviation in deviations:
            if witness := judge.confirm(deviation):
                states.append(REFUTED)
                return result | {"witness": witness.to_json()}
        states.append(DOUBTFUL)
        truth, reports = (", ".join(map(in_full, x)) for x in (deviation.truth, deviation.reports))
        result.setdefault("doubt", f"({truth}) report ({reports})")
    return result


def _stretched(mechanism: Mechanism, scope: Scope, deviation: Deviation) -> Deviation:
    """For a rule with no scale of its own: the same picture, large enough for its gain to count."""
    witness = Judge(mechanism, replace(scope, min_gain=Fraction(0))).confirm(deviation)
    gain = witness and witness.deciding_gain(scope.property)
    factor = scope.min_gain // gain + 1 if gain else 1
    return deviation.moved({x: x * factor for x in (*deviation.truth, *deviation.reports)})


def _violations(solver: Solver, query: Query, attempt: int) -> list[Deviation]:
    """What the solver takes for violations, the tidier first. Empty only if there is none."""
    if not query.linear:
        model = _nonlinear(solver, query, attempt)
        return [] if model is None else [query.deviation(model)]
    model, tidy = solver.solve(query.script(), True, _LINEAR_EFFORT << attempt), None
    if model is not None:
        with suppress(GaveUp):
            tidy = solver.solve(query.tidy_script(), True, _SIDE_EFFORT)
    return [query.deviation(found) for found in (tidy, model) if found is not None]


def _nonlinear(solver: Solver, query: Query, attempt: int) -> Model | None:
    script, outline = query.script(), query.script(relaxed=True)
    with suppress(GaveUp):
        if solver.solve(outline, True, _SIDE_EFFORT) is None:
            return None
    # A case yields sooner to another order of the unknowns than to more effort.
    effort = _NONLINEAR_EFFORT << attempt // 4
    for scale in query.scales:
        fixed = f"\n(assert {scale})"
        if attempt < _BY_CELLS:
            model = solver.solve(script + fixed, False, effort)
        else:
            model = solver.solve_by_cells(
                script + fixed, outline + fixed, effort, attempt - _BY_CELLS
            )
        if model is not None:
            return model
    return None
