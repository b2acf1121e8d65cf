from fractions import Fraction

import pytest

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.adapter.mechanism import UserMechanism
from misreport.mechanisms.base import Setting
from misreport.model.costs import parse_cost
from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.usercode.calling.conventions import CallConvention, Caller


@pytest.fixture
def confirm():
    """What the judge makes of one lie against a function."""

    def judge(rule, truth, reports, property="sp", cost="linear", k=1, seed=0, **keywords):
        setting = Setting(k, parse_cost(cost), parse_cost(cost))
        caller = Caller(rule, "rule", {})
        mechanism = UserMechanism(caller, setting, CallConvention(sampler=caller.names("rng")))
        scope = Scope(Property(property), range(1, 10))
        deviation = Deviation.of(map(Fraction, truth), map(Fraction, reports))
        return Judge(mechanism, scope, seed, **keywords).confirm(deviation)

    return judge
