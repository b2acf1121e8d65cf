"""A built-in mechanism, or a subclass of `Mechanism`, under a declared model.

Its definition is called as a user's function would be. It sees where the agents are, or all their
fields if it is made for that model.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

from misreport.declared.declaration import Declaration
from misreport.errors import DoesNotApply
from misreport.mechanisms.adapter.modelled import ModelledMechanism
from misreport.mechanisms.adapter.probe import simple_profile
from misreport.mechanisms.base import Mechanism, Setting
from misreport.model.locations import map_numbers
from misreport.model.lotteries import EvaluatedLottery, Lottery
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.spaces.product.space import Product
from misreport.usercode.calling.answers import FlatAnswer
from misreport.usercode.calling.conventions import CallConvention, Caller


class Definition:
    """`inner.lottery` as a function of the agents."""

    def __init__(self, inner: Mechanism, declared: Declaration):
        self.inner, self.is_at_home = inner, inner.made_for == declared.name
        self.is_whole = inner.has_own_outcomes
        """Whether it gets whole agents and returns the model's outcomes, and not facilities."""
        self.field = declared.location_field if declared.has_several_fields else None
        if self.is_whole and not self.is_at_home:
            raise DoesNotApply(f"{inner.name} is made for --model {inner.made_for}.")
        if not self.is_whole and (declared.location_field is None or declared.feasible):
            raise DoesNotApply(
                f"{inner.name} places facilities for agents in the space {declared.space}, which "
                f"is not what the model {declared.name} asks for."
            )
        if bool(declared.sites) != inner.keeps_to_sites:
            fault = "needs --sites" if inner.keeps_to_sites else "does not keep to sites"
            raise DoesNotApply(f"{inner.name} {fault}.")
        outcomes = declared.outcome_space
        if isinstance(outcomes, Product) and not self.is_whole and len(outcomes.parts) != inner.k:
            raise DoesNotApply(
                f"An outcome of {declared.name} has {len(outcomes.parts)} parts, but {inner.name} "
                f"has k = {inner.k}."
            )
        is_listed = declared.has_facilities or isinstance(outcomes, Product)
        self.is_bare = inner.k == 1 and not (is_listed or self.is_whole)
        """Whether its one facility is the outcome, and not a list of one."""

    def __call__(self, agents: Sequence[Any], **data: Any) -> Lottery:
        field = None if self.is_whole else self.field
        reports = Profile.of(agents if field is None else (agent[field] for agent in agents))
        told = {name: data[name] for name in self.inner.given_data}
        told |= {"sites": data["sites"]} if self.inner.keeps_to_sites else {}
        lottery = self.inner.lottery(reports, **told) if told else self._read(reports)
        if lottery.sweep:
            raise DoesNotApply(
                f"Here {self.inner.name} has a lottery with a density, which is priced only under "
                "the plain model: the nearest facility, with no given data."
            )
        return Lottery((p, at) for p, (at,) in lottery.outcomes) if self.is_bare else lottery

    def _read(self, reports: Profile) -> Lottery:
        """What a solver has rounded is handed on in floats, so that it is not taken for exact."""
        read = self.inner.read(reports)
        if not read.rounded_facilities:
            return read.lottery
        return Lottery((p, map_numbers(float, placed)) for p, placed in read.lottery.outcomes)


class BuiltInModelled(ModelledMechanism):
    def __init__(self, caller: Caller, setting: Setting, convention: CallConvention):
        definition: Any = caller.function
        self.inner: Mechanism = definition.inner
        self._has_claims: bool = definition.is_at_home
        super().__init__(caller, setting, convention)
        vars(self).update(name=self.inner.name, anonymous=self.inner.anonymous)

    @classmethod
    def of(cls, inner: Mechanism, setting: Setting, convention: CallConvention) -> Self:
        declared = setting.declaration
        assert declared
        if inner.facilities(100) != inner.facilities(101):
            raise DoesNotApply(f"The k of {inner.name} follows n, which a model's cannot.")
        caller = Caller(Definition(inner, declared), inner.name, {}, (*declared.given, "sites"))
        mechanism = cls(caller, replace(setting, k=inner.k), convention)
        with suppress(ArithmeticError):  # It may say at once that it does not apply.
            n = inner.sizes(None)[0]
            mechanism.bare_call(simple_profile(n, mechanism.space), exact=True)
        return mechanism

    def _retry(self, row: Any, counts: tuple[int, ...] | None, error: BaseException) -> FlatAnswer:
        if isinstance(error, DoesNotApply):  # A mechanism may take only some n of a range.
            return [math.nan], self.rules.absent
        return super()._retry(row, counts, error)

    def read(self, reports: Profile) -> EvaluatedLottery:
        self.inner.sizes(range(reports.n, reports.n + 1))
        return super().read(reports)

    def claim(self) -> Property | None:
        return self.inner.claim() if self._has_claims else None

    def proven_ratios(self, n: int) -> Mapping[Objective, Fraction | int]:
        return self.inner.proven_ratios(n) if self._has_claims else {}

    def proven_consistency(self, n: int) -> Mapping[Objective, Fraction | int]:
        return self.inner.proven_consistency(n) if self._has_claims else {}

    def sizes(self, wanted: range | None) -> range:
        return self.inner.sizes(wanted)

    def own_k(self, n: int) -> int | None:
        return self.inner.only_k

    def notes(self) -> tuple[str, ...]:
        return self.inner.notes()
