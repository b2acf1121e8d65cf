"""A model's cost as a term, for each shape of outcome that the rule returns."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from misreport.declared.built_in import Capacitated, Farthest, Nearest, Obnoxious
from misreport.declared.preferences import DeclaredPreferences
from misreport.mechanisms.adapter.modelled import ModelledMechanism
from misreport.model.costs import LINEAR, Piecewise, Power, Radius
from misreport.model.locations import Location
from misreport.numeric.smtlib import declarations, every, some, variables
from misreport.proof.branches import Region
from misreport.proof.declared.code import blamed
from misreport.proof.declared.execution import ModelExecutor
from misreport.proof.declared.members import FollowedMember, Leaf, as_term
from misreport.proof.declared.regions import KNOWN, starts
from misreport.proof.declared.shapes import Shape
from misreport.proof.paths import Piece
from misreport.proof.questions import equal
from misreport.proof.solver import GaveUp, Solver
from misreport.proof.symbolic import roots, symbols
from misreport.proof.symbolic.allow_list import is_built_in
from misreport.proof.symbolic.runs import Obstacle
from misreport.proof.terms import Payer, Price

_EFFORT = 2_000_000
"""The solver's steps for showing that the rule never leads the cost to where it fails."""
_OF_ONE_DISTANCE = (Nearest, Obnoxious, Farthest, Capacitated)
"""In these models an agent's lot is the cost of a single distance."""
_Trees = list[tuple[Region, list[Leaf]]]


class Pricing:
    """The outcome's numbers are left free, so one term serves every branch of the rule."""

    def __init__(
        self, executor: ModelExecutor, cost: FollowedMember, pieces: Sequence[Piece], solver: Solver
    ):
        self._executor, self._cost, self._pieces, self._solver = executor, cost, pieces, solver
        is_sure = all(piece.lottery.is_sure for piece in pieces)
        self._preferences, self._n = priced_by(executor.mechanism, is_sure), len(executor.counts)
        self.is_ordinal = self._preferences is not executor.mechanism.game.preferences
        self._width = executor.formulas.width
        self._count = 1 if self._preferences.is_separable else self._n
        """The agents that the cost sees."""
        self._starts = list(starts(executor.fields, solver, self._count))

    def payers(self) -> tuple[Payer, ...]:
        return tuple(map(self._payer, range(1 if self._preferences.impersonal else self._n)))

    def _payer(self, i: int) -> Payer:
        shapes = self._executor.shapes
        trees = {key: self._trees(i, shape) for key, shape in shapes.items()}
        values = [x.value for each in trees.values() for _, leaves in each for x in leaves]
        values = [value for value in values if type(value) is not Obstacle]
        factor, sides = "", 0
        if any(type(value) is roots.Root for value in values):
            factor = self._root_factor(values)
            weights = {tuple(w for w, _ in symbols.squares_in(_under(x))) for x in values}
            sides = len(weights.pop()) if len(weights) == 1 else 0
        prices = {key: self._price(shapes[key], each, sides) for key, each in trees.items()}
        return Payer(prices, factor)

    def _trees(self, i: int, shape: Shape) -> _Trees:
        call = partial(cost_at, self._preferences, i, shape)
        each = (replace(x, point=x.point + (Fraction(0),) * shape.slots) for x in self._starts)
        excuse = partial(self._require_unreached, i, shape)
        return [
            (start, self._cost.leaves(self._solver, call, self._count, start, excuse))
            for start in each
        ]

    def _price(self, shape: Shape, trees: _Trees, sides: int) -> Price:
        def term(part: Callable[[Any], Any]) -> str:
            def text(value: Any) -> str:
                return "0.0" if type(value) is Obstacle else symbols.text(part(value))

            return as_term(trees, text, self._width)

        def side(j: int, value: Any) -> Any:
            return symbols.squares_in(_under(value))[j][1]

        linear = all(
            x.region.linear and (type(x.value) is Obstacle or symbols.degree(_under(x.value)) <= 1)
            for _, leaves in trees
            for x in leaves
        )
        unknowns = self._count * self._width + shape.slots
        parts = tuple(term(partial(side, j)) for j in range(sides))
        return Price(term(_under), unknowns, linear, parts)

    def _root_factor(self, values: list[Any]) -> str:
        """Sure outcomes can be compared by what is under the root, if nothing else varies."""
        found, own = set(), self._count * self._width
        for value in values:
            outside: Sequence[Any] = (
                roots.parts_of(value)[:2] if type(value) is roots.Root else (None,)
            )
            is_fixed = all(type(x) is symbols.Symbol and symbols.uses_only(x, own) for x in outside)
            found.add(tuple(map(symbols.text, outside)) if is_fixed else ())
        if len(found) > 1 or () in found:
            fault = "takes square roots, and is not a + b·√c where the outcome changes only c"
        elif not all(piece.lottery.is_sure for piece in self._pieces):
            fault = "takes a square root, and the solver cannot average roots over a lottery"
        else:
            return found.pop()[1]
        raise blamed(
            self._cost.member, f"it {fault}; distances under the norms 1 and inf need none"
        )

    def _require_unreached(self, i: int, shape: Shape, leaf: Leaf) -> None:
        """The cost may fail on numbers that the rule never returns to such an agent."""
        fields, pieces = self._executor.fields, self._pieces
        own, used = variables("x", len(leaf.region.point)), self._count * self._width
        truth, reports = (fields.whole.names(letter, self._n) for letter in "ty")
        agents = fields.whole.rows(truth)
        who = agents if self._preferences.impersonal else [agents[i] if self._count == 1 else truth]
        returned = (
            every(
                [
                    piece.region.replace("x", "y"),
                    equal(own[used:], [x.replace("x", "y") for x in slots]),
                ]
            )
            for piece in pieces
            for _, (key, *slots) in piece.lottery.outcomes
            if key == shape.key
        )
        claims = [
            *leaf.region.conditions,
            some(equal(own[:used], vector) for vector in who),
            some(piece.region for piece in pieces).replace("x", "t"),
            some(returned),
            *(fields.agree(*pair, KNOWN) for pair in zip(agents, fields.whole.rows(reports))),
        ]
        script = "\n".join([*declarations([*own, *truth, *reports]), f"(assert {every(claims)})"])
        linear = leaf.region.linear and all(piece.linear for piece in pieces)
        try:
            if self._solver.solve(script, linear, _EFFORT) is None:
                return
        except GaveUp:
            self._solver.check_time()
        raise leaf.value


