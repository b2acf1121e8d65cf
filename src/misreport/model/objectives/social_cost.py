"""The sum of the agents' expected costs."""

from collections.abc import Sequence

from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.objectives.base import Objective
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number, total


class SocialCost(Objective):
    value = "social"

    def of(
        self, model: Model, truth: Profile, lottery: Lottery, paid: Sequence[Number] | None = None
    ) -> Number:
        each = paid or model.expected_costs(truth.locations, lottery)
        return total(count * cost for count, cost in zip(truth.counts, each))

    def of_batch(self, model: Model, profiles: Floats, lotteries: Lotteries) -> Floats:
        return model.preferences.batch_costs(lotteries, profiles).sum(axis=1)

    def of_crowds(
        self, model: Model, profiles: Floats, counts: Floats, lotteries: Lotteries
    ) -> Floats:
        return (model.preferences.batch_costs(lotteries, profiles) * counts).sum(axis=1)
