"""Every built-in passes the conformance suite, and the suite catches what it is there for."""

from fractions import Fraction

import pytest

from misreport import testing
from misreport.model.objectives import Objective
from misreport.model.objectives.social_cost import SocialCost
from misreport.model.preferences import Nearest, Preferences
from misreport.model.properties import Property
from misreport.model.space import Optimum
from misreport.spaces import SPACE_FORMS
from misreport.spaces.line.space import Line

SPACES = ["line", "half-line", "interval:-1,1/3", "circle:0.7", "circle:24"]
SPACES += ["plane", "euclidean:3", "cube:2", "simplex:3", "graph:star:4", "network:cycle:5"]


def test_no_built_in_space_is_left_out():
    assert {name.split(":")[0] for name in SPACES} == {form.split(":")[0] for form in SPACE_FORMS}


@pytest.mark.parametrize("space", SPACES)
def test_a_space(space):
    testing.check_space(space)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("cost", ["linear", "sqrt", "radius:0.1"])
def test_the_plain_model(cost, space):
    testing.check_preferences(Nearest, space, cost)


@pytest.mark.parametrize("name", Property.known)
def test_a_property(name):
    testing.check_property(Property.parse(name))


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("name", Objective.known)
def test_an_objective(name, space):
    testing.check_objective(Objective.parse(name), space)


@pytest.mark.parametrize(
    ("members", "rule"),
    [
        ({"distance": lambda _, a, b: (a - b) ** 2}, "triangle inequality"),
        ({"distance": lambda _, a, b: max(a - b, 2 * (b - a))}, "symmetric"),
        ({"batch_distance": lambda _, a, b: 2 * abs(a - b)}, "batch_distance"),
        ({"__contains__": lambda _, at: at >= 0, "clamped": lambda _, at: at}, "stay in"),
        ({"encode": lambda _, row: Line().encode(row) + 1}, "encode undoes decode"),
        ({"nearest": lambda _, at, facilities: abs(at - facilities[0])}, "least distance"),
    ],
)
def test_a_broken_space_is_caught(members, rule):
    with pytest.raises(AssertionError, match=rule):
        testing.check_space(type("Broken", (Line,), members)())


class Scaled(Preferences):
    def cost(self, i, agent, outcome):
        return (i + 1) * self.space.nearest(agent, outcome)


@pytest.mark.parametrize(
    ("members", "rule"),
    [
        ({"impersonal": True}, "impersonal"),
        ({"batch_costs": Nearest.batch_costs}, "batch_costs"),
        ({"expected_cost": Nearest.expected_cost}, "mean of cost"),
        ({"bound": lambda self, *given: self.cost(*given[:3]) - given[3]}, "encloses"),
    ],
)
def test_broken_preferences_are_caught(members, rule):
    testing.check_preferences(Scaled)
    with pytest.raises(AssertionError, match=rule):
        testing.check_preferences(type("Broken", (Scaled,), members))


def test_a_property_that_the_search_would_miss_is_caught():
    class Undeclared(Property):
        value, adjective = "undeclared", "careless"

        def coalition(self, *given):
            return Property.STRONG_GSP.coalition(*given)

    with pytest.raises(AssertionError, match="positive margin"):
        testing.check_property(Undeclared())


def test_an_optimum_that_can_be_beaten_is_caught():
    class Distant(SocialCost):
        def optimum(self, model, truth, k):
            return Optimum(sum(abs(at - 9) for at in truth), (Fraction(9),))

    with pytest.raises(AssertionError, match="beats the optimum"):
        testing.check_objective(Distant())
