"""Finding every branch of a mechanism, by taking each decision both ways."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from misreport.proof.following import Follower, Formula
from misreport.proof.runs import Obstacle, Run, Step
from misreport.proof.smtlib import variables
from misreport.proof.solver import Solver


@dataclass(frozen=True)
class Region:
    """The reports at which all the conditions hold. `point` is one of them."""

    conditions: tuple[str, ...]
    point: tuple[Fraction, ...]
    linear: bool = True

    def given(self, step: Step) -> "Region":
        return Region((*self.conditions, step.formula), self.point, self.linear and step.linear)


@dataclass(frozen=True)
class Branch:
    region: Region
    lottery: Formula


def branches(
    follower: Follower, solver: Solver, within: Region, order: Sequence[int]
) -> Iterator[Branch]:
    """Branches that together cover the region: a side is left out only if it is shown empty."""
    names = variables("x", len(order))
    # Breadth first, so that an obstacle near the root is met at once.
    pending: deque[tuple[Region, list[Step]]] = deque([(within, [])])
    while pending:
        region, prefix = pending.popleft()
        solver.check_time()
        run = Run(region.point, prefix)
        lottery = follower.follow(run, order)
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
                model = solver.point(other.conditions, names, other.linear)
                if model is not None:
                    pending.append((replace(other, point=tuple(model[x] for x in names)), route))
                    region = region.given(step)
        yield Branch(region, lottery)
