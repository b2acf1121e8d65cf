"""Putting the lotteries in order of what one agent expects to pay, in exact arithmetic.

After this, comparing two costs is comparing two small integers.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from misreport.mechanisms.base import Mechanism
from misreport.model.locations import Location
from misreport.model.lotteries import Lottery, Placement
from misreport.model.preferences import Nearest, Preferences
from misreport.numeric.compiled import Ints
from misreport.numeric.reals import Number, Real, Undecided, enclosure
from misreport.proof.enumeration.tabulating import IRRATIONAL, Written, lottery_of

_AVERAGING = (Preferences.expected_cost, Nearest.expected_cost)


class Ranker:
    """`placed` reads a placement's text, and `after_call` is called after each cost."""

    def __init__(
        self,
        mechanism: Mechanism,
        lotteries: Sequence[Written],
        min_gain: Fraction,
        placed: Callable[[str], Placement],
        after_call: Callable[[], None],
    ):
        self.game, self.min_gain, self._after_call = mechanism.game, min_gain, after_call
        averages = type(self.game.preferences).expected_cost in _AVERAGING
        self._chances: Any = None
        if not averages or any(written[0][0] == IRRATIONAL for written in lotteries):
            self._priced = [lottery_of(written, mechanism, placed) for written in lotteries]
            return
        # An expected cost is an average, so each placement need be priced only once.
        numbers: dict[str, int] = {}
        outcomes = [outcome for written in lotteries for outcome in written]
        self._placements = np.array([numbers.setdefault(at, len(numbers)) for at, _ in outcomes])
        self._priced = [Lottery.certain(placed(text)) for text in numbers]
        self._chances = _objects([fmpq(p) for _, p in outcomes])
        self._starts = np.cumsum([0, *map(len, lotteries[:-1])])

    def ranks(self, i: int, agent: Location, truth: Sequence[Location] = ()) -> Ints:
        """Three rows, with an entry for each lottery: its `rank`, `gain` and `tie`.

        Lotteries of one rank cost exactly the same. Against lottery a, another lottery b can be a
        gain only if rank[b] < gain[a], and can be no loss only if rank[b] < tie[a]. Both hold
        wherever two costs are too close to be told apart. `truth` is the whole true profile, if
        the cost depends on it.
        """
        game, costs = self.game.among(truth), []
        for lottery in self._priced:
            costs.append(game.expected_cost(i, agent, lottery))
            self._after_call()
        floor: Any = self.min_gain
        if is_rational := not any(isinstance(cost, Real) for cost in costs):
            floor, *costs = (fmpq(*Fraction(x).as_integer_ratio()) for x in (floor, *costs))
        values = _objects(costs)
        if self._chances is not None:
            chances = self._chances if is_rational else _objects([*map(_fraction, self._chances)])
            values = np.add.reduceat(chances * values[self._placements], self._starts)
        both = np.concatenate([values, values - floor]) if floor else values
        rank, gain, tie = _exact_order(both) if is_rational else _certified_order(both)
        return np.array([rank[: len(values)], gain[-len(values) :], tie[: len(values)]])


def _exact_order(values: Any) -> tuple[Ints, Ints, Ints]:
    order = np.argsort(values, kind="stable")
    rank = np.zeros(len(values), np.int64)
    rank[order[1:]] = np.cumsum(values[order[1:]] != values[order[:-1]])
    return rank, rank, rank + 1


def _certified_order(values: Any) -> tuple[Ints, Ints, Ints]:
    """Enclosures settle most of the order, and algebra the rest if it can."""
    numbers: dict[Any, int] = {}
    terms = (frozenset(x.terms.items()) if isinstance(x, Real) else x for x in values)
    which = np.array([numbers.setdefault(key, len(numbers)) for key in terms])
    distinct = values[np.unique(which, return_index=True)[1]]
    low, high = np.array([_ends(value) for value in distinct]).T
    order = np.argsort(low, kind="stable")
    gaps = np.flatnonzero(low[order[1:]] > np.maximum.accumulate(high[order])[:-1])
    rank, gain, tie = np.zeros((3, len(distinct)), np.int64)
    start = 0
    for close in np.split(order, gaps + 1):
        try:
            rank[close] = gain[close] = start + _exact_order(distinct[close])[0]
            tie[close] = rank[close] + 1
        except Undecided:
            rank[close] = start + np.arange(len(close))
            gain[close] = tie[close] = start + len(close)
        start += len(close)
    return rank[which], gain[which], tie[which]


def _ends(value: Number) -> tuple[float, float]:
    ball = enclosure(value)
    if not ball.is_finite():
        return -math.inf, math.inf
    low, high = float(ball.lower()), float(ball.upper())
    return math.nextafter(low, -math.inf), math.nextafter(high, math.inf)


def _fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _objects(values: list[Any]) -> Any:
    return np.fromiter(values, object, len(values))
