"""A model and the code that uses it share their classes and values, however they are given."""

import importlib
import sys

import pytest

import misreport

SIDES = """
import enum

class Side(enum.Enum):
    LEFT = 0
    RIGHT = 1
"""
MODEL = """
class Sided:
    private = {"side": [Side.LEFT, Side.RIGHT]}
    outcomes = [Side.LEFT, Side.RIGHT]

    def cost(agent, outcome):
        return 0 if outcome is agent else 1
"""
RULES = """
def minority(agents):
    return min(Side, key=agents.count)

def losers(costs, agents):
    return 1 + sum(agent is Side.LEFT for agent in agents)

def is_a_side(agents, lottery):
    return all(isinstance(agent, Side) for agent in agents)
"""
LAYOUTS = {
    "one file": {"rules": SIDES + MODEL + RULES, "model": None},
    "the rule imports": {"model": SIDES + MODEL, "rules": "from model import Side\n" + RULES},
    "the model imports": {"rules": SIDES + RULES, "model": "from rules import Side\n" + MODEL},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_files_are_loaded_once_in_an_audit_and_from_a_witness_alone(cli, tmp_path, layout):
    files = {tmp_path / f"{name}.py": text for name, text in LAYOUTS[layout].items() if text}
    for file, text in files.items():
        file.write_text(text)
    model = "model.py:Sided" if len(files) == 2 else "rules.py:Sided"
    ran = cli("audit", "rules.py:minority", "--model", model, "--n", 3, "--out", "run")
    assert ran.code == 1, ran
    for file in files:
        file.unlink()
    assert "HOLDS" in cli("replay", "run").out


@pytest.fixture
def paper(tmp_path, monkeypatch):
    (tmp_path / "sided.py").write_text(SIDES + MODEL + RULES)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("sided")
    del sys.modules["sided"]


@pytest.mark.parametrize("is_changed", [False, True])
def test_objects_travel_together_and_replay(cli, paper, is_changed):
    if is_changed:
        paper.Sided.cost = lambda agent, outcome: 0 if outcome is agent else 2
    assert misreport.audit(paper.minority, model=paper.Sided, n=3, out="run").verdict == "refuted"
    assert "HOLDS" in cli("replay", "run").out


def test_a_manipulable_rule_is_not_proved(paper):
    assert misreport.prove(paper.minority, model=paper.Sided, n=3).verdict == "refuted"


def test_a_predicate_and_an_objective_see_the_same_classes(paper):
    setting = {"model": paper.Sided}
    verdict = misreport.audit(paper.minority, property=paper.is_a_side, budget=200, **setting)
    assert verdict.verdict in ("survived", "proved")
    found = misreport.evaluate(paper.minority, at="LEFT; LEFT", objective=paper.losers, **setting)
    assert found.objectives["losers"].value == 3


def test_a_name_beside_an_object_is_refused_if_they_share_a_class(paper):
    with pytest.raises(misreport.BadInput, match="own copy of the class Side"):
        misreport.audit(paper.minority, model="sided.py:Sided", n=3)


def test_a_value_drawn_at_import_is_the_same_for_both(cli, tmp_path):
    (tmp_path / "drawn.py").write_text(
        "import random\n"
        "SHIFT = random.randrange(10**9)\n"
        "class Shifted:\n"
        "    private = {'at': 'interval:0,1'}\n"
        "    def cost(agent, outcome):\n"
        "        return abs(agent + SHIFT - outcome)\n"
        "def first(agents):\n"
        "    return agents[0] + SHIFT\n"
    )
    ran = cli("audit", "drawn.py:first", "--model", "drawn.py:Shifted", "--budget", 1000)
    assert ran.code == 0, ran
    assert "differs from one load" in ran.out
