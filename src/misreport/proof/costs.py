"""The model in SMT-LIB: where agents can be, and what they expect to pay."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

from misreport.model.costs import LINEAR, Cost, Piecewise, Radius
from misreport.model.formulas import SpaceFormulas
from misreport.model.model import Model
from misreport.numeric.smtlib import definition, every, numeral, plus, product, some
from misreport.proof.symbolic.allow_list import is_built_in
from misreport.proof.symbolic.answers import LotteryFormula
from misreport.proof.symbolic.execution import formulas_of
from misreport.proof.symbolic.runs import Obstacle


def encodable(model: Model, lottery: LotteryFormula) -> Cost:
    """A cost that can be written down, and that ranks such lotteries as the model's does."""
    cost = model.cost
    if formulas_of(model).is_squared and not (lottery.is_sure or lottery.linear):
        raise Obstacle(
            "under the norm 2 it returns a lottery that is not linear in the reports; such "
            "lotteries can be decided with --norm 1 and --norm inf"
        )
    if type(cost) in (Piecewise, Radius):  # A subclass may have another formula.
        return cost
    # Between sure outcomes, every strictly increasing cost prefers the nearer facility.
    if lottery.is_sure and is_built_in(cost) and cost.increasing:
        return LINEAR
    raise Obstacle(f"the cost {cost} is not piecewise linear, so the solver cannot express it")


def inside(formulas: SpaceFormulas, vector: Sequence[str]) -> str:
    """A formula that holds just where the terms are the vector of a location."""
    return some(every(formulas.bounds(form, vector)) for form in range(len(formulas.forms)))


def basics(formulas: SpaceFormulas, cost: Cost, *, outlined: bool = False) -> list[str]:
    """Defines `least`, `most`, `distance` and `cost`. The cost is one that `encodable` gave.

    If `outlined`, the distance is an unknown function, and `facts` is defined to be asserted of it.
    """
    a, b, c = map(formulas.names, "abc")
    distance = [definition("distance", [*a, *b], "Real", formulas.distance)]
    if outlined:
        near, far = (f"(distance {' '.join([*a, *other])})" for other in (b, c))
        facts = f"(let ((near {near}) (far {far})) {formulas.facts})"
        distance = [
            f"(declare-fun distance ({' '.join(['Real'] * 2 * len(a))}) Real)",
            definition("facts", [*a, *b, *c], "Bool", facts),
        ]
    return [
        definition("least", "ab", "Real", "(ite (< a b) a b)"),
        definition("most", "ab", "Real", "(ite (< a b) b a)"),
        *distance,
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
    name: str,
    lottery: LotteryFormula,
    cost: Cost,
    formulas: SpaceFormulas,
    entries: int,
    extreme: str = "",
) -> list[str]:
    """Defines `name`, the expected cost at a location times `name_scale`, from the reports.

    With `extreme`, it is the `least` or the `most` that any outcome costs.
    """
    at, reports = formulas.names("at"), formulas.names("x", entries)
    paid = [_paid(" ".join(at), facilities, cost) for _, facilities in lottery.outcomes]
    if extreme:
        body, scale = _folded(extreme, paid), "1.0"
    else:
        body = plus(product([weight, each]) for (weight, _), each in zip(lottery.outcomes, paid))
        scale = lottery.scale
    return [
        definition(name, [*at, *reports], "Real", body),
        definition(f"{name}_scale", reports, "Real", scale),
    ]


def _paid(at: str, facilities: tuple[str, ...], cost: Cost) -> str:
    """What an agent at `at` pays for one outcome: `Nearest.cost`, as a term."""
    if not facilities:
        # Where there is no such cost, the outcome was shown to have probability 0.
        return numeral(cost.unserved or 0)
    return f"(cost {_folded('least', [f'(distance {at} {each})' for each in facilities])})"


def roots_differ_by(larger: str, smaller: str, gap: str) -> str:
    """That √larger − √smaller exceeds both `gap` and 0, without a root."""
    rest = f"(- {larger} {smaller} (* {gap} {gap}))"
    far = f"(and (> {rest} 0.0) (> (* {rest} {rest}) (* 4.0 {gap} {gap} {smaller})))"
    return f"(and (> {larger} {smaller}) (or (<= {gap} 0.0) {far}))"


def _folded(function: str, terms: list[str]) -> str:
    return reduce(lambda a, b: f"({function} {a} {b})", terms)
