"""The sum of the agents' expected costs, or utilities."""

from collections.abc import Sequence

from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.objectives.aggregate import Aggregate, sign_of
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number, total


class SocialCost(Aggregate):
    value = "social"
    for_utilities = True

    def combined(self, amounts: Sequence[Number], truth: Profile) -> Number:
        return total(count * amount for count, amount in zip(truth.counts, amounts))

    def of_rows(self, amounts: Floats, counts: Floats, profiles: Floats) -> Floats:
        return (amounts * counts).sum(axis=1)

    def of(
        self, model: Model, truth: Profile, lottery: Lottery, paid: Sequence[Number] | None = None
    ) -> Number:
        each = paid or model.expected_costs(truth.locations, lottery)
        return sign_of(model) * self.combined(each, truth)

    def of_batch(self, model: Model, profiles: Floats, lotteries: Lotteries) -> Floats:
        return sign_of(model) * model.preferences.batch_costs(lotteries, profiles).sum(axis=1)

    def of_crowds(
        self, model: Model, profiles: Floats, counts: Floats, lotteries: Lotteries
    ) -> Floats:
        paid = model.preferences.batch_costs(lotteries, profiles)
        return sign_of(model) * self.of_rows(paid, counts, profiles)
