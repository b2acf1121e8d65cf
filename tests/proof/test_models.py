"""The prover takes on only the spaces and preferences that it has formulas for."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import misreport
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.costs import LINEAR
from misreport.model.properties import Property
from misreport.numeric.smtlib import declarations, every, numeral
from misreport.proof.costs import basics, inside
from misreport.proof.solver import Solver
from misreport.proof.suggestion import is_worth_trying
from misreport.spaces import parse_space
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


def solved(space, claims):
    formulas = space.formulas()
    names = ["d", *formulas.names("x"), *formulas.names("y")]
    script = [*declarations(names), *basics(formulas, LINEAR), f"(assert {every(claims)})"]
    return Solver(math.inf).solve("\n".join(script), linear=not formulas.is_squared)


def written(space, location):
    return " ".join(map(numeral, space.formulas().vector(location)))


HALVES = [Fraction(half, 2) for half in range(-3, 8)]


@pytest.mark.parametrize(
    "name", ["line", "half-line", "interval:-1,3", "circle:3", "plane", "cube:2", "simplex:3"]
)
def test_the_bounds_of_a_space_hold_just_in_it(name):
    space = parse_space(name, "1")
    formulas = space.formulas()
    for numbers in product(HALVES[2:7] if space.shape else HALVES, repeat=formulas.width):
        holds = solved(space, [inside(formulas, list(map(numeral, numbers)))]) is not None
        assert holds == (formulas.location(0, numbers) in space)


# One edge is longer than the way round it, so two points on it may be nearest by way of its ends.
ROADS = {"network": [("a", "b", 1), ("b", "c", 0.5), ("a", "c", 4), ("c", "d) (e", 2)]}


@pytest.mark.parametrize(
    "setting",
    [
        *({"space": name} for name in ("line", "circle:3", "network:star:3", ROADS)),
        *(
            {"space": name, "norm": norm}
            for name in ("euclidean:1", "plane", "cube:3", "simplex:3")
            for norm in (1, 2, "inf")
        ),
    ],
    ids=str,
)
def test_the_distance_of_a_space_agrees_with_the_space(setting):
    space = MechanismSpec.of("random-dictator", **setting).known_space
    formulas = space.formulas()
    places = space.decode(space.sample(np.random.default_rng(0), (6 if space.shape else 14,)))
    claims = []
    for a, b in product(places, repeat=2):
        vector = formulas.vector(a)
        assert formulas.location(formulas.form_of(vector), vector) == a
        distance = space.distance(a, b)
        if formulas.is_squared:
            distance = sum((x - y) ** 2 for x, y in zip(a, b))
        claims.append(f"(= (distance {written(space, a)} {written(space, b)}) {numeral(distance)})")
        claims.append(inside(formulas, list(map(numeral, vector))))
    assert solved(space, claims) is not None
