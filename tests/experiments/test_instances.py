"""Every verb judges the function that the caller has, and one instance of one that varies."""

import functools
import importlib
import json
import linecache
import statistics
import sys
from pathlib import Path
from unittest import mock

import pytest

import misreport
from misreport.errors import BadInput
from misreport.experiments import instances
from misreport.usercode.code import find_code

QUICK = {"n": 3, "budget": 600, "jobs": 1}
RULE = """
import statistics
import tuning

def rule(reports):
    return sum(reports) / len(reports) if tuning.AVERAGE else statistics.median(reports)

def cost(distance):
    return distance * (1 + tuning.AVERAGE)

def attack(search):
    while True:
        search.score([[0, 1, 1]], [[0, 1, 1.5 + tuning.AVERAGE]])
"""


@pytest.fixture(autouse=True)
def tuned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("tuning.py").write_text("AVERAGE = 0\n")
    Path("tuned.py").write_text(RULE)
    yield importlib.import_module("tuned")
    del sys.modules["tuned"], sys.modules["tuning"]


def says(finding, words):
    return any(words in note for note in finding.notes)


def test_each_verb_sees_a_changed_setting(tuned):
    misreport.assert_strategyproof(tuned.rule, out="out", **QUICK)
    tuned.tuning.AVERAGE = 1
    verdict = misreport.audit(tuned.rule, out="out", **QUICK | {"jobs": 2})
    assert verdict.verdict == "refuted" and says(verdict, "as this program has it")
    assert misreport.prove(tuned.rule, n=3, jobs=1).verdict == "refuted"
    assert misreport.evaluate(tuned.rule, [0, 0, 3], cost=tuned.cost).social_cost == 8
    assert misreport.ratio(tuned.rule, **QUICK).ratio > 1
    assert misreport.audit("mean", attack=tuned.attack, **QUICK).verdict == "refuted"
    passed = misreport.evaluate(lambda reports, f: f(reports), [0, 0, 3], param={"f": tuned.rule})
    assert passed.social_cost == 4
    tuned.tuning.AVERAGE = 0
    (replayed,) = misreport.replay("out").witnesses
    assert replayed.holds and says(replayed.verdict, "not its file")
    assert misreport.prove(tuned.rule, n=3, jobs=1).verdict == "proved"


def test_a_function_that_equals_its_file_replays_the_file(tuned):
    Path("tuning.py").write_text("AVERAGE = True\n")
    importlib.reload(tuned.tuning)
    assert not says(misreport.audit(tuned.rule, out="out", **QUICK), "as this program has it")
    Path("tuning.py").write_text("AVERAGE = False\n")
    (replayed,) = misreport.replay("out").witnesses
    assert replayed.source_changed and not replayed.holds
    # The helper is edited and not reloaded, so the caller still has the mean.
    stale = misreport.audit(tuned.rule, **QUICK)
    assert stale.verdict == "refuted" and "tuned.py" not in stale.to_pytest()


def test_a_module_is_the_imported_one_and_a_file_is_the_one_on_disk(tuned):
    assert not says(misreport.audit("tuned.py:rule", **QUICK), "afresh")
    tuned.tuning.AVERAGE = 1
    assert misreport.audit("tuned:rule", **QUICK).verdict == "refuted"
    verdict = misreport.audit("tuned.py:rule", **QUICK)
    assert verdict.verdict == "survived" and says(verdict, "afresh")


def test_a_patched_library_is_not_taken_on_trust(tuned, monkeypatch):
    @functools.wraps(statistics.median)
    def median(reports):
        return min(reports) if type(reports[0]) is not float else sum(reports)

    monkeypatch.setattr(statistics, "median", median)
    assert misreport.prove(tuned.rule, n=3, jobs=1).verdict == "inconclusive"
    monkeypatch.setattr(statistics, "median", statistics.mean)
    assert misreport.audit(tuned.rule, out="out", **QUICK).verdict == "refuted"
    monkeypatch.setattr(statistics, "median", mock.Mock(side_effect=statistics.mean))
    verdict = misreport.audit(tuned.rule, **QUICK)
    assert verdict.verdict == "refuted" and says(verdict, "ran in this process")
    monkeypatch.setattr(statistics, "median", median.__wrapped__)
    assert misreport.replay("out").holds
    assert misreport.prove(tuned.rule, n=3, jobs=1).verdict == "proved"


