"""What breaks in a user's code is the user's, and what breaks around it is misreport's."""

import sys

import pytest

from misreport.execution import blame, tasks
from misreport.execution.tasks import Task
from misreport.experiments.audit import audit_tasks
from misreport.faults import PACKAGE
from misreport.judge.problem import Problem
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.properties import Property
from misreport.usercode.code import find_code

TWIN = "misreport.mechanisms.twins:LongCover"
RULES = """
import numpy as np
from misreport import Lottery
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.efficient.mean import Mean

def sound(reports): return [(1, [sum(reports) / len(reports)])]
def junk_lottery(reports): return Lottery(3)
def junk_cost(reports, cost): return cost("far")
def junk_space(reports, space): return space.distance(None, "x")
def too_large(reports): return 10**400
def imaginary(reports): return 1j
def lazy(reports): return (1 / 0 for _ in reports)
def ragged(reports): return [[1], [2, 3]]
ragged.batch = True
compiled = np.linalg.inv
built_into_python = abs

class Sound(Mean): pass
class Raises(Mean):
    def lottery(self, reports): raise KeyError
class Abstract(Mechanism): pass
class Unbuilt(Mean):
    def __init__(self, setting, argument): pass
class NoLottery(Mean):
    def lottery(self, reports): return 3
class NoKernel(Mechanism):
    def lottery(self, reports): return None
class Words(Mean):
    def lottery(self, reports): return Lottery([(1, ["left"])])
class Signature(Mean):
    def effort(self): return 1
class NoOutcomes(Mean):
    def outcomes(self, reports, counts): return reports
class Disagrees(Mean):
    def expected_costs(self, *given): return super().expected_costs(*given) + 1

def attacks(search): search.score([[0, 1, 2]], [[0, 1, 5]])
def trips(search): raise KeyError
def scores_words(search): search.score("a", "b")
def miscounts(search): search.score([[0, 1, 2]], [[0, 1, 5]], [[1, 2]])
def scores_nobody(search): search.score([[]], [[]])
def scores_nan(search): search.score([[0, 1, np.nan]], [[0, np.inf, 5]])
"""


@pytest.fixture
def attack(tmp_path, monkeypatch):
    (tmp_path / "blamed.py").write_text(RULES)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(mechanism, attacker="lattice"):
        name = mechanism if mechanism == "mean" or ":" in mechanism else f"blamed.py:{mechanism}"
        problem = Problem(MechanismSpec.of(name, folder=tmp_path), Property.SP, range(3, 4))
        tools = () if attacker == "lattice" else (find_code(f"blamed.py:{attacker}", tmp_path),)
        arguments = {"attacker": tools[0] if tools else attacker, "budget": 200, "seed": 1}
        arguments |= {"index": 0, "avoid_ties": False, "study": False}
        return tasks.execute(Task(audit_tasks.attack, problem, arguments, tools=tools))

    yield run
    tasks.forget()
    sys.modules.pop("blamed", None)


def slip(*_, **__):
    raise TypeError("slip")


@pytest.mark.parametrize(
    "name",
    [
        *("junk_lottery", "junk_cost", "junk_space", "too_large", "imaginary", "lazy", "ragged"),
        *("compiled", "built_into_python", "Raises", "Abstract", "Unbuilt", "NoLottery"),
        *("NoKernel", "Words", "Signature", "NoOutcomes", "Disagrees"),
    ],
)
def test_a_users_mistake_is_the_mechanisms_failure(attack, name):
    result = attack(name)
    assert "fault" not in result, result["trace"]
    assert result["failure"]["kind"] != "internal"


@pytest.mark.parametrize("attacker", ["trips", "scores_words", "miscounts", "scores_nobody"])
def test_an_attackers_mistake_is_bad_input(attack, attacker):
    assert "attacker" in attack("mean", attacker).get("refused", "")


def test_an_attacker_may_propose_what_is_no_location(attack):
    assert "fault" not in attack("mean", "scores_nan")


@pytest.mark.parametrize(
    ("target", "mechanism", "attacker"),
    [
        ("usercode.calling.answers.Rules.in_floats", "sound", "lattice"),
        ("usercode.calling.answers.Rules._usual", "sound", "lattice"),
        ("usercode.calling.answers.Rules.exactly", "sound", "lattice"),
        ("mechanisms.adapter.mechanism.UserMechanism.bare_call", "sound", "lattice"),
        ("judge.judge.Judge.confirm", "sound", "lattice"),
        ("judge.judge.Judge.confirm", "Sound", "lattice"),
        ("model.outcomes.Outcomes.expected_costs", "Sound", "lattice"),
        ("mechanisms.efficient.mean.Mean.outcomes", "mean", "attacks"),
        ("search.search.Search._score", "mean", "attacks"),
        ("mechanisms.twins.LongCover.expected_costs", TWIN, "lattice"),
    ],
)
def test_a_slip_around_the_users_code_is_ours(attack, monkeypatch, target, mechanism, attacker):
    monkeypatch.setattr(f"misreport.{target}", slip)
    assert attack(mechanism, attacker).get("fault") == "TypeError: slip"


ADAPTER, SEARCH, SOLVER = (
    str(PACKAGE / name)
    for name in ("mechanisms/adapter/batch_calls.py", "search/search.py", "proof/solver.py")
)


@pytest.mark.parametrize(
    ("files", "in_call", "theirs"),
    [
        ([ADAPTER, "/home/rule.py"], True, True),
        ([SEARCH, "/home/rule.py"], False, True),
        ([ADAPTER], True, True),
        ([ADAPTER, "/lib/site-packages/solver.py"], True, True),
        ([], True, True),
        ([], False, False),
        ([ADAPTER], False, False),
        ([ADAPTER, SOLVER, "/lib/site-packages/z3/z3.py"], True, False),
        (["/home/rule.py", SEARCH], False, False),
    ],
)
def test_whose_crash_it_is(tmp_path, files, in_call, theirs):
    (tmp_path / "rule.py").touch()
    codes = [find_code("rule.py:rule", tmp_path)]
    assert blame.is_users_crash(files, codes, in_call=in_call) == theirs
    assert not blame.is_users_crash(files, [], in_call=in_call)
