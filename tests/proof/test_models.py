"""The prover takes on only the spaces and preferences that it has formulas for."""

import math
from fractions import Fraction

import pytest

import misreport
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.costs import LINEAR
from misreport.model.properties import Property
from misreport.numeric.smtlib import declarations, every, numeral
from misreport.proof.costs import basics, bounds
from misreport.proof.solver import Solver
from misreport.proof.suggestion import is_worth_trying
from misreport.spaces.line.space import Line


class Numbers(misreport.Space):
    def distance(self, a, b):
        return abs(a - b)

    def __contains__(self, location):
        return True

    def sample(self, rng, size):
        return rng.normal(size=size)


class Folded(Line):
    """It inherits the line's formulas, which do not describe it."""

    def distance(self, a, b):
        return abs(abs(a) - abs(b))


class Averse(misreport.Preferences):
    def cost(self, i, agent, outcome):
        return -self.space.nearest(agent, outcome)


class Lowest(Mechanism):
    name, spaces = "lowest", None

    def lottery(self, reports):
        return misreport.Lottery.certain([min(reports)])


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ({"space": Numbers}, "no formulas for the space"),
        ({"space": Folded}, "no formulas for the space"),
        ({"model": Averse}, "nearest facility"),
    ],
)
def test_any_other_model_is_neither_proved_nor_suggested(setting, reason):
    mechanism = MechanismSpec.of(Lowest, **setting).build()
    assert not is_worth_trying(mechanism, Scope(Property.SP, range(2, 3)))
    verdict = misreport.prove(Lowest, n=2, jobs=1, **setting)
    assert verdict.verdict == "inconclusive" and reason in verdict.proof["reason"]


@pytest.mark.parametrize("name", ["line", "half-line", "interval:-1,3", "circle:3"])
def test_the_formulas_of_a_space_agree_with_the_space(name):
    model, solver = MechanismSpec("random-dictator", space=name).build().game, Solver(math.inf)
    for at in (Fraction(half, 2) for half in range(-3, 8)):
        claims = [f"(= x {numeral(at)})", *bounds(model, "x"), "(= d (distance x 0.5))"]
        script = [*declarations("xd"), *basics(model, LINEAR), f"(assert {every(claims)})"]
        solution = solver.solve("\n".join(script), linear=True)
        assert (solution is not None) == (at in model.space)
        assert solution is None or solution["d"] == model.space.distance(at, Fraction(1, 2))
