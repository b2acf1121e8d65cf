"""What an axiom is shown: a batch of cases in floats, or one case on exact numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, Protocol

import numpy as np

from misreport.model.locations import Location, map_numbers, numbers_in, shown
from misreport.model.lotteries import Lottery, Placement
from misreport.model.model import Model
from misreport.model.outcomes import Lotteries
from misreport.model.own_outcome import OwnOutcome, shifted
from misreport.model.profiles import Deviation
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import in_full, intended, settled, short
from misreport.numeric.reals import Number, sign, total

NOISE = 2.0**-40
"""In a screen, a difference below this share of the numbers is put down to rounding."""
_MOST_NUDGED = 12
_LONGEST_NUMBER = 24


class Inquiry(Protocol):
    """What an axiom may ask about the model, beyond costs."""

    model: Model

    def facilities(self, n: int) -> int: ...

    def require_rivals(self) -> None:
        """Raise DoesNotApply if the model does not say which outcomes there are."""

    def dominance(self, batch: "Batch", *, by_all: bool) -> Floats:
        """For each row, above 0 if another outcome looks better for some and worse for none."""

    def rivals(self, truth: Sequence[Location], outcome: Placement) -> Iterator[Placement]:
        """Feasible outcomes that look better than this one, the simplest first."""

    def refusals(self, batch: "Batch") -> Floats:
        """For each row, 1 if the user's predicate is false."""

    def refuses(self, case: "Case") -> bool:
        """Whether the user's predicate is false beyond rounding."""


@dataclass(frozen=True)
class Batch:
    """Rows of codes, with the lotteries `before` on `truth` and `after` on `reports`."""

    inquiry: Inquiry
    truth: Floats
    reports: Floats
    before: Lotteries
    after: Lotteries
    rng: np.random.Generator

    @property
    def model(self) -> Model:
        return self.inquiry.model

    def paid(self, lotteries: Lotteries, profiles: Floats | None = None) -> Floats:
        """What each agent expects to pay. By default they are the true ones."""
        return self.model.preferences.batch_costs(
            lotteries, self.truth if profiles is None else profiles
        )

    def excess(self, more: Floats, less: Floats) -> Floats:
        """For each row, the most by which a cost exceeds its partner, as a share, less rounding."""
        codes = np.abs(self.truth).reshape(len(more), -1).max(axis=1, keepdims=True)
        size = (np.abs(more) + np.abs(less)).max(axis=1, keepdims=True) + 1e-300
        return ((more - less - NOISE / 64 * codes) / size).max(axis=1) - NOISE


@dataclass(frozen=True)
class Case:
    """Each facility may be `error` from where it should be, and each probability off by `doubt`."""

    inquiry: Inquiry
    deviation: Deviation
    before: Lottery
    after: Lottery
    error: Fraction = Fraction(0)
    doubt: Fraction = Fraction(0)
    floor: Fraction = Fraction(0)
    """A difference in cost counts only above this."""

    @property
    def truth(self) -> tuple[Location, ...]:
        return self.deviation.truth

    @property
    def model(self) -> Model:
        return self.inquiry.model.among(self.truth)

    def costs(self, lottery: Lottery) -> list[Number]:
        return self.model.expected_costs(self.truth, lottery)

    def bounds(self, lottery: Lottery, way: int, agents: Sequence[Location] = ()) -> list[Number]:
        """The most (way 1) or the least (−1) that each agent pays. By default they are the true."""
        agents = agents or self.truth
        model = self.inquiry.model.among(agents)
        if not (self.error or self.doubt):
            return model.expected_costs(agents, lottery)

        def part(i: int, chance: Number, outcome: Placement) -> Number:
            cost = model.bound(i, agents[i], outcome, way * self.error)
            return max(chance + way * self.doubt * (-1 if float(cost) < 0 else 1), 0) * cost

        return [total(part(i, *each) for each in lottery.outcomes) for i in range(len(agents))]

    def exceeds(self, more: Number, less: Number) -> bool:
        return sign(more - less - self.floor) > 0

    def possible(self) -> Iterator[Placement]:
        """The outcomes on the true profile that certainly have a chance."""
        return iter(dict.fromkeys(at for p, at in self.before.outcomes if p > self.doubt))


@dataclass(frozen=True)
class Breach:
    """`agents` are those that it concerns. `costs` has one column or two, as `Axiom.columns`."""

    sentence: str
    agents: tuple[int, ...]
    costs: tuple[Sequence[Number], ...]
    detail: dict[str, Any] = field(default_factory=dict)


def nudges(outcomes: Sequence[Placement], error: Fraction) -> Iterator[Callable[[Any], Any]]:
    """Ways to move each number of the outcomes by `error`, wherever it stands, or to move none."""
    yield lambda outcome: outcome
    numbers = sorted(set(numbers_in(outcomes))) if error else []
    for start in range(min(len(numbers), _MOST_NUDGED)):
        for step in (error, -error):
            yield partial(map_numbers, partial(shifted, numbers[start::_MOST_NUDGED], step))


def figure(number: Number) -> str:
    return short(settled(number))


def in_words(outcome: Placement) -> str:
    def brief(number: Any) -> str:
        meant = intended(float(number)) if len(str(number)) > _LONGEST_NUMBER else number
        is_short = isinstance(meant, Fraction) and len(str(meant)) <= _LONGEST_NUMBER
        return in_full(meant) if is_short else short(settled(number, exact=False))

    return shown(outcome[0] if len(outcome) == 1 else tuple(outcome), brief)


def as_stored(outcome: Placement) -> Location:
    """What `to_json` should be given: a list of facilities, or a model's own outcome."""
    return outcome[0] if outcome and isinstance(outcome[0], OwnOutcome) else tuple(outcome)


def lottery_in_words(lottery: Lottery, most: int = 6) -> str:
    pairs = [(p, in_words(at)) for p, at in lottery.outcomes if p]
    parts = [f"{at} with probability {figure(p)}" if len(pairs) > 1 else at for p, at in pairs]
    return ", ".join(parts[:most] + ["…"] * (len(parts) > most))
