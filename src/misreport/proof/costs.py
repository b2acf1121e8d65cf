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
    """Defines `least`, `most`, `distance` and `cost`."""
    gap = "(ite (< a b) (- b a) (- a b))"
    distance = f"(least {gap} (- {numeral(space.hi)} {gap}))" if space.circular else gap
    return [
        definition("least", "ab", "Real", "(ite (< a b) a b)"),
        definition("most", "ab", "Real", "(ite (< a b) b a)"),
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


def payment(name: str, lottery: Formula, cost: Cost, entries: int, extreme: str = "") -> list[str]:
    """Defines `name`, the expected cost at a location times `name_scale`, from the reports.

    With `extreme`, it is the `least` or the `most` that any outcome costs.
    """
    paid = [_paid(facilities, cost) for _, facilities in lottery.outcomes]
    if extreme:
        body, scale = _folded(extreme, paid), "1.0"
    else:
        body = plus(product([weight, each]) for (weight, _), each in zip(lottery.outcomes, paid))
        scale = lottery.scale
    reports = variables("x", entries)
    return [
        definition(name, ["at", *reports], "Real", body),
        definition(f"{name}_scale", reports, "Real", scale),
    ]


def _paid(facilities: tuple[str, ...], cost: Cost) -> str:
    if not facilities:
        # Where there is no such cost, the outcome was shown to have probability 0.
        return numeral(cost.unserved or 0)
    return f"(cost {_folded('least', [f'(distance at {at})' for at in facilities])})"


def _folded(function: str, terms: list[str]) -> str:
    return reduce(lambda a, b: f"({function} {a} {b})", terms)
