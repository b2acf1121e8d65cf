"""A user's own property: a function of the agents and the lottery that must always be true."""

import re
from typing import Any, Self

from misreport.model.locations import to_json
from misreport.model.properties.axiom import Axiom
from misreport.model.properties.cases import Batch, Breach, Case, as_stored, lottery_in_words
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import settled


class Predicate(Axiom):
    """Only its name. The function is user's code, which a worker loads."""

    adjective = "as its predicate demands"
    tried = "The predicate was asked about the lottery of each profile."
    work = 10

    def __new__(cls, name: str | None = None) -> Self:
        return str.__new__(cls, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Predicate, (str(self),)

    def __format__(self, spec: str) -> str:
        """In a sentence or a file name it goes by its function alone."""
        return format(re.sub(r"\W", "", re.split("[ :]", self)[-1])[:60], spec)

    def verdict_on(self, name: str) -> str:
        return f"{name} violates {self}"

    def screen(self, batch: Batch) -> Floats:
        return batch.inquiry.refusals(batch)

    def breach(self, case: Case) -> Breach | None:
        if not case.inquiry.refuses(case):
            return None
        pairs = [[str(settled(p)), to_json(as_stored(at))] for p, at in case.before.outcomes]
        return Breach(
            f"The predicate is false here. The outcome is {lottery_in_words(case.before)}.",
            (),
            (case.costs(case.before),),
            {"lottery": pairs},
        )
