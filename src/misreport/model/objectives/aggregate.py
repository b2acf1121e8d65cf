"""An objective that is a function of what each agent pays, or gets, in one outcome."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from misreport.errors import DoesNotApply
from misreport.model.lotteries import Lottery, Placement
from misreport.model.model import Model
from misreport.model.objectives.base import Objective
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.reals import Number, total


class Aggregate(Objective):
    """A subclass writes `combined` and `of_rows`. By default the expectation stands outside them.

    An *amount* is a cost, or a utility with its own sign, as the model's author wrote it.
    """

    @abstractmethod
    def combined(self, amounts: Sequence[Number], truth: Profile) -> Number:
        """Its exact value, from the amount of each entry of the profile."""

    @abstractmethod
    def of_rows(self, amounts: Floats, counts: Floats, profiles: Floats) -> Floats:
        """The same in floats. Each argument has a row for each outcome."""

    def of(
        self, model: Model, truth: Profile, lottery: Lottery, paid: Sequence[Number] | None = None
    ) -> Number:
        if lottery.sweep:
            raise DoesNotApply(
                f"The objective {self} is not computed for a lottery with a density."
            )
        return total(p * self.of_outcome(model, truth, outcome) for p, outcome in lottery.outcomes)

    def of_outcome(self, model: Model, truth: Profile, outcome: Placement) -> Number:
        paid = model.expected_costs(truth.locations, Lottery.certain(outcome))
        return self.combined([sign_of(model) * cost for cost in paid], truth)

    def of_batch(self, model: Model, profiles: Floats, lotteries: Lotteries) -> Floats:
        return self.of_crowds(model, profiles, np.ones(profiles.shape[:2]), lotteries)

    def of_crowds(
        self, model: Model, profiles: Floats, counts: Floats, lotteries: Lotteries
    ) -> Floats:
        chances, possible = lotteries.probabilities, lotteries.probabilities > 0
        amounts = sign_of(model) * model.preferences.outcome_costs(lotteries, profiles)[possible]
        owners, values = lotteries.owners[possible], np.zeros(len(chances))
        values[possible] = self.of_rows(amounts, counts[owners], profiles[owners])
        return floats(np.bincount(lotteries.owners, chances * values, len(profiles)))


def sign_of(model: Model) -> int:
    """What turns a cost into an amount."""
    return -1 if model.in_utilities else 1
