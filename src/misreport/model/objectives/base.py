"""What every objective offers: its value, and the optimum that a ratio divides by."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.named import Named
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.model.space import Optimum
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number


class Objective(Named, ABC):
    """A subclass sets `value`, its name, and writes `of` and `of_batch`."""

    kind = "objective"
    known: ClassVar[dict[str, Any]] = {}
    SOCIAL: ClassVar["Objective"]
    MAX: ClassVar["Objective"]

    @abstractmethod
    def of(
        self, model: Model, truth: Profile, lottery: Lottery, paid: Sequence[Number] | None = None
    ) -> Number:
        """Its exact value. `paid` has each agent's expected cost, where that is known already."""

    @abstractmethod
    def of_batch(self, model: Model, profiles: Floats, lotteries: Lotteries) -> Floats:
        """The same in floats, for a row of true profiles each."""

    def of_crowds(
        self, model: Model, profiles: Floats, counts: Floats, lotteries: Lotteries
    ) -> Floats:
        """The same where each entry stands for `counts` agents. By default that plays no part."""
        return self.of_batch(model, profiles, lotteries)

    def optimum(self, model: Model, truth: Profile, k: int) -> Optimum:
        """The best that k facilities achieve. Raises DoesNotApply where that is not known."""
        model.require_nearest(f"The optimal {self} cost")
        return model.space.optimum(self, truth, k, model.cost)

    def batch_optima(self, model: Model, profiles: Floats, k: int) -> Floats:
        model.require_nearest(f"The optimal {self} cost")
        return model.space.batch_optima(self, profiles, k, model.cost)

    def crowd_optima(self, model: Model, profiles: Floats, counts: Floats, k: int) -> Floats:
        model.require_nearest(f"The optimal {self} cost")
        return model.space.crowd_optima(self, profiles, counts, k, model.cost)
