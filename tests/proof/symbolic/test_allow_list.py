"""Trust belongs to the very classes on the list, wherever they and any others live."""

import math
import random
from fractions import Fraction

import pytest

import misreport
from misreport.mechanisms import registry
from misreport.mechanisms.base import Setting
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.costs import LINEAR, Piecewise
from misreport.model.lotteries import Lottery
from misreport.model.profiles import Profile
from misreport.proof.paths import find_paths
from misreport.proof.symbolic.allow_list import is_allowed, is_built_in
from misreport.proof.symbolic.runs import Obstacle
from misreport.spaces import parse_space

Median, EqualCost = map(registry.built_in, ("median", "equal-cost"))
HOMES = ["misreport.model.costs", "misreport.mechanisms.base", "misreport.spaces", __name__]


def explore(mechanism):
    return find_paths(mechanism, (1, 1), math.inf)


def adapted(function, **options):
    return MechanismSpec.of(function, **options).build(lambda _: function)


@pytest.mark.parametrize("home", HOMES)
def test_a_listed_class_is_trusted_wherever_it_lives(home, monkeypatch):
    rules = Median(Setting()), adapted(lambda reports: Lottery.certain([min(reports)]))
    before = list(map(explore, rules))
    for kind in (Median, Lottery, Piecewise, type(parse_space("line"))):
        monkeypatch.setattr(kind, "__module__", home)
    assert list(map(explore, rules)) == before
    assert before[0].symmetry == "declared"


@pytest.mark.parametrize("home", HOMES)
def test_a_subclass_is_read_wherever_it_lives(home):
    class Fickle(Median):
        def lottery(self, reports):
            return Lottery.certain([min(reports) + (random.random() < 1e-12)])

    Fickle.__module__ = home
    assert not is_allowed(Fickle)
    with pytest.raises(Obstacle, match=r"random|Fickle"):
        explore(Fickle(Setting()))


@pytest.mark.parametrize("home", HOMES)
def test_the_adapter_and_a_users_cost_are_not_trusted_wherever_they_live(home, monkeypatch):
    mechanism = MechanismSpec.of(lambda reports: min(reports), cost=lambda d: d).build()
    for instance in (mechanism, mechanism.cost):
        monkeypatch.setattr(type(instance), "__module__", home)
        assert not is_built_in(instance) and not is_allowed(type(instance))


class Fitful(Piecewise):
    def exact(self, distance):
        return distance + (random.random() < 1e-12)


def test_what_a_trusted_object_holds_is_still_read():
    setting = Setting(cost=Fitful("fitful", (Fraction(1),)))
    with pytest.raises(Obstacle, match="random"):
        explore(adapted(lambda reports: min(reports) + setting.cost(0)))


def test_a_function_may_call_a_built_in_mechanism():
    inner = EqualCost(Setting())
    assert explore(adapted(lambda reports: inner.lottery(Profile.of(reports)))).symmetry == "shown"


def test_a_subclass_of_a_built_in_mechanism_is_read_and_explored():
    class Renamed(EqualCost):
        name = "renamed"

    assert explore(Renamed(Setting())).symmetry == "shown"


@pytest.mark.parametrize(
    ("role", "reason"), [("cost", "not piecewise linear"), ("design_cost", "no built-in formula")]
)
def test_a_subclass_of_a_cost_does_not_inherit_its_formula(role, reason):
    with pytest.raises(Obstacle, match=reason):
        explore(Median(Setting(**{role: Fitful("fitful", LINEAR.slopes)})))


def test_a_twin_that_changes_the_cost_is_not_proved_under_the_original():
    """Of 1, 3 and 5 the first gains by reporting 0, but only under the twin's own cost."""
    twin = "misreport.mechanisms.twins:PrintedRadius"
    options = {"k": 2, "cost": "radius:1", "property": "sp", "jobs": 1}
    assert misreport.prove(twin, n=3, **options).verdict == "inconclusive"
