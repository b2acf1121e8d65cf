"""A program that uses what release 0.1 offered. It prints what it learns, as JSON."""

import json
from fractions import Fraction
from pathlib import Path

import misreport
from misreport.errors import BadInput, DoesNotApply
from misreport.mechanisms.base import EVERY_SPACE, Mechanism, Reading, Setting
from misreport.mechanisms.equal_cost import EqualCost
from misreport.mechanisms.equalizers.simple import Ends
from misreport.mechanisms.twins import LongCover
from misreport.model.costs import parse_cost
from misreport.model.files import parse_number, read_profile
from misreport.model.laws import Law
from misreport.model.lotteries import Lottery
from misreport.model.optima import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.model.spaces import LINE, parse_space


class Midpoint(Mechanism):
    name = "midpoint"
    spaces = EVERY_SPACE

    def lottery(self, reports):
        return Lottery.certain([self.space.wrap((min(reports) + max(reports)) / 2)])

    def claim(self):
        return Property.GSP if self.cost.linear else None

    def ratio_bound(self, objective, n):
        return Fraction(1) if objective is Objective.MAX else None


def spread(reports, k, cost, space):
    assert cost(space.distance(1, 3)) == 2 and space.lo is None
    return misreport.Lottery([(0.5, [min(reports)]), (0.5, [max(reports)])])


def main():
    Path("towns.csv").write_text("km\n0\n1.5\n4\n")
    quick = {"budget": 2000, "seed": 1, "jobs": 1}
    mean = misreport.audit("mean", n="2-3", property="sp", **quick)
    own = misreport.audit(Midpoint, n=3, **quick)
    paid = misreport.evaluate("equal-cost", [0, 1, "5/2"], k=1, cost="piecewise:2,1")
    lottery = EqualCost(Setting(1, parse_cost("sqrt"), parse_cost("sqrt"))).lottery(
        Profile.of([Fraction(0), Fraction(1)])
    )
    coin = Lottery.along(Law(Ends(parse_cost("linear")).law(Fraction(4)).atoms), [(0, 1)], LINE)
    try:
        misreport.audit("median", k=2)
    except DoesNotApply as error:
        refused = isinstance(error, BadInput)
    return {
        "mean": [mean.verdict, mean.witness.to_json(), mean.problem.property.value],
        "keys": sorted(mean.to_json()),
        "own": [own.verdict, own.claimed, own.problem.property == "gsp"],
        "spread": misreport.assert_strategyproof(spread, profile="towns.csv", **quick).verdict,
        "twin": misreport.ratio(LongCover, objective="max", n=3, **quick).verdict,
        "proof": misreport.prove("extremes", n=3, jobs=1).verdict,
        "costs": [str(cost) for cost in paid.expected_costs],
        "sweep": round(float(lottery.expected_cost(Fraction(0), parse_cost("sqrt"))), 12),
        "coin": [str(coin.expected_cost(1, space=parse_space("circle:6"))), Reading(coin).rounded],
        "file": [str(at) for at in (*read_profile("towns.csv").locations, parse_number("1e-1"))],
        "refused": refused,
    }


if __name__ == "__main__":
    print(json.dumps(main(), indent=1))
