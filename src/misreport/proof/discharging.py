"""Discharging cases: each is closed, as holding no violation, or gives the judge a deviation."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism
from misreport.model.locations import shown
from misreport.model.profiles import Deviation
from misreport.proof.coverage import given_in_words
from misreport.proof.declared.queries import ModelQuery
from misreport.proof.paths import Paths
from misreport.proof.queries import Query
from misreport.proof.questions import ProofCase, Question
from misreport.proof.solver import GaveUp, Solution, Solver
from misreport.proof.symbolic.execution import formulas_of
from misreport.spaces.product.formulas import FieldFormulas

CLOSED, OPEN, DOUBTFUL, REFUTED = "closed", "open", "doubtful", "refuted"
_LINEAR_EFFORT = 20_000_000
_NONLINEAR_EFFORT = 100_000
"""The solver's steps for a first attempt at a linear case, and at a nonlinear one."""
_SIDE_EFFORT = 300_000
"""The steps for a question that only saves time or tidies a witness."""
_OUTLINE_EFFORT = 3_000_000
"""The steps for a question on the linear facts about Euclidean distances."""
_BY_CELLS = 2
"""Attempt 0 takes a case whole, attempt 1 by matchings, and the later ones by cells too."""


def all_cases(paths: Paths, liars: float = math.inf) -> Iterator[ProofCase]:
    """The pairs of pieces, but for those whose forms differ in more reports than can be lies."""
    # Sorted reports do not say whose they are, so there a form counts wherever it stands.
    forms = [
        Counter(piece.forms if paths.anonymous else enumerate(piece.forms))
        for piece in paths.pieces
    ]
    for (i, before), (j, after) in product(enumerate(forms), repeat=2):
        if not (before and after) or (before - after).total() <= liars:
            yield ProofCase(i, j)


def retried(queries: Iterable[Question]) -> Iterator[ProofCase]:
    """Open cases, for the next round. Splitting pays only where the arithmetic is nonlinear."""
    for query in queries:
        whole = query.linear or query.case.matching is not None
        yield from [query.case] if whole else query.split()


def discharge(
    mechanism: Mechanism,
    scope: Scope,
    paths: Paths,
    cases: Iterable[ProofCase],
    attempt: int,
    deadline: float,
) -> dict[str, Any]:
    """A state for each case, up to the first witness.

    Effort is rationed and grows with `attempt`, so that a hard case never hides an easy violation.
    """
    solver, judge = Solver(deadline), Judge(mechanism, scope)
    states: list[str] = []
    result: dict[str, Any] = {"states": states}
    game = mechanism.game
    formulas = FieldFormulas(game.space).whole if paths.model else formulas_of(game)
    for case in cases:
        query = ModelQuery(scope, paths, case) if paths.model else Query(scope, game, paths, case)
        try:
            deviations = [query.deviation(x, formulas) for x in _violations(solver, query, attempt)]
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
        truth, reports = (", ".join(map(shown, x)) for x in (deviation.truth, deviation.reports))
        result.setdefault("doubt", f"({truth}) report ({reports}){given_in_words(deviation.truth)}")
        result.setdefault("outlined", query.is_outlined)
    return result


def _stretched(mechanism: Mechanism, scope: Scope, deviation: Deviation) -> Deviation:
    """For a rule with no scale of its own: the same picture, large enough for its gain to count."""
    witness = Judge(mechanism, replace(scope, min_gain=Fraction(0))).confirm(deviation)
    gain = witness and witness.deciding_gain(scope.property)
    factor = scope.min_gain // gain + 1 if gain else 1
    return deviation.moved({x: x * factor for x in deviation.numbers})


def _violations(solver: Solver, query: Question, attempt: int) -> list[Solution]:
    """What the solver takes for violations, the tidier first. Empty only if there is none."""
    if not query.linear:
        values = _nonlinear(solver, query, attempt)
        return [] if values is None else [values]
    values, tidy = solver.solve(query.script(), True, _LINEAR_EFFORT << attempt), []
    effort = _OUTLINE_EFFORT if query.is_outlined else _SIDE_EFFORT
    for script in query.tidy_scripts() if values is not None else ():
        with suppress(GaveUp):
            tidy.append(solver.solve(script, True, effort))
    return [found for found in (*tidy, values) if found is not None]


def _nonlinear(solver: Solver, query: Question, attempt: int) -> Solution | None:
    script, outline = query.script(), query.script(relaxed=True)
    effort = _OUTLINE_EFFORT << attempt if query.has_linear_pieces else _SIDE_EFFORT
    with suppress(GaveUp):
        if solver.solve(outline, True, effort) is None:
            return None
    # A case yields sooner to another order of the unknowns than to more effort.
    effort = _NONLINEAR_EFFORT << attempt // 4
    for scale in query.scales:
        fixed = f"\n(assert {scale})"
        if attempt < _BY_CELLS:
            values = solver.solve(script + fixed, False, effort)
        else:
            seed = attempt - _BY_CELLS
            values = solver.solve_by_cells(script + fixed, outline + fixed, effort, seed)
        if values is not None:
            return values
    return None
