"""The largest factor by which one liar improves its lot."""

from collections.abc import Sequence

from misreport.errors import DoesNotApply
from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.objectives.base import Objective
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number

_NO_VALUE = "The incentive ratio compares two lotteries, so one lottery has none. Use `ratio`."


class Incentive(Objective):
    """Its ratio is of a liar's expected cost before and after, and needs no optimum."""

    value = "incentive"
    for_utilities = is_about_lies = True

    def of(
        self, model: Model, truth: Profile, lottery: Lottery, paid: Sequence[Number] | None = None
    ) -> Number:
        raise DoesNotApply(_NO_VALUE)

    def of_batch(self, model: Model, profiles: Floats, lotteries: Lotteries) -> Floats:
        raise DoesNotApply(_NO_VALUE)
