"""Known results under declared models, each beside a variant that must fall."""

import math
from dataclasses import dataclass
from fractions import Fraction

import pytest
import z3

UNIT = "interval:0,1"


class Approval:
    private = {"approves": [(0,), (1,), (0, 1)]}
    public = {"location": UNIT}

    def cost(agent, outcome):
        return sum(abs(agent.location - outcome[j]) for j in agent.approves)


def extremes(agents):
    xs = sorted(agent.location for agent in agents)
    yield 0.5, (xs[0], xs[-1])
    yield 0.5, (xs[-1], xs[0])


def devoted(agents):
    return min([a.location for a in agents if a.approves == (0,)], default=1), 0.5


def obnoxious_optimum(reports):
    return 0 if sum(reports) > sum(1 - x for x in reports) else 1


class Weighted:
    private, public = {"location": "line"}, {"weight": "interval:1,5"}

    def cost(agent, outcome):
        return agent.weight * abs(agent.location - outcome)


class Boasting(Weighted):
    private, public = {"location": "line", "weight": "interval:1,5"}, {}


def weighted_median(agents):
    half = sum(agent.weight for agent in agents) / 2
    return min(x for x, _ in agents if sum(w for y, w in agents if y <= x) >= half)


class Fee:
    private = {"x": "interval:0,4"}

    def cost(agent, outcome):
        return abs(agent - outcome) + (1 if outcome < 2 else 0)


def leftmost(agents):
    return min(agents)


def best_for_leftmost(agents):
    return 2 if 1 <= min(agents) < 2 else min(agents)


@dataclass
class Built:
    at: Fraction

    def distance(self, x):
        return abs(self.at - x)


def externality(share):
    class Caring:
        private = {"x": UNIT}

        def utility(agent, outcome, agents, i):
            others = sum(outcome.distance(x) for j, x in enumerate(agents) if j != i)
            return -outcome.distance(agent) - share * others

    return Caring


def built_leftmost(agents):
    return Built(min(agents))


class Modest:
    private = {"location": "plane", "weight": "interval:1,2"}

    def cost(agent, outcome):
        return 3 + agent.weight * math.dist(agent.location, outcome["at"])

    def may_report(truth, report):
        return report.weight <= truth.weight


def heaviest(agents):
    return {"at": max(agents, key=lambda agent: agent.weight).location}


def lightest(agents):
    return {"at": min(agents, key=lambda agent: agent.weight).location}


def between(reports, prediction):
    return (min(reports) + prediction) / 2


@pytest.mark.parametrize(
    ("rule", "options", "expected"),
    [
        (extremes, {"model": Approval, "property": "gsp"}, "proved"),
        (devoted, {"model": Approval}, "refuted"),
        ("obnoxious-majority", {"space": UNIT, "n": 4}, "proved"),
        ("obnoxious-random-majority", {"space": UNIT, "n": 4}, "proved"),
        (obnoxious_optimum, {"model": "obnoxious", "space": UNIT}, "refuted"),
        ("minimum-bounding-box", {"n": 3}, "proved"),
        ("minimum-bounding-box", {"space": "plane", "norm": 1}, "proved"),
        ("minimum-bounding-box", {"space": "plane"}, "proved"),
        ("minimum-bounding-box", {"space": "plane", "property": "strong-gsp"}, "refuted"),
        (between, {"given": {"prediction": "space"}}, "refuted"),
        ("minimum-bounding-box", {"cost": "sqrt"}, "proved"),
        (between, {"given": {"prediction": "space"}, "cost": "log"}, "refuted"),
        ("obnoxious-random-majority", {"space": UNIT, "cost": "sqrt"}, "inconclusive"),
        ("nearest-site", {"sites": [0, 2, 5], "n": 3}, "proved"),
        ("inner-point", {}, "proved"),
        ("median", {"model": "obnoxious", "n": 3}, "refuted"),
        ("uniform-phantom", {"space": UNIT, "n": 3}, "proved"),
        ("mean-or-random-rank:1/2", {"n": 3}, "proved"),
        ("mean-or-random-rank:0.6", {"n": 3}, "refuted"),
        (weighted_median, {"model": Weighted, "n": 3}, "proved"),
        (weighted_median, {"model": Boasting}, "refuted"),
        (best_for_leftmost, {"model": Fee}, "proved"),
        (leftmost, {"model": Fee}, "refuted"),
        (built_leftmost, {"model": externality(0.5), "n": 3}, "proved"),
        (built_leftmost, {"model": externality(0.51), "n": 3}, "refuted"),
        (heaviest, {"model": Modest}, "proved"),
        (lightest, {"model": Modest}, "refuted"),
    ],
)
def test_it_is_decided(prove, rule, options, expected):
    verdict, why = prove(rule, **({} if "at" in options else {"n": 2}) | options)
    assert verdict == expected, why


def test_a_statement_says_what_it_covers(prove):
    _, text = prove(heaviest, model=Modest, n=2)
    assert "location in plane, weight in interval:1,2; norm 2" in text
    assert "only the lies that" in text and "Modest.may_report allows" in text
    assert "The sites are 0, 2." in prove("nearest-site", sites=[0, 2], n=2)[1]
    assert "every prediction in line" in prove("minimum-bounding-box", n=2)[1]
    held = prove("minimum-bounding-box", n=2, param={"prediction": 3})[1]
    assert "only prediction = 3" in held


def test_another_solver_can_repeat_the_cases(prove, tmp_path):
    assert prove(heaviest, model=Modest, n=2, smtlib=str(tmp_path))[0] == "proved"
    files = list(tmp_path.glob("*.smt2"))
    assert len(files) == 4
    for file in files:
        solver = z3.Solver()
        solver.from_string(file.read_text())
        assert solver.check() == z3.unsat
