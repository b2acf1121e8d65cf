"""An objective that a user wrote: a function of `costs`, or of `utilities`."""

import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, Self

import numpy as np

from misreport.declared.careful_costs import CarefulCosts
from misreport.declared.members import Member
from misreport.declared.model import DeclaredModel, declaration_of
from misreport.errors import BadModel
from misreport.model.locations import map_numbers, shown
from misreport.model.model import Model
from misreport.model.objectives.aggregate import Aggregate
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.numerals import short
from misreport.numeric.reals import Number, Undecided, is_rounded
from misreport.usercode.calling.failures import definition
from misreport.usercode.calling.inspected import Inspected
from misreport.usercode.calling.references import reachable
from misreport.usercode.heartbeat import in_model


class OwnObjective(Aggregate):
    """It is applied to each outcome, and the expectation is taken of its values."""

    def __new__(cls, name: str, function: Callable[..., Any], model: Model, k: int) -> Self:
        return str.__new__(cls, name)

    def __init__(self, name: str, function: Callable[..., Any], model: Model, k: int):
        wanted, first = "utilities" if model.in_utilities else "costs", None
        with suppress(TypeError, ValueError):
            first = next(iter(inspect.signature(function).parameters), None)
        if first in ("costs", "utilities") and first != wanted:
            raise BadModel(
                f"The objective {name} is of {first}, and this model has {wanted} "
                f"({definition(function)}). Write it as a function of `{wanted}`."
            )
        self._space, self._wanted = model.space, wanted
        self._declared = declaration_of(model)
        self._settings: dict[bool, dict[str, Any]] = (
            model.preferences.settings
            if isinstance(model, DeclaredModel)
            else {
                x: {"space": model.space if x else model.space.in_floats(), "k": k}
                for x in (False, True)
            }
        )
        offered = (
            "agents",
            *self._settings[True],
            *(self._declared.given if self._declared else ()),
        )
        self._member = Member(f"The objective {name}", function, (wanted,), offered)
        self._careful = CarefulCosts(
            self._member, Inspected(list(reachable(function))), model.space.rounds_unseen
        )
        vars(self).update(value=name, for_utilities=True)

    def combined(self, amounts: Sequence[Number], truth: Profile) -> Number:
        each, declared = Profile(tuple(amounts), truth.counts).expanded(), self._declared

        def call(exact: bool) -> Any:
            held = truth.expanded()
            held = held if exact or self._space.discrete else [map_numbers(float, x) for x in held]
            named = self._settings[exact] | {"agents": held}
            if declared:
                named |= declared.data(held[0], exact=exact)
                named["agents"] = declared.agents(held, exact=exact)
            # Rounded numbers that may be equal cannot be sorted, so it gets them as floats.
            is_exact = exact and not any(map(is_rounded, each))
            return self._member.bound(named)(list(each if is_exact else map(float, each)))

        def on() -> str:
            written = shown(tuple(Fraction(float(x)) for x in each), lambda x: short(float(x)))
            return f"on the {self._wanted} {written:.200}"

        for _ in in_model([None]):
            value = self._careful.paid(call, (self._member, tuple(each), truth), on)
        return value

    def of_rows(self, amounts: Floats, counts: Floats, profiles: Floats) -> Floats:
        usual, values = self._member.bound(self._settings[False]), []
        named: Any = [None] * len(amounts)
        if set(self._member.names) - set(self._settings[False]):
            plain: Any = ((agents, {}) for agents in self._space.as_given(profiles))
            named = self._declared.rows(profiles) if self._declared else plain
        sizes = counts.astype(int).tolist() if (counts > 1).any() else [None] * len(amounts)
        for row, size, more in in_model(zip(amounts.tolist(), sizes, named)):
            function = usual
            if more:
                told = self._settings[False] | more[1] | {"agents": _expanded(more[0], size)}
                function = self._member.bound(told)
            try:
                values.append(float(function(_expanded(row, size))))
            except (Exception, SystemExit):
                values.append(math.nan)
        found = floats(values)
        # Where floats fail, exact numbers either do better or give the error that is reported.
        for j in np.flatnonzero(~np.isfinite(found) & np.isfinite(amounts).all(axis=1)):
            truth = Profile(self._space.decode(profiles[j]), tuple(map(int, counts[j])))
            with suppress(OverflowError, Undecided):
                found[j] = float(self.combined(list(map(Fraction, amounts[j].tolist())), truth))
        return found


def _expanded(values: list[Any], counts: list[int] | None) -> list[Any]:
    return values if counts is None else Profile(tuple(values), tuple(counts)).expanded()
