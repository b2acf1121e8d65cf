"""Finding every branch of some code that runs on symbols."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

from misreport.numeric.smtlib import variables
from misreport.proof.solver import Solver
from misreport.proof.symbolic.runs import Decision, Obstacle, SymbolicRun

_Result = TypeVar("_Result")

MOST_BRANCHES = 50_000
"""The cases are pairs of pieces, so with more than this they could never be discharged."""


@dataclass(frozen=True)
class Region:
    """The reports at which all the conditions hold. `point` is one of them."""

    conditions: tuple[str, ...]
    point: tuple[Fraction, ...]
    linear: bool = True
    forms: tuple[int, ...] = ()
    """That of each report, in a space that has several."""

    def given(self, step: Decision) -> "Region":
        conditions = (*self.conditions, step.formula)
        return Region(conditions, self.point, self.linear and step.linear, self.forms)


def branches(
    execute: Callable[[SymbolicRun], _Result], solver: Solver, within: Region
) -> Iterator[tuple[Region, _Result]]:
    """Branches that together cover the region: a side is left out only if it is shown empty."""
    names = variables("x", len(within.point))
    # Breadth first, so that an obstacle near the root is met at once.
    pending: deque[tuple[Region, list[Decision]]] = deque([(within, [])])
    while pending:
        region, prefix = pending.popleft()
        solver.check_time()
        run = SymbolicRun(region.point, prefix)
        result = execute(run)
        if run.steps[: len(prefix)] != prefix:
            raise Obstacle(
                "it does not take the same branch twice"
                if region.linear
                else "one of its branches may hold only irrational reports"
            )
        for i, step in enumerate(run.steps[len(prefix) :], len(prefix)):
            route = [*run.steps[:i], step.flipped()]
            if step.is_choice:
                pending.append((region, route))
            elif step.formula not in region.conditions:
                other = region.given(step.flipped())
                solution = solver.point(other.conditions, names, other.linear)
                if solution is not None:
                    point = tuple(solution[x] for x in names)
                    pending.append((replace(other, point=point), route))
                    region = region.given(step)
        yield region, result


def in_order(first: Sequence[str], second: Sequence[str]) -> str:
    """As tuples are ordered: by the first number in which they differ."""
    *leading, last = zip(first, second)
    formula = f"(<= {last[0]} {last[1]})"
    for a, b in reversed(leading):
        formula = f"(and (<= {a} {b}) (or (< {a} {b}) {formula}))"
    return formula
