"""Optuna's search for a trade among liars, and when an audit turns to it."""

import contextlib
from fractions import Fraction

import optuna
import pytest

from misreport.attacks import trade
from misreport.execution.tasks import execute
from misreport.experiments.audit.job import Audit
from misreport.experiments.audit.optimiser import with_trades
from misreport.experiments.budget import allotments, within
from misreport.experiments.options import Options
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.properties import Property
from misreport.search.search import Search, Stop


def median(reports):
    return tuple(sorted(axis)[len(reports) // 2] for axis in zip(*reports))


def attacked(rule, space, budget, seed=0, norm="2", **scope):
    mechanism = MechanismSpec.of(rule, space=space, norm=norm).build(lambda _: rule)
    search = Search(Judge(mechanism, Scope(Property.GSP, range(5, 6), **scope)), seed, budget)
    with contextlib.suppress(Stop):
        trade.attack(search)
    return search


def test_the_optimiser_finds_a_trade_that_random_trials_miss(monkeypatch):
    setting = {"space": "euclidean:10", "norm": "1", "budget": 250}
    (witness,) = attacked(median, **setting).candidates.witnesses
    assert len(witness.coalition) > 2
    at_random = optuna.samplers.RandomSampler
    monkeypatch.setattr(optuna.samplers, "CmaEsSampler", lambda seed, **_: at_random(seed))
    assert not attacked(median, **setting).candidates.witnesses


def test_it_keeps_to_its_space_budget_seed_truth_and_largest_coalition():
    truth = tuple(tuple(Fraction(i == j) for i in range(5)) for j in range(5))
    seen = []

    def dictator(reports):
        seen.append([tuple(map(float, at)) for at in reports])
        return reports[0]

    runs = [attacked(dictator, "cube:5", 45, truth=truth, coalition=2) for _ in range(2)]
    assert [(run.evaluations, run.candidates.witnesses) for run in runs] == [(45, [])] * 2
    assert seen[:45] == seen[45:]
    assert all(0 <= x <= 1 for row in seen for at in row for x in at)
    assert {sum(a != b for a, b in zip(row, truth)) for row in seen} == {0, 2}


@pytest.mark.parametrize(
    ("seconds_a_call", "options", "expected"),
    [
        (0.01, {}, True),
        (0.01, {"budget": 9000, "seconds": 90}, True),
        (0.01, {"budget": 9000}, False),
        (0.001, {}, False),
        (0.01, {"property": "sp"}, False),
        (0.01, {"space": "plane"}, False),
        (0.01, {"attack": "lattice"}, False),
    ],
)
def test_it_joins_only_a_timed_audit_of_a_slow_function(
    seconds_a_call, options, expected, tmp_path
):
    (tmp_path / "rule.py").write_text("def dictator(reports):\n    return reports[0]\n")
    usual = {"mechanism": "rule.py:dictator", "space": "cube:5", "n": 3, "property": "gsp"}
    steps = Audit(Options.check(usual | options, [*usual, *options]), tmp_path).steps()
    stream = next(steps)
    while not (task := next(stream)).name:
        result = execute(task)
        if "slowest" in result:
            result |= {"slowest": seconds_a_call}
            result["convention"] |= {"slow": True}
        stream = steps.send(result)
    names = {task.arguments["attacker"] for _, task in zip(range(40), stream)}
    assert ("trade" in names) == expected and "steered" not in names


def test_its_tasks_are_late_and_long_and_come_out_of_the_budget():
    def plan(budget):
        return list(within(with_trades(allotments({"a": 1, "b": 1}, 5000, budget)), budget))

    tasks = plan(5000)
    first = tasks.index(("trade", 400))
    assert sum(size for _, size in tasks[:first]) >= 800
    assert sum(size for _, size in tasks) == 5000
    assert plan(20_000)[: len(tasks) - 1] == tasks[:-1]
