"""The expectation of the largest cost that any agent pays."""

from collections.abc import Sequence

from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.objectives.base import Objective
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number


class MaxCost(Objective):
    value = "max"

    def of(
        self, model: Model, truth: Profile, lottery: Lottery, paid: Sequence[Number] | None = None
    ) -> Number:
        return model.preferences.expected_max_cost(truth, lottery)

    def of_batch(self, model: Model, profiles: Floats, lotteries: Lotteries) -> Floats:
        return model.preferences.batch_max_costs(lotteries, profiles)
