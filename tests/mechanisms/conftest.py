import math

import pytest

from misreport.mechanisms import twins
from misreport.mechanisms.base import Setting
from misreport.mechanisms.registry import build, construct
from misreport.model.costs import parse_cost
from misreport.spaces import parse_space
from misreport.usercode.cost import CustomCost

OWN_COSTS = {
    name: CustomCost(name, function)
    for name, function in {
        "own-concave": lambda d: math.log1p(math.sqrt(d)),
        "own-rational": lambda d: d / (1 + d),
        "own-capped": lambda d: min(d, 1),
        "own-convex": lambda d: d * d + d,
    }.items()
}


@pytest.fixture(scope="session")
def make():
    """A built-in mechanism or a twin, from the strings that a user would write."""

    def made(name, k=None, cost="linear", space="line", design=None, **params):
        paid, told = (OWN_COSTS.get(c) or parse_cost(c) for c in (cost, design or cost))
        setting = Setting(k, paid, told, parse_space(space))
        if name[0].isupper():
            return construct(getattr(twins, name), setting, "", params)
        return build(name, setting, params)

    return made
