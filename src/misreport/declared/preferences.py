"""What agents pay under a declared model: its cost, or the negative of its utility."""

import copy
import math
from array import array
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from misreport.declared.careful_costs import CarefulCosts
from misreport.declared.declaration import Declaration
from misreport.errors import BadModel
from misreport.model.costs import Cost
from misreport.model.fields import given_in
from misreport.model.locations import Location, map_numbers, named_values, numbers_in, shown
from misreport.model.lotteries import Placement
from misreport.model.outcomes import Lotteries
from misreport.model.own_outcome import OwnOutcome, map_value, numbers_of, shifted
from misreport.model.preferences import Preferences
from misreport.numeric.compiled import Floats, Ints
from misreport.numeric.numerals import short
from misreport.numeric.reals import Number, Undecided, enclosure, total
from misreport.usercode.calling.inspected import Inspected
from misreport.usercode.heartbeat import in_model

_MOST_REMEMBERED = 4096
_MOST_MOVED = 8
"""Of an outcome with more numbers, this many groups are moved, and not each by itself."""


class DeclaredPreferences(Preferences):
    """No sign, continuity or monotonicity is assumed. An agent's index matters only if named."""

    def __init__(self, declaration: Declaration, distance_cost: Cost, k: int, scale: float = 1):
        """`scale` is how much costs usually differ, if that is less than 1."""
        super().__init__(declaration.located, distance_cost)
        self._scale = scale
        self.declaration, self._member = declaration, declaration.pays
        self._sign = -1 if declaration.in_utilities else 1
        self._by_index, separable = "i" in self._member.names, "agents" not in self._member.names
        vars(self).update(is_separable=separable, impersonal=separable and not self._by_index)
        self.settings = {
            exact: declaration.setting(k, distance_cost, exact=exact) for exact in (False, True)
        }
        self._truth: tuple[Location, ...] = ()
        self._known: dict[Hashable, Number] = {}

    def among(self, truth: Sequence[Location]) -> Preferences:
        if self.is_separable:
            return self
        twin = copy.copy(self)
        twin._truth = tuple(truth)
        return twin

    def forget(self) -> None:
        """Drop the costs that are remembered, each of which stands for all equal outcomes."""
        self._known.clear()

    def bare_cost(self, i: int, agent: Location, outcome: Placement, *, exact: bool) -> Any:
        """What the user's function returns, on numbers of any kind. A utility keeps its sign."""
        declared = self.declaration
        assert self.is_separable or self._truth, "`among` must be asked first"
        named = self.settings[exact] | declared.data(agent, exact=exact) | {"i": i}
        named["agents"] = declared.agents(self._truth, exact=exact)
        (own,) = declared.agents([agent], exact=exact)
        return self._member.bound(named)(own, value_of(outcome))

    def cost(self, i: int, agent: Location, outcome: Placement) -> Number:
        question = self._by_index and i, agent, outcome, self._truth

        def call(exact: bool) -> Any:
            if exact:
                return self.bare_cost(i, agent, outcome, exact=True)
            own, placed, truth = self._rounded(agent), map_numbers(float, outcome), self._truth
            rounded = self.among(list(map(self._rounded, truth)))
            assert isinstance(rounded, DeclaredPreferences)
            return rounded.bare_cost(i, own, placed, exact=False)

        if question not in self._known:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            for _ in in_model([None]):
                paid = self._careful.paid(
                    call, (self._member, question), lambda: _on(agent, outcome)
                )
            self._known[question] = self._sign * paid
        return self._known[question]

    def _rounded(self, agent: Location) -> Location:
        return agent if self.space.discrete else map_numbers(float, agent)

    @cached_property
    def _careful(self) -> CarefulCosts:
        code = Inspected(self.declaration.values)
        return CarefulCosts(self._member, code, self.declaration.space.rounds_unseen, self._scale)

    def bound(self, i: int, agent: Location, outcome: Placement, error: Number) -> Number:
        """Each number of the outcome is moved both ways, and the worst effects are added up.

        A move on which the cost fails has left the outcomes that there are, and is passed over.
        """
        usual = self.cost(i, agent, outcome)
        way = 1 if error > 0 else -1

        def effect(moved: Sequence[Fraction], step: Number) -> Fraction:
            near = map_numbers(partial(shifted, moved, step), outcome)
            try:
                change = enclosure(way * (self.cost(i, agent, near) - usual))
            except BadModel:
                return Fraction(0)
            return Fraction(max(0.0, float(change.upper()))) * (1 + Fraction(1, 2**20))

        groups = _groups(sorted(set(numbers_in(outcome)))) if error else []
        effects = [max(effect(group, error), effect(group, -error)) for group in groups]
        return usual + way * total(effects)

    # In floats

    def outcome_costs(
        self, lotteries: Lotteries, points: Floats, agents: Ints | None = None, error: float = 0.0
    ) -> Floats:
        width = points.shape[1]
        numbers = np.broadcast_to(np.arange(width) if agents is None else agents, points.shape[:2])
        # Where costs depend on the other agents, a row of points is one profile after another.
        n = width if self.is_separable else int(numbers.max(initial=0)) + 1
        each = points.reshape(-1, n, *self.space.shape)
        rows, parts = self.declaration.rows(each), width // n
        indices = list(map(tuple, numbers.reshape(-1, n).tolist())) if self._by_index else []
        possible = np.flatnonzero(lotteries.probabilities > 0)
        owners, outcomes = lotteries.owners[possible], self.values(lotteries, possible)
        paid, known = array("d"), dict[Hashable, Sequence[float]]()
        for owner, outcome in in_model(zip(owners.tolist(), outcomes)):
            for row in range(owner * parts, owner * parts + parts):
                given = rows[row], outcome, indices[row] if indices else (), error
                # Many lies from one profile lead to one outcome, which is then priced once.
                key = id(rows[row]), outcome, given[2]
                try:
                    if (found := known.get(key)) is None:
                        found = known[key] = self._row_costs(*given)
                except TypeError:  # The outcome has no hash.
                    found = self._row_costs(*given)
                paid.extend(found)
        costs = np.full((len(lotteries.owners), width), np.nan)
        costs[possible] = self._sign * np.asarray(paid).reshape(-1, width)
        for j, place in np.argwhere(~np.isfinite(costs[possible])).tolist():
            start, i = place - place % n, int(numbers[owners[j], place])
            truth = self.space.decode(points[owners[j], start : start + n])
            costs[possible[j], place] = self._excused(i, truth, place % n, outcomes[j])
        return costs

    def _row_costs(
        self, row: tuple[list[Any], Any], outcome: Any, indices: tuple[int, ...], error: float
    ) -> Sequence[float]:
        """What the user's function gives each agent of a row. All are NaN if one call fails."""
        own, data = row
        cost = self._usual or self._member.bound(self.settings[False] | data | {"agents": [*own]})
        try:
            if error:
                return array("d", self._at_worst(cost, own, outcome, indices, error))
            if indices:
                return array("d", [cost(at, outcome, i=i) for at, i in zip(own, indices)])
            return array("d", [cost(at, outcome) for at in own])
        except (Exception, SystemExit):
            return array("d", [math.nan] * len(own))

    @cached_property
    def _usual(self) -> Callable[..., Any] | None:
        """The function in floats, unless it names something that differs from row to row."""
        setting = self.settings[False]
        return None if {*self._member.names} - {*setting, "i"} else self._member.bound(setting)

    def _excused(self, i: int, truth: Sequence[Location], place: int, value: Any) -> float:
        """The cost where floats have failed. Raises BadModel if exact numbers do no better."""
        exact = map_value(Fraction, value)
        outcome = tuple(exact) if self.declaration.has_facilities else (OwnOutcome(exact),)
        try:
            return float(self.among(truth).cost(i, truth[place], outcome))
        except (OverflowError, Undecided):
            return math.nan

    def _at_worst(
        self, cost: Callable[..., Any], own: list[Any], outcome: Any, indices: Any, error: float
    ) -> Iterator[float]:
        """`bound` in floats, before the sign of a utility is turned."""
        way, groups = (
            self._sign * math.copysign(1, error),
            _groups(sorted(set(numbers_of(outcome)))),
        )
        moved = [
            [map_value(partial(shifted, group, step), outcome) for step in (error, -error)]
            for group in groups
        ]
        for place, at in enumerate(own):
            index = {"i": indices[place]} if indices else {}
            worst = usual = cost(at, outcome, **index)
            for pair in moved:
                with suppress(Exception):
                    worst += way * max(0, *(way * (cost(at, x, **index) - usual) for x in pair))
            yield worst

    def values(self, lotteries: Lotteries, chosen: Ints) -> list[Any]:
        """Some outcomes of a batch, as the cost gets them."""
        placed, space = lotteries.facilities[chosen], self.declaration.space
        if not self.declaration.has_facilities:
            return placed.tolist()
        numbers = placed.reshape(*placed.shape[:2], math.prod(space.shape))
        is_open: Any = np.isfinite(numbers).all(axis=2)
        if is_open.all():
            return list(map(tuple, space.as_given(placed)))
        return [tuple(space.as_given(row[None, kept])[0]) for row, kept in zip(placed, is_open)]


