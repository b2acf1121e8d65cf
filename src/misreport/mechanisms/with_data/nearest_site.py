"""The candidate site nearest to the leftmost report."""

from collections.abc import Sequence

from misreport.mechanisms.base import Mechanism
from misreport.model.locations import Location
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property


class NearestSite(Mechanism):
    name = "nearest-site"
    rule = "The site that is nearest to the leftmost report; the left one of two"
    applies = "k = 1; the line and its parts, with --sites"
    holds = "gsp; max cost 3 under linear cost"
    only_k = 1
    anonymous = True
    keeps_to_sites = True

    def lottery(self, reports: Profile, sites: Sequence[Location] = ()) -> Lottery:
        leftmost = min(reports)
        return Lottery.certain([min(sorted(sites), key=lambda site: abs(site - leftmost))])

    def claim(self) -> Property:
        return Property.GSP

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {Objective.MAX: 3} if self.cost.linear else {}
