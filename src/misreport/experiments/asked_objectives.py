"""The objectives that `evaluate` and `compare` measure besides the usual two."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from misreport.declared.own_objective import OwnObjective
from misreport.execution.tasks import TaskContext
from misreport.judge.problem import Problem
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.objectives import Objective
from misreport.usercode.code import Code


@dataclass(frozen=True)
class AskedObjectives:
    """Each name, with the user's code if it is no built-in one."""

    each: tuple[tuple[str, Code | None], ...] = ()

    @staticmethod
    def of(given: Any, folder: Path) -> "AskedObjectives":
        found: dict[str, Code | None] = {}
        for one in listed_objectives(given):
            named = MechanismSpec.of("median", objective=one, folder=folder)
            name, code = named.objective or str(one).lower(), dict(named.codes).get("objective")
            while found.setdefault(name, code) != code:  # Lambdas share a name.
                name += "'"
        return AskedObjectives(tuple(found.items()))

    @property
    def codes(self) -> tuple[Code, ...]:
        return tuple(code for _, code in self.each if code)

    def replaced(self, others: Mapping[Code, Code]) -> "AskedObjectives":
        return AskedObjectives(tuple((n, code and others.get(code, code)) for n, code in self.each))

    @property
    def unusual(self) -> list[str]:
        return [name for name, _ in self.each if name not in Objective.known]

    def built(self, context: TaskContext) -> list[Objective]:
        """In a worker: the usual two, then these. Raises DoesNotApply if one is unsuitable."""
        mechanism = context.mechanism
        asked = [
            _own(name, context.load(code), mechanism.game, mechanism.k)
            if code
            else Objective.parse(name)
            for name, code in self.each
        ]
        for objective in asked:
            objective.require(mechanism.game)
        return list(dict.fromkeys([*Objective.usual(mechanism.game), *asked]))

    def posed(self, problem: Problem, name: str) -> Problem:
        """The problem that `ratio` would have for one objective."""
        subject, code = problem.subject, dict(self.each).get(name)
        codes = (*subject.codes, ("objective", code)) if code else subject.codes
        stored = "" if name in Objective.known else name
        return replace(problem, subject=replace(subject, objective=stored, codes=codes))


_own = lru_cache(maxsize=16)(OwnObjective)


def listed_objectives(given: Any) -> list[Any]:
    """From one, several, or several in one text between commas."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    if not isinstance(given, Iterable):
        return [] if given is None else [given]
    return [one for each in given for one in listed_objectives(each)]