def value_of(outcome: Placement) -> Any:
    """As a user's code gets it. It is a fresh copy, which that code may change."""
    is_own = len(outcome) == 1 and isinstance(outcome[0], OwnOutcome)
    return map_value(lambda x: x, outcome[0].value) if is_own else tuple(outcome)


def _groups(numbers: list[Any]) -> list[list[Any]]:
    """Equal numbers are one number here, so that they stay equal."""
    return [numbers[start::_MOST_MOVED] for start in range(min(len(numbers), _MOST_MOVED))]


def _looks_like_lottery(value: Any) -> bool:
    with suppress(TypeError, ValueError):
        return isinstance(value, list) and math.isclose(sum(p for p, _ in value), 1)
    return False


def _on(agent: Location, outcome: Placement) -> str:
    def brief(number: Fraction) -> str:
        return short(number) if len(str(number)) < 12 else short(float(number))

    placed = outcome[0] if isinstance(outcome[0], OwnOutcome) else outcome
    if isinstance(placed, OwnOutcome) and _looks_like_lottery(placed.value):
        return (
            "on a list of (probability, outcome) pairs, which the mechanism must yield, not return"
        )
    data = f", given {named_values(given, brief)}" if (given := given_in([agent])) else ""
    who, what = shown(agent, brief), shown(placed, brief)
    return f"for the agent {who:.120} and the outcome {what:.120}{data}"