def test_a_failure_in_a_notebook_names_its_line(monkeypatch):
    text, cell = "def rule(reports):\n    return reports[9]\n", "<cell-1>"
    monkeypatch.setitem(linecache.cache, cell, (len(text), None, text.splitlines(True), cell))
    exec(compile(text, cell, "exec"), notebook := {"__name__": "__main__"})
    failure = misreport.audit(notebook["rule"], **QUICK).failure
    assert failure.where == "<cell-1>, line 2, in rule: return reports[9]"


PREAMBLE = "import os, random, threading, time\nimport numpy as np\n"


@pytest.mark.parametrize(
    ("source", "varies"),
    [
        ("W = np.random.default_rng().random()\nf = lambda r: W", True),
        ("f = random.choice([lambda r: min(r), lambda r: max(r)] * 2)", True),
        ("W = os.getpid() % 2\nf = lambda r: r[W]", True),
        ("def w(): return int(time.time()) % 2\nW = w()\nf = lambda r: r[W]", True),
        (
            "class F:\n def __init__(s): s.w = time.time()\n def f(s, r): return s.w\nf = F().f",
            True,
        ),
        ("class F:\n def __init__(s): s.t = time.time()\n def f(s, r): return 1\nf = F().f", False),
        ("STARTED = time.time()\nf = lambda r: min(r)", False),
        ("W = np.random.default_rng(1).random()\nf = lambda r: W", False),
        ("G = np.random.default_rng()\nf = lambda r: G.choice(r)", False),
        ("G = random.Random(time.time())\nf = lambda r: G.choice(r)", False),
    ],
)
def test_only_what_the_function_uses_makes_it_vary(source, varies, tmp_path, monkeypatch):
    monkeypatch.setattr(instances, "_LOADING_SECONDS", 60 * varies)
    Path("drawn.py").write_text(PREAMBLE + source)
    code = find_code("drawn.py:f", tmp_path)
    question = instances.Question(code, is_stored=False, is_replayed=False)
    (answer,) = instances.examine(None, [(code, question.arguments)])["answers"]
    assert (question.choice(answer).code.kept == "varies") == varies


def test_one_instance_serves_a_whole_campaign_and_its_replay():
    rule = "W = random.uniform(0.3, 0.7)\ndef f(r): return W * r[0] + (1 - W) * r[1]\n"
    Path("drawn.py").write_text(PREAMBLE + rule)
    table = '[[audit]]\nmechanism = "drawn.py:f"\nn = 2\nbudget = 600\nproperty = ["sp", "gsp"]\n'
    Path("both.toml").write_text(table)
    first, second = misreport.run("both.toml", out="out", jobs=2)
    assert first.fingerprints == second.fingerprints and says(first, "one load to the next")
    replayed = misreport.replay("out").witnesses
    assert {each.verdict.witness for each in replayed} == {first.witness, second.witness}
    assert all(says(each.verdict, "The instance in the witness") for each in replayed)
    Path("drawn.py").write_text(
        f"{PREAMBLE}W = random.random(), threading.Lock()\nf = lambda r: W[0]"
    )
    with pytest.raises(BadInput, match=r"one load to the next.*lock"):
        misreport.audit("drawn.py:f", **QUICK)


def test_replay_checks_the_most_profitable_witness_too():
    path = Path("out", misreport.audit("mean", out="out", **QUICK).witness_file)
    record = json.loads(path.read_text())
    larger = {"truth": ["0", "0", "0", "1"], "reports": ["0", "0", "0", "2"]}
    path.write_text(json.dumps(record | {"most_profitable": larger}))
    assert misreport.replay(path).holds
    larger["reports"][3] = "0"
    path.write_text(json.dumps(record | {"most_profitable": larger}))
    replay = misreport.replay(path)
    assert not replay.holds and "NO LONGER HOLDS  the most profitable lie" in str(replay)
    path.write_text(json.dumps(record | {"most_profitable": "text"}))
    with pytest.raises(BadInput, match="Cannot use the witness"):
        misreport.replay(path)
