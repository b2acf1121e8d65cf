"""Asking a user's predicate about a lottery, and believing only what rounding cannot explain."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from misreport.declared.declaration import SETTING
from misreport.declared.members import Member
from misreport.declared.model import DeclaredModel, declaration_of
from misreport.declared.preferences import value_of
from misreport.mechanisms.base import Mechanism
from misreport.model.fields import given_in
from misreport.model.locations import Location, map_numbers, named_values, numbers_in, shown
from misreport.model.lotteries import Outcome
from misreport.model.properties.cases import NOISE, Batch, Case, lottery_in_words, nudges
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import simplest_between
from misreport.numeric.reals import Undecided, around
from misreport.usercode.calling.arithmetic import Direction, rounding
from misreport.usercode.float_watch import FloatWatch
from misreport.usercode.heartbeat import in_model

_WAYS = (Direction.DOWN, Direction.UP, *[Direction.SHUFFLED] * 6)


class Predicated:
    """The predicate gets the agents as the rule does, and (probability, outcome) pairs."""

    def __init__(self, mechanism: Mechanism, name: str, function: Callable[..., Any]):
        self.mechanism, self.model = mechanism, mechanism.game
        self.declared = declaration_of(self.model)
        offered = (*SETTING, *self.declared.given) if self.declared else ("space", "k")
        self.member = Member(name, function, ("agents", "lottery"), offered)

    def refusals(self, batch: Batch) -> Floats:
        """A row on which it fails in floats is nominated, so that the judge finds out why."""
        lotteries, space, model = batch.before, self.model.space, self.model
        chosen = np.flatnonzero(lotteries.probabilities > 0)
        if isinstance(model, DeclaredModel):
            rows = model.declaration.rows(batch.truth)
            values = model.preferences.values(lotteries, chosen)
        else:
            rows = [(agents, {}) for agents in space.as_given(batch.truth)]
            placed = lotteries.facilities[chosen]
            is_open: Any = np.isfinite(placed).reshape(*placed.shape[:2], -1).all(axis=2)
            values = (
                list(map(tuple, space.as_given(placed)))
                if is_open.all()
                else [tuple(space.as_given(x[None, kept])[0]) for x, kept in zip(placed, is_open)]
            )
        pairs: list[list[Any]] = [[] for _ in rows]
        each = lotteries.owners[chosen].tolist(), lotteries.probabilities[chosen].tolist(), values
        for owner, chance, value in zip(*each):
            pairs[owner].append((chance, value))
        refused, setting = np.zeros(len(rows)), self._setting(batch.truth.shape[1], exact=False)
        for row, (agents, data) in in_model(enumerate(rows)):
            try:
                if pairs[row]:  # The mechanism has failed on the others.
                    refused[row] = not self.member.bound(setting | data)(agents, pairs[row])
            except (Exception, SystemExit):
                refused[row] = 1 / 2
        return refused

    def refuses(self, case: Case) -> bool:
        """Raises BadModel if it breaks, and Undecided if rounding could be why it is false."""
        pairs = [(p, at) for p, at in case.before.outcomes if p]
        for _ in in_model([None]):
            answer, exact, rounded = self._first_answer(case, pairs)
            if answer or not (rounded or case.error or case.doubt):
                return not answer
            for variant, direction in self._variants(case, pairs, rounded):
                with suppress(Exception, SystemExit), rounding(direction):
                    answer = answer or bool(self._call(case.truth, variant, exact))
            if answer:
                return False
            if exact and (case.error or case.doubt):
                self._require_clear(case, pairs)
        return True

    def _first_answer(self, case: Case, pairs: list[Outcome]) -> tuple[bool, bool, bool]:
        """The answer, whether it ran on exact numbers, and whether it rounded any."""
        given = given_in(case.truth)
        on = f"on the agents {shown(case.truth):.200}" + f", given {named_values(given)}" * bool(
            given
        )
        on += f" and the outcome {lottery_in_words(case.before):.200}"
        for exact in (True, False):
            try:
                with FloatWatch() as watch:
                    answer = self._call(case.truth, pairs, exact)
                if isinstance(answer, bool | np.bool_):
                    return bool(answer), exact, watch.rounded or not exact
            except Undecided:
                raise
            except (Exception, SystemExit) as error:
                if not exact:
                    raise self.member.broke(error, on) from None
        raise self.member.gave(answer, on, "A predicate must give True or False.")

    def _variants(
        self, case: Case, pairs: list[Outcome], rounded: bool
    ) -> Iterator[tuple[list[Outcome], Direction]]:
        """The lottery as it may have been meant, and other ways for the predicate to round."""
        outcomes = [at for _, at in pairs]
        size = max(map(abs, numbers_in([*case.truth, *outcomes])), default=Fraction(1))
        error = max(case.error, size * Fraction(NOISE) * rounded)
        error *= not self.model.has_exact_outcomes
        doubt = max(case.doubt, Fraction(NOISE) * rounded) * (len(pairs) > 1)
        tidy = partial(map_numbers, partial(_simplest, error))
        yield [(_simplest(doubt, p), tidy(at)) for p, at in pairs], Direction.NEAREST
        for nudge in nudges(outcomes, error):
            yield [(p, nudge(at)) for p, at in pairs], Direction.NEAREST
        for step in (doubt, -doubt) if doubt else ():
            yield [(p + step, at) for p, at in pairs], Direction.NEAREST
        for direction in _WAYS if rounded else ():
            yield pairs, direction

    def _require_clear(self, case: Case, pairs: list[Outcome]) -> None:
        """On intervals, a comparison that rounding could turn raises Undecided."""
        blurred = partial(map_numbers, partial(_interval, case.error))
        try:
            intervals = [(_interval(case.doubt, p), blurred(at)) for p, at in pairs]
            answer = self._call(case.truth, intervals, True)
        except Undecided:
            raise
        except (Exception, SystemExit):  # It takes no such numbers, so the variants must do.
            return
        if answer:
            raise Undecided

    def _call(self, truth: Sequence[Location], pairs: list[Outcome], exact: bool) -> Any:
        if not exact:
            truth = truth if self.model.space.discrete else map_numbers(float, tuple(truth))
            pairs = [(float(p), map_numbers(float, at)) for p, at in pairs]
        declared, named = self.declared, self._setting(len(truth), exact=exact)
        agents = declared.agents(truth, exact=exact) if declared else list(truth)
        named |= declared.data(truth[0], exact=exact) if declared else {}
        return self.member.bound(named)(agents, [(p, value_of(at)) for p, at in pairs])

    def _setting(self, n: int, *, exact: bool) -> dict[str, Any]:
        if isinstance(self.model, DeclaredModel):
            return dict(self.model.preferences.settings[exact])
        space = self.model.space
        return {"space": space if exact else space.in_floats(), "k": self.mechanism.facilities(n)}


def _simplest(error: Fraction, number: Any) -> Any:
    is_plain = error and isinstance(number, Fraction)
    return simplest_between(number - error, number + error) if is_plain else number


def _interval(error: Fraction, number: Any) -> Any:
    return around(float(number), float(error)) if error else number
