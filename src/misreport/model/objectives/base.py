"""What every objective offers: its value, and the optimum that a ratio divides by."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

from misreport.errors import DoesNotApply, unknown
from misreport.model.costs import Cost
from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.named import Named
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.model.space import Optimum
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number


class NoRatio(DoesNotApply):
    """A value is negative or may be 0, so that a quotient would mislead."""


class Objective(Named, ABC):
    """A subclass sets `value`, its name, and writes `of` and `of_batch`.

    A value has the sign that the model's author gave it: under utilities, more is better.
    """

    kind = "objective"
    known: ClassVar[dict[str, Any]] = {}
    """The two that spaces know the optima of, and that every evaluation of costs shows."""
    others: ClassVar[dict[str, Any]] = {}
    """The classes of the other built-in ones, by the form of their names, such as `lp:P`."""
    SOCIAL: ClassVar["Objective"]
    MAX: ClassVar["Objective"]

    for_costs, for_utilities = True, False
    is_ex_post = True
    """Whether a lottery's value is the mean of its outcomes', so that none beats every outcome."""
    is_about_lies = False
    """True for `incentive`, which has no value on a lottery and no optimum."""
    degree = 1
    """Doubling every cost multiplies it by 2 to this power."""

    @classmethod
    def parse(cls, name: str) -> Self:
        head, colon, argument = (text := str(name).lower()).partition(":")
        for form, kind in Objective.others.items():
            if form.partition(":")[0] == head and (":" in form or not colon):
                return kind(argument) if ":" in form else kind()
        if text not in cls.known:
            raise unknown(cls.kind, str(name), [*cls.known, *Objective.others])
        return cls.known[text]

    def __reduce__(self) -> tuple[Any, ...]:
        is_other = type(self) in Objective.others.values()
        return (Objective.parse, (str(self),)) if is_other else super().__reduce__()

    @staticmethod
    def usual(model: Model) -> tuple["Objective", "Objective"]:
        """The total, and the lot of the agent who is worst off."""
        return Objective.SOCIAL, Objective.parse("min" if model.in_utilities else "max")

    def is_maximised(self, model: Model) -> bool:
        return model.in_utilities

    def require(self, model: Model) -> None:
        """Raises DoesNotApply if it is of costs and the model has utilities, or the reverse."""
        if model.in_utilities and not self.for_utilities:
            raise DoesNotApply(
                f"The objective {self} is of costs, and this model has utilities. "
                "Use social, min or nash."
            )
        if not (model.in_utilities or self.for_costs):
            raise DoesNotApply(
                f"The objective {self} is of utilities, and this model has costs. "
                "Use social, max, ex-ante-max, squares or lp:P."
            )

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

    # The optima that spaces know. `declared.optima` lists or searches for the others.

    def for_space(self, model: Model) -> tuple[str, Cost]:
        """The objective and the cost to ask the space for, which have the same best facilities."""
        return self, model.cost

    def optimum(self, model: Model, truth: Profile, k: int) -> Optimum:
        """The best that k facilities achieve. Raises DoesNotApply where that is not known."""
        model.require_nearest(f"The optimal {self} cost")
        name, cost = self.for_space(model)
        return model.space.optimum(name, truth, k, cost)

    def batch_optima(self, model: Model, profiles: Floats, k: int) -> Floats:
        model.require_nearest(f"The optimal {self} cost")
        name, cost = self.for_space(model)
        return model.space.batch_optima(name, profiles, k, cost)

    def crowd_optima(self, model: Model, profiles: Floats, counts: Floats, k: int) -> Floats:
        model.require_nearest(f"The optimal {self} cost")
        name, cost = self.for_space(model)
        return model.space.crowd_optima(name, profiles, counts, k, cost)

    def optimum_effort(self, model: Model, n: int, k: int) -> float:
        """Roughly the nanoseconds that `batch_optima` takes for a row."""
        name, cost = self.for_space(model)
        return model.space.optimum_effort(name, n, k, cost)


def noun(name: str, *, maximised: bool) -> str:
    """What a sentence calls the value of an objective, such as "social utility"."""
    if name in Objective.known or name in ("ex-ante-max", "min") or name.startswith("lp:"):
        return f"{name} {'utility' if maximised else 'cost'}"
    special = {"squares": "sum of squares", "nash": "Nash welfare", "incentive": name}
    return special.get(name, f"value of {name}")
