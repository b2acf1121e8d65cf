"""The model in SMT-LIB: where agents can be, and what they expect to pay."""

from fractions import Fraction
from functools import reduce

from misreport.model.costs import LINEAR, Cost, Piecewise, Radius
from misreport.model.model import Model
from misreport.numeric.smtlib import definition, numeral, plus, product, variables
from misreport.proof.symbolic.allow_list import is_built_in
from misreport.proof.symbolic.execution import LotteryFormula, formulas_of
from misreport.proof.symbolic.runs import Obstacle


def encodable(cost: Cost, lottery: LotteryFormula) -> Cost:
    """A cost that can be written down, and that ranks such lotteries as the given one does."""
    if type(cost) in (Piecewise, Radius):  # A subclass may have another formula.
        return cost
    # Between sure outcomes, every strictly increasing cost prefers the nearer facility.
    sure = len(lottery.outcomes) == 1 and lottery.outcomes[0][1]
    if sure and is_built_in(cost) and cost.increasing:
        return LINEAR
    raise Obstacle(f"the cost {cost} is not piecewise linear, so the solver cannot express it")


def bounds(model: Model, name: str) -> list[str]:
    """Formulas that hold just where the unknown of this name is in the space."""
    return [f"({relation} {name} {numeral(end)})" for relation, end in formulas_of(model).bounds]


def basics(model: Model, cost: Cost) -> list[str]:
    """Defines `least`, `most`, `distance` and `cost`. The cost is one that `encodable` gave."""
    return [
        definition("least", "ab", "Real", "(ite (< a b) a b)"),
        definition("most", "ab", "Real", "(ite (< a b) b a)"),
        definition("distance", "ab", "Real", formulas_of(model).distance),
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


def payment(
    name: str, lottery: LotteryFormula, cost: Cost, entries: int, extreme: str = ""
) -> list[str]:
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
    """What an agent at `at` pays for one outcome: `Nearest.cost`, as a term."""
    if not facilities:
        # Where there is no such cost, the outcome was shown to have probability 0.
        return numeral(cost.unserved or 0)
    return f"(cost {_folded('least', [f'(distance at {at})' for at in facilities])})"


def _folded(function: str, terms: list[str]) -> str:
    return reduce(lambda a, b: f"({function} {a} {b})", terms)
