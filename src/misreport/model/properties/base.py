"""What every property offers: a margin in floats that nominates, and a test that confirms."""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from misreport.model.named import Named
from misreport.numeric.compiled import Flags


class Property(Named):
    """A subclass sets `value`, its name, and the attributes below.

    The judge, the search's compiled loops and the prover's formulas all go by `most_liars` and
    `allows_ties`. A subclass may also replace `coalition`, to demand more of a violation.
    """

    kind = "property"
    known: ClassVar[dict[str, Any]] = {}
    SP: ClassVar["Property"]
    GSP: ClassVar["Property"]
    STRONG_GSP: ClassVar["Property"]
    UNIVERSAL_SP: ClassVar["Property"]

    adjective: ClassVar[str]
    """What a mechanism that has it is called."""
    weaker: ClassVar[tuple[str, ...]] = ()
    """The properties that it implies."""
    most_liars: ClassVar[float] = math.inf
    allows_ties: ClassVar[bool] = False
    """If so, a violation needs one winner and no liar who loses. If not, every liar must gain."""
    forbids_lies: ClassVar[bool] = True
    """Whether a profitable lie violates it. For most axioms it does not."""
    is_decidable: ClassVar[bool] = True
    """Whether the prover and the enumeration decide it."""
    document_format: ClassVar[int] = 1
    """That of a document which names it."""

    def verdict_on(self, name: str) -> str:
        """That the mechanism of this name does not have it."""
        return f"{name} is not {self.adjective}"

    def implies(self, other: "Property") -> bool:
        return other in (self, *self.weaker)

    def deciding_gains(self, gains: Any, members: Flags) -> Any:
        """For each row of gains, the one that must be positive, or else above a least gain.

        It is the least among the members of the coalition, or the largest where one is enough.
        """
        if self.allows_ties:
            return np.where(members, gains, -np.inf).max(axis=-1)
        return np.where(members, gains, np.inf).min(axis=-1)

    def coalition(
        self,
        liars: Sequence[int],
        counts: Sequence[int],
        largest: int,
        gains: Callable[[int], bool],
        ties: Callable[[int], bool],
    ) -> tuple[int, ...] | None:
        """The coalition of at most `largest` agents that violates the property, if there is one.

        `gains(i)` and `ties(i)` must be true only for certain.
        """
        size = sum(counts[i] for i in liars)
        if not 0 < size <= min(largest, self.most_liars):
            return None
        winners = 0
        for liar in liars:
            if gains(liar):
                winners += 1
            elif not (self.allows_ties and ties(liar)):
                return None
        if winners:
            return tuple(liars)
        if size < largest:
            # A truthful agent who gains joins the coalition.
            for agent in range(len(counts)):
                if agent not in liars and gains(agent):
                    return tuple(sorted((*liars, agent)))
        return None
