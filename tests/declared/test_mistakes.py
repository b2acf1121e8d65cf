"""A mistake in a model gets one message, which names its cause."""

import math
import random

import pytest

from misreport.errors import BadInput
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.profiles import Profile

LINE = {"at": "line"}


def distance(agent, outcome):
    return abs(agent - outcome)


def first(agents):
    return agents[0]


def pairs(agents):
    return [(0.5, agents[0]), (0.5, agents[1])]


def tried(members, rule=first, **options):
    model = type("Mine", (), {"private": LINE, "cost": distance} | members)
    spec = MechanismSpec("rule", model="Mine", **options)
    codes = MechanismSpec.of(first, model=Known).codes
    loaded = dict(zip((code for _, code in codes), (rule, model)))
    mechanism = MechanismSpec(**vars(spec) | {"codes": codes}).build(loaded.get)
    mechanism.probed(range(2, 4))
    return mechanism.vetted(range(2, 4), Profile((), ()))


class Known:
    pass


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"cost": None}, "Mine has no cost"),
        ({"utility": distance}, "both a cost and a utility"),
        ({"cost": 3}, "Mine.cost must be a function"),
        ({"cost": lambda agent: 0}, "too few arguments"),
        ({"cost": lambda agent, outcome, others: 0}, "names 'others'"),
        ({"private": {}}, "Mine.private has no field"),
        ({"private": ["at"]}, "must be a dictionary"),
        ({"private": {"at": "intervall:0,1"}}, "'at'.*Did you mean 'interval'"),
        ({"private": {"at": (0, 1)}}, "For choices, write a list"),
        ({"private": {"at": []}}, "0 choices"),
        ({"private": {"at": float}}, "is no domain"),
        ({"private": {"at": [(0, 1), [0, 1]]}}, "both written"),
        ({"public": LINE}, "both private and public"),
        ({"given": {"rng": "line"}}, "cannot be called 'rng'"),
        ({"may_reprot": distance}, "Did you mean 'may_report'"),
        ({"is_valid": first}, "Did you mean 'valid'"),
        (
            {"cost": lambda agent, outcome: math.nan},
            r"gave NaN for the agent .*test_mistakes.py, line",
        ),
        ({"cost": lambda agent, outcome: math.inf}, "use a large number"),
        ({"cost": lambda agent, outcome: None}, "gave None"),
        ({"cost": lambda agent, outcome: agent.x}, r"AttributeError.*test_mistakes.py, line"),
        ({"valid": lambda agents: False}, "accepts almost nothing: 0 of"),
        ({"valid": lambda agents: sum(agents) == 0.7310585}, "accepts almost nothing"),
        ({"valid": lambda agents: None}, "must give True or False"),
        ({"valid": lambda agents: agents[9]}, "Mine.valid failed on .*IndexError"),
    ],
)
def test_the_cause_is_named(members, cause):
    with pytest.raises(BadInput, match=cause):
        tried(members)


def test_a_lottery_that_is_returned_is_recognised():
    with pytest.raises(BadInput, match="must yield"):
        tried({}, pairs)


def test_a_size_that_is_never_valid_is_noted():
    assert tried({"valid": lambda agents: len(agents) % 2}) == (
        "Mine.valid accepts almost no profile of n = 2.",
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cost": "sqrt", "design_cost": "sqrt"}, "--cost would mean nothing"),
        ({"given": (("hint", "space"),)}, "neither rule nor the model names it"),
        ({"sites": '["0", "1"]'}, "names `sites`"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(options, cause):
    with pytest.raises(BadInput, match=cause):
        tried({}, **options)


def test_a_random_cost_is_refused(judge):
    class Moody:
        private = LINE

        def cost(agent, outcome):
            return random.random()

    with pytest.raises(BadInput, match="Another call gave another value"):
        judge(first, Moody, [0, 1], [2, 1])
