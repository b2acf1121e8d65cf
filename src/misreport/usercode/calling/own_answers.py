"""Reading a mechanism's answer under a model: any value as an outcome, or facilities on sites."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.model.locations import Location, shown
from misreport.model.lotteries import Lottery
from misreport.model.own_outcome import OwnOutcome, map_value, numbers_of
from misreport.model.space import Space
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import is_round
from misreport.numeric.reals import Real
from misreport.usercode.calling.answers import (
    FlatAnswer,
    Rules,
    UserLottery,
    exact_chances,
    rescaled,
)
from misreport.usercode.calling.forms import Answer, BadAnswer

_SITE_ERROR = 2.0**-40
"""A facility is on a site if it is this share of their size away."""


class Yielded(list[Any]):
    """What a generator gave. It was run inside the call, so that its errors are the call's."""


class FacilityRules(Rules):
    """Facilities keep their order and may repeat. If there are `sites`, each must be on one."""

    def __init__(self, k: int, space: Space, sites: Sequence[Location]):
        super().__init__(k, space, may_be_empty=False, nearest=False)
        self._sites = space.encode(sites).reshape(len(sites), self.width)
        self._known = set(map(tuple, self._sites.tolist()))

    def in_floats(self, result: Any, reports: Iterable[Location] = ()) -> FlatAnswer:
        # As plain pairs, a lottery can take the short cut for the usual forms.
        if type(result) is Lottery and result.sweep is None:
            result = list(result.outcomes)
        chances, flat = super().in_floats(
            list(result) if type(result) is Yielded else result, reports
        )
        for start in range(0, len(flat), self.width) if self._known else ():
            if (code := tuple(flat[start : start + self.width])) not in self._known:
                self._require_site(np.array(code))
        return chances, flat

    def _require_site(self, code: Floats) -> None:
        slack = 0.0 if self.space.discrete else _SITE_ERROR * np.abs(self._sites).max()
        if np.isfinite(code).all() and np.abs(self._sites - code).max(axis=1).min() > slack:
            (at,) = self.space.meant(code.reshape(1, *self.space.shape))
            raise BadAnswer("site", f"it placed a facility at {shown(at)}, which is not a site")

    def exactly(
        self, answer: Answer, rounded_inside: bool, reports: Iterable[Location] = ()
    ) -> UserLottery:
        kept = answer if rounded_inside else [(p, _constants_exact(fs)) for p, fs in answer]
        return super().exactly(kept, rounded_inside, reports)


class OutcomeRules(Rules):
    """An outcome is whatever the model's cost understands. Only a lottery has a form to check."""

    def __init__(self, space: Space):
        super().__init__(1, space, may_be_empty=False, nearest=False)
        self.parse = self._parse  # type: ignore[assignment]
        self.absent = [None]

    def _parse(self, result: Any) -> Answer:
        return [(p, [OwnOutcome(map_value(lambda x: x, value))]) for p, value in pairs_in(result)]

    def new_store(self) -> Any:
        return []

    def placements(self, stored: Any) -> Any:
        return np.fromiter(stored, object, len(stored))

    def in_floats(self, result: Any, reports: Iterable[Location] = ()) -> FlatAnswer:
        if type(result) not in (Yielded, Lottery):
            return (1.0,), (_without_nan(result),)
        chances, values = zip(*pairs_in(result))
        return rescaled(list(map(float, chances))), list(map(_without_nan, values))

    def exactly(
        self, answer: Answer, rounded_inside: bool, reports: Iterable[Location] = ()
    ) -> UserLottery:
        rescaled([float(p) for p, _ in answer])
        values = [
            own.value if rounded_inside else _constants_exact(own.value) for _, (own,) in answer
        ]
        numbers = [x for value in values for x in numbers_of(value)]
        for value in values:
            _without_nan(value)
        chances, rounded_chances, error = exact_chances([p for p, _ in answer], rounded_inside)
        outcomes = [
            (
                p,
                (
                    OwnOutcome(
                        map_value(lambda x: x if type(x) is Fraction else Fraction(float(x)), value)
                    ),
                ),
            )
            for p, value in zip(chances, values)
            if isinstance(p, Real) or p
        ]
        rounded = rounded_inside or any(type(x) is not Fraction for x in numbers)
        return UserLottery(Lottery(outcomes), rounded, rounded_chances and len(answer) > 1, error)


def pairs_in(result: Any) -> Sequence[tuple[Any, Any]]:
    """The probability and the value of each outcome."""
    if type(result) not in (Yielded, Lottery):
        return [(1, result)]
    pairs = result.as_written if isinstance(result, Lottery) else result
    for pair in pairs:
        is_pair = type(pair) in (tuple, list) and len(pair) == 2
        if not (is_pair and hasattr(pair[0], "__float__") and not getattr(pair[0], "ndim", 0)):
            raise BadAnswer(
                "form", f"it yielded {pair!r:.60}, and not a pair (probability, outcome)"
            )
    if not pairs:
        raise BadAnswer("none", "it yielded no outcome")
    return [(p.item() if isinstance(p, np.generic) else p, value) for p, value in pairs]


def _without_nan(value: Any) -> Any:
    """Only the usual places are looked at. A deeper NaN is shown when the cost meets it."""
    parts = value if type(value) in (tuple, list, np.ndarray) and np.iterable(value) else (value,)
    for part in parts:
        if isinstance(part, float) and part != part:
            raise BadAnswer("finite", "it returned NaN in an outcome")
    return value


def _constants_exact(value: Any) -> Any:
    """In a call that made no fraction a float, a float such as 0.5 is a constant, and is exact."""
    return map_value(lambda x: Fraction(x) if type(x) is float and is_round(x) else x, value)
