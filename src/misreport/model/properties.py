"""The three properties, and what it takes to violate each."""

from collections.abc import Callable, Sequence
from enum import StrEnum

from misreport.errors import unknown


class Property(StrEnum):
    SP = "sp"
    GSP = "gsp"
    STRONG_GSP = "strong-gsp"

    @classmethod
    def parse(cls, name: str) -> "Property":
        try:
            return cls(str(name).lower())
        except ValueError:
            raise unknown("property", str(name), [p.value for p in cls]) from None

    @property
    def adjective(self) -> str:
        prefix = {"sp": "", "gsp": "group ", "strong-gsp": "strongly group "}[self.value]
        return f"{prefix}strategyproof"

    def implies(self, other: "Property") -> bool:
        return list(Property).index(self) >= list(Property).index(other)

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
        if not 0 < size <= (1 if self is Property.SP else largest):
            return None
        winners = 0
        for liar in liars:
            if gains(liar):
                winners += 1
            elif self is not Property.STRONG_GSP or not ties(liar):
                return None
        if winners:
            return tuple(liars)
        if size < largest:
            # A truthful agent who gains joins the coalition.
            for agent in range(len(counts)):
                if agent not in liars and gains(agent):
                    return tuple(sorted((*liars, agent)))
        return None
