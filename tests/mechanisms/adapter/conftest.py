import contextlib

import numpy as np
import pytest

from misreport.judge.judge import Judge
from misreport.judge.problem import parse_sizes
from misreport.judge.scope import Scope
from misreport.mechanisms.adapter.mechanism import UserMechanism
from misreport.mechanisms.base import Setting
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.properties import Property
from misreport.search import portfolio
from misreport.search.search import Search, Stop
from misreport.spaces import parse_space
from misreport.usercode.calling.conventions import CallConvention, Caller


@pytest.fixture
def adapt():
    """A function, or `file.py:function`, tried out and adapted in this process."""

    def build(rule, n=3, params=None, **options):
        if callable(rule):
            setting = Setting(options.get("k"), space=parse_space(options.get("space", "line")))
            caller = Caller(rule, "rule", params or {})
        else:
            built = MechanismSpec.of(rule, **options).build()
            caller, setting = built.caller, built.setting
        return UserMechanism(caller, setting, CallConvention()).probed(parse_sizes(n))[0]

    return build


@pytest.fixture
def hunt(adapt):
    """The witnesses that one attacker gets confirmed, in this process."""

    def run(rule, budget, n=3, property="sp", attacker="structured", seed=1, **options):
        mechanism = adapt(rule, n, **options)
        mechanism.begin(seed)
        judge = Judge(mechanism, Scope(Property(property), parse_sizes(n)), seed)
        search = Search(judge, seed, budget)
        with np.errstate(all="ignore"):
            with contextlib.suppress(Stop):
                portfolio.built_in(attacker)(search)
            search.candidates.settle(0, extra=2)
        assert search.deviations
        return search.candidates.witnesses

    return run
