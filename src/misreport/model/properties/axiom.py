"""What the properties share that are violated by something other than a lie."""

from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

from misreport.model.generators import Generator
from misreport.model.profiles import Deviation
from misreport.model.properties.base import Property
from misreport.model.properties.cases import Batch, Breach, Case, Inquiry
from misreport.numeric.compiled import Floats


class Axiom(Property):
    """A subclass writes `screen`, which nominates in floats, and `breach`, which confirms.

    A case is a `Deviation`. By default it is one profile, in which everyone tells the truth. An
    axiom that compares two profiles also replaces `cases` and `is_case`.
    """

    document_format, most_liars, forbids_lies, is_decidable = 2, 1, False, False

    tried: ClassVar[str]
    """What a search does with each case, for a verdict of survived."""
    form: ClassVar[str] = "reports that are the truth, with no counts"
    """What `is_case` asks for, in words."""
    columns: ClassVar[tuple[str, ...]] = ("{}",)
    """The headings of a witness's costs, with {} for "cost" or "utility"."""
    second_profile: ClassVar[str] = ""
    """The heading of the reports, if they are not the truth."""
    is_ex_post: ClassVar[bool] = False
    """Whether one draw can violate it. Otherwise a sampler cannot be judged."""
    takes_densities: ClassVar[bool] = False
    has_gains: ClassVar[bool] = False
    """Whether a violation has a size, to which a least gain can apply."""
    is_of_one_profile: ClassVar[bool] = True
    is_of_clones: ClassVar[bool] = False
    """Whether all agents of a case are alike. Attackers are then asked for one agent."""
    most_aliases: ClassVar[int] = 0
    work: ClassVar[float] = 3
    """Roughly how many times longer an evaluation takes than in a search for a lie."""

    def require(self, inquiry: Inquiry) -> None:
        """Raise DoesNotApply if it has no meaning in this model."""

    def cases(
        self, profiles: Floats, generator: Generator, sizes: range
    ) -> Iterator[tuple[Floats, Floats]]:
        """Rows of true and of reported codes, made from the profiles that an attacker proposed."""
        yield profiles, profiles

    def is_case(self, deviation: Deviation) -> bool:
        return deviation.truth == deviation.reports

    def screen(self, batch: Batch) -> Floats:
        """For each row, a score that is above 0 if it looks like a violation."""
        raise NotImplementedError

    def breach(self, case: Case) -> Breach | None:
        """The violation, if it is certain whatever the case's errors. May raise Undecided."""
        raise NotImplementedError

    def coalition(
        self,
        liars: Sequence[int],
        counts: Sequence[int],
        largest: int,
        gains: Callable[[int], bool],
        ties: Callable[[int], bool],
    ) -> tuple[int, ...] | None:
        return super().coalition(liars, counts, largest, gains, ties) if self.forbids_lies else None
