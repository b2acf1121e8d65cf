"""What every mechanism offers: an exact definition, a batch kernel, and its claims."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from misreport.errors import BadInput, DoesNotApply
from misreport.model.compiled import Floats, floats
from misreport.model.costs import LINEAR, Cost
from misreport.model.lotteries import Lottery, Outcome
from misreport.model.optima import Objective
from misreport.model.outcomes import Lotteries, Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.model.spaces import LINE, Space

LINES = ("line", "half-line", "interval")
EVERY_SPACE = (*LINES, "circle")
_NEGLIGIBLE_ERROR = 1e-12
"""A kernel that is this accurate is as good as floats allow."""


@dataclass(frozen=True)
class Setting:
    """Agents pay `cost`; the mechanism is told `design_cost`. k is None if not given."""

    k: int | None = None
    cost: Cost = LINEAR
    design_cost: Cost = LINEAR
    space: Space = LINE


@dataclass(frozen=True)
class Reading:
    """A lottery in fractions, and which of its parts were computed in floats."""

    lottery: Lottery
    rounded_facilities: bool = False
    rounded_probabilities: bool = False

    @property
    def rounded(self) -> bool:
        return self.rounded_facilities or self.rounded_probabilities

    @property
    def inexact(self) -> bool:
        """Probabilities such as 0.25 are floats, but lose nothing by it."""
        outcomes = self.lottery.outcomes
        lossy = self.rounded_probabilities and any(256 % p.denominator for p, _ in outcomes)
        return self.rounded_facilities or lossy


class Mechanism(ABC):
    """A subclass writes `lottery`. It may add `outcomes`, its batch kernel, for speed.

    A kernel gives lotteries, and costs are computed from those, never from a theorem about them.
    Batches have a row for each profile. `counts` has the shape of `reports`, or is None for ones.
    """

    name: ClassVar[str]
    argument_form: ClassVar[str] = ""
    rule: ClassVar[str] = ""
    applies: ClassVar[str] = "k = 1; not on the circle"
    holds: ClassVar[str] = ""
    fails: ClassVar[str] = ""
    spaces: ClassVar[tuple[str, ...]] = LINES
    only_k: int | None = None
    anonymous: ClassVar[bool] = False
    """Declares that the order of the reports never matters."""

    follows_ties = True
    """False where many placements are equally good and the kernel may pick another of them."""
    takes_counts = True
    ignores_counts = False
    """True where a crowd on one site can do nothing that two agents there cannot."""
    sampler = False
    tolerance = 2.0**-45
    """The relative error of the batch kernel."""
    reach = float("inf")
    """Searches keep all locations within this distance of each other."""
    landmarks: tuple[float, ...] = ()
    """Numbers that the mechanism compares reports with."""

    def __init__(self, setting: Setting, argument: str = ""):
        self.cost, self.design_cost, self.space = setting.cost, setting.design_cost, setting.space
        self.given_k = setting.k
        self.k = setting.k or self.only_k or 1
        if argument and not self.argument_form:
            raise BadInput(f"{self.name} takes no argument, but got {argument!r}.")
        if self.argument_form and not argument:
            raise BadInput(
                f"{self.name} needs an argument: write {self.name}:{self.argument_form}."
            )
        if self.space.kind not in self.spaces:
            raise DoesNotApply(
                f"{self.name} is not defined on the {self.space.kind}. "
                f"Its spaces: {', '.join(self.spaces)}."
            )
        if self.only_k not in (None, self.k):
            raise DoesNotApply(f"{self.name} has k = {self.only_k}, not k = {self.k}.")

    @abstractmethod
    def lottery(self, reports: Profile) -> Lottery:
        """The definition."""

    def read(self, reports: Profile) -> Reading:
        return Reading(self.lottery(reports))

    def outcomes(self, reports: Floats, counts: Floats | None) -> Lotteries:
        """The lotteries of a batch. Without a kernel, the definition gives them."""
        owners: list[int] = []
        listed: list[Outcome] = []
        for row, locations in enumerate(reports.tolist()):
            sizes = (1,) * len(locations) if counts is None else tuple(map(int, counts[row]))
            outcomes = self.lottery(Profile(tuple(map(Fraction, locations)), sizes)).outcomes
            owners += [row] * len(outcomes)
            listed += outcomes
        k = max(1, *(len(fs) for _, fs in listed))
        facilities = floats([[*fs, *[np.inf] * (k - len(fs))] for _, fs in listed])
        return Outcomes(np.array(owners), floats([p for p, _ in listed]), facilities)

    def expected_costs(
        self, reports: Floats, points: Floats, counts: Floats | None = None
    ) -> Floats:
        """What an agent at each of a row's points pays under that row's reports."""
        return self.outcomes(reports, counts).expected_costs(points, self.cost, self.space)

    def facilities(self, n: int) -> int:
        return self.k

    def sizes(self, wanted: range | None) -> range:
        """The numbers of agents to attack: those wanted that apply, or a default."""
        return wanted or range(self.k + 1, self.k + 8)

    def effort(self, n: int) -> float:
        """Roughly the nanoseconds of one evaluation. It sizes batches, tasks and budgets."""
        has_kernel = type(self).outcomes is not Mechanism.outcomes
        return 60 + 15 * n * self.facilities(n) if has_kernel else 20_000 + 2000 * n

    def claim(self) -> Property | None:
        """The strongest property that the literature claims in this setting."""
        return None

    def ratio_bound(self, objective: Objective, n: int) -> Fraction | None:
        """The approximation ratio that the literature proves in this setting."""
        return None

    def allowance(self) -> Fraction:
        """The gain that is put down to discretising the cost. Only a larger one refutes."""
        return Fraction(0)

    def notes(self) -> tuple[str, ...]:
        """Whatever a reader of the verdict should know about how the mechanism was run."""
        return ()

    def blind_spots(self) -> tuple[str, ...]:
        """What a search that goes by the kernel can miss. A verdict of survived states it."""
        spots = []
        if self.tolerance > _NEGLIGIBLE_ERROR:
            spots.append(
                f"Its batch kernel is accurate to {self.tolerance:.0e} of a cost, so the search "
                "can miss a gain of that size."
            )
        if not self.follows_ties:
            spots.append(
                "Where several placements are equally good, the search may have scored another "
                "than the mechanism picks, and so can miss a lie that turns on the choice."
            )
        return tuple(spots)
