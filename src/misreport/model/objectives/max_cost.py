"""What the agent who is worst off pays, or gets."""

from collections.abc import Sequence
from contextlib import suppress

from misreport.model.costs import Cost
from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.objectives.aggregate import Aggregate
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number, Undecided


class MaxCost(Aggregate):
    """The expectation of the largest cost."""

    value = "max"

    def combined(self, amounts: Sequence[Number], truth: Profile) -> Number:
        return largest(amounts)

    def of_rows(self, amounts: Floats, counts: Floats, profiles: Floats) -> Floats:
        return amounts.max(axis=1)

    def of(
        self, model: Model, truth: Profile, lottery: Lottery, paid: Sequence[Number] | None = None
    ) -> Number:
        if model.is_nearest or lottery.sweep:
            return model.preferences.expected_max_cost(truth, lottery)
        return super().of(model, truth, lottery)

    def of_batch(self, model: Model, profiles: Floats, lotteries: Lotteries) -> Floats:
        return model.preferences.batch_max_costs(lotteries, profiles)

    def of_crowds(
        self, model: Model, profiles: Floats, counts: Floats, lotteries: Lotteries
    ) -> Floats:
        return self.of_batch(model, profiles, lotteries)


class ExAnteMax(MaxCost):
    """The largest expected cost. A lottery can do better in it than any one outcome."""

    value = "ex-ante-max"
    is_ex_post = False

    def of(
        self, model: Model, truth: Profile, lottery: Lottery, paid: Sequence[Number] | None = None
    ) -> Number:
        return largest(paid or model.expected_costs(truth.locations, lottery))

    def of_batch(self, model: Model, profiles: Floats, lotteries: Lotteries) -> Floats:
        return model.preferences.batch_costs(lotteries, profiles).max(axis=1)

    def for_space(self, model: Model) -> tuple[str, Cost]:
        return "max", model.cost


class MinUtility(Aggregate):
    """The expectation of the least utility."""

    value = "min"
    for_costs, for_utilities = False, True

    def combined(self, amounts: Sequence[Number], truth: Profile) -> Number:
        return -largest([-amount for amount in amounts])

    def of_rows(self, amounts: Floats, counts: Floats, profiles: Floats) -> Floats:
        return amounts.min(axis=1)


def largest(numbers: Sequence[Number]) -> Number:
    """Of two that are too close to be told apart, either will do."""
    best = numbers[0]
    for number in numbers[1:]:
        with suppress(Undecided):
            best = number if number > best else best
    return best
