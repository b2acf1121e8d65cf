"""Spaces and expected costs in SMT-LIB."""

from fractions import Fraction
from functools import reduce

from misreport.model.costs import (
    LINEAR,
    ConvexExponential,
    Cost,
    Exponential,
    Logarithmic,
    Piecewise,
    Power,
    Radius,
)
from misreport.model.spaces import Space
from misreport.proof.following import Formula
from misreport.proof.runs import Obstacle
from misreport.proof.smtlib import definition, numeral, plus, product, variables


def encodable(cost: Cost, lottery: Formula) -> Cost:
    """A cost that can be written down, and that ranks such lotteries as the given one does."""
    if isinstance(cost, Piecewise | Radius):
        return cost
    # Between sure outcomes, every strictly increasing cost prefers the nearer facility.
    sure = len(lottery.outcomes) == 1 and lottery.outcomes[0][1]
    if sure and isinstance(cost, Power | Exponential | Logarithmic | ConvexExponential):
        return LINEAR
    raise Obstacle(f"the cost {cost} is not piecewise linear, so the solver cannot express it")


def bounds(space: Space, name: str) -> list[str]:
    below = "<" if space.circular else "<="
    lower = [] if space.lo is None else [f"(>= {name} {numeral(space.lo)})"]
    return lower + ([] if space.hi is None else [f"({below} {name} {numeral(space.hi)})"])


def basics(cost: Cost, space: Space) -> list[str]:
    """Defines `least`, `distance` and `cost`."""
    gap = "(ite (< a b) (- b a) (- a b))"
    distance = f"(least {gap} (- {numeral(space.hi)} {gap}))" if space.circular else gap
    return [
        definition("least", "ab", "Real", "(ite (< a b) a b)"),
        definition("distance", "ab", "Real", distance),
        definition("cost", "d", "Real", _cost(cost)),
    ]


def _cost(cost: Cost) -> str:
    if isinstance(cost, Radius):
        return f"(ite (> d {numeral(cost.radius)}) 1.0 0.0)"
    assert isinstance(cost, Piecewise)
    body = ""
    for start, slope in zip((Fraction(0), *cost.kinks), cost.slopes):
        line = plus([numeral(cost.exact(start) - slope * start), product([numeral(slope), "d"])])
        body = f"(ite (< d {numeral(start)}) {body} {line})" if body else line
    return body


def payment(name: str, lottery: Formula, cost: Cost, entries: int) -> list[str]:
    """Defines `name`, the expected cost at a location times `name_scale`, from the reports."""
    parts = []
    for weight, facilities in lottery.outcomes:
        if facilities:
            distances = [f"(distance at {facility})" for facility in facilities]
            paid = f"(cost {reduce(lambda a, b: f'(least {a} {b})', distances)})"
        else:
            # Where there is no such cost, the outcome was shown to have probability 0.
            paid = numeral(cost.unserved or 0)
        parts.append(product([weight, paid]))
    reports = variables("x", entries)
    return [
        definition(name, ["at", *reports], "Real", plus(parts)),
        definition(f"{name}_scale", reports, "Real", lottery.scale),
    ]
