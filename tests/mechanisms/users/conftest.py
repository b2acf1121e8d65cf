import contextlib

import numpy as np
import pytest

from misreport.attacks import team
from misreport.attacks.search import Search, Stop
from misreport.judge.judge import Judge
from misreport.judge.problem import parse_sizes
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Setting
from misreport.mechanisms.subject import Subject
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.calls import Caller
from misreport.mechanisms.users.probe import probe
from misreport.model.properties import Property
from misreport.model.spaces import parse_space


@pytest.fixture
def adapt():
    """A function, or `file.py:function`, tried out and adapted in this process."""

    def build(rule, n=3, params=None, **options):
        if callable(rule):
            setting = Setting(options.get("k"), space=parse_space(options.get("space", "line")))
            caller = Caller(rule, "rule", setting, params or {})
        else:
            caller = Subject.of(rule, **options).build().caller
        habits, _, _ = probe(caller, caller.setting, parse_sizes(n))
        return UserMechanism(caller, caller.setting, habits)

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
                team.built_in(attacker)(search)
            search.nominations.settle(0, extra=2)
        assert search.deviations
        return search.nominations.witnesses

    return run