def priced_by(mechanism: ModelledMechanism, is_sure: bool) -> DeclaredPreferences:
    """Preferences that can be written down, and that rank the outcomes as the model's do."""
    declared, cost = mechanism.declaration, mechanism.cost
    is_whole_power = isinstance(cost, Power) and cost.exponent.denominator == 1
    if not is_built_in(cost) or isinstance(cost, Piecewise | Radius):
        return mechanism.game.preferences
    # Between sure outcomes, every strictly increasing cost prefers the same one.
    if is_sure and cost.increasing and declared.kind in _OF_ONE_DISTANCE:
        return DeclaredPreferences(declared, LINEAR, mechanism.k)
    if is_whole_power or "distance_cost" not in declared.pays.names:
        return mechanism.game.preferences
    raise Obstacle(f"the cost {cost} is not piecewise linear, so the solver cannot express it")


def cost_at(
    preferences: DeclaredPreferences, i: int, shape: Shape, agents: list[Location], numbers: Any
) -> Any:
    """`agents` is agent i alone, or the whole true profile if the cost needs it."""
    among = preferences.among(agents)
    assert isinstance(among, DeclaredPreferences)
    paid = among.bare_cost(i, agents[i % len(agents)], shape.filled(numbers), exact=True)
    return -1 * paid if preferences.declaration.in_utilities and paid is not None else paid


def _under(value: Any) -> Any:
    """What is under its root, or all of it if it has none."""
    return roots.parts_of(value)[2] if type(value) is roots.Root else value
