"""Evaluations, comparisons and campaigns under declared models."""

import math
import shlex
from fractions import Fraction as F
from pathlib import Path

import pytest

import misreport
from misreport.errors import BadInput, DoesNotApply
from misreport.execution.tasks import execute
from misreport.experiments.campaign.grids import Grid
from misreport.experiments.campaign.plan import Campaign
from misreport.experiments.compare.distributions import drawn
from misreport.experiments.compare.instances import Sample
from misreport.experiments.compare.job import Compare
from misreport.experiments.evaluate import Evaluate
from misreport.experiments.options import Options
from misreport.model.fields import agents_in, given_in
from misreport.results.comparison_table import Comparisons
from misreport.results.findings import Finding

CODE = """
class Approval:
    private = {"approves": [(0,), (1,), (0, 1)]}
    public = {"location": "interval:0,1"}
    outcomes = ([0, 1], [0, 1])
    def cost(agent, outcome):
        return sum(abs(agent.location - outcome[j]) for j in agent.approves)

def greedy(agents):
    return int(any(a.approves == (0,) and a.location > 0.5 for a in agents)), 0

class Left:
    private = {"x": "interval:0,1"}
    def cost(agent, outcome): return abs(agent - outcome)
    def may_report(truth, report): return report <= truth
    def valid(agents): return list(agents) == sorted(agents)

def mean(agents): return sum(agents) / len(agents)
def above(agents): return agents[0] - 1

class Friends:
    private = {"x": "interval:0,1"}
    def utility(agent, outcome, agents):
        return 3 - abs(agent - outcome["at"]) - abs(agents[0] - outcome["at"])

def middle(agents): yield 1, {"at": mean(agents)}
def harmonic(reports, prediction):
    weights = [1 / (abs(x - prediction) + 1) for x in reports]
    return [(w / sum(weights), [x]) for w, x in zip(weights, reports)]
def farthest_end(reports): return int(2 * sum(reports) <= len(reports))
def spread(costs): return max(costs) + min(costs)
def signed(costs): return sum(costs) - 100
def fair(agents, lottery): return True
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "m.py").write_text(CODE)
    return folder


@pytest.fixture(autouse=True)
def _in_lab(lab, monkeypatch):
    monkeypatch.chdir(lab)


def run(job):
    """In this process, which is far quicker than starting a worker."""
    steps, result = job.steps(), None
    try:
        while True:
            task = next(steps.send(result), None)
            result = task and execute(task)
            if result and "refused" in result:
                raise (DoesNotApply if result["skip"] else BadInput)(result["refused"])
            assert not (result and "fault" in result), result["trace"]
    except StopIteration as end:
        return end.value


def evaluate(mechanism, at, reports=None, **options):
    return run(Evaluate(Options(mechanism, at=at, **options), reports))


def compare(mechanism, **options):
    return run(Compare(Options(mechanism, **{"n": 3, "samples": 4, "budget": 1600} | options)))


def test_a_lie_about_one_field_is_evaluated():
    at, reports = "(0,1), 0.9; 1, 0", "approves=0; approves=1"
    found = evaluate("m.py:greedy", at, reports, model="m.py:Approval")
    assert (found.lottery, found.gains) == (((1, (1, 0)),), (F(4, 5), 0))
    assert (found.social_cost, found.optimal_max_cost) == (1, 1)
    stored = found.to_json()
    assert stored["reports"][0] == {"approves": [0], "location": "9/10"}
    assert stored["lottery"] == [{"probability": "1", "outcome": [1, 0]}]


@pytest.mark.parametrize(
    ("rule", "model", "at", "reports", "message"),
    [
        ("greedy", "Approval", "0,0; 1,1", "0,0; 1,0.5", "agent 1 reports location = 1/2, but"),
        ("mean", "Left", "0.2,0.5", "0.3,0.5", "agent 0 cannot report 0.3 .*may_report"),
        ("mean", "Left", "0.2,0.5", "0.2,0.1", "reported profile is not one of the model's"),
        ("mean", "Left", "0.2,0.5", "0.2", "2 agents but 1 reports"),
    ],
)
def test_impossible_reports_are_refused(rule, model, at, reports, message):
    with pytest.raises(BadInput, match=message):
        evaluate(f"m.py:{rule}", at, reports, model=f"m.py:{model}")


def test_given_data_needs_a_value():
    with pytest.raises(BadInput, match="needs a value for 'prediction'"):
        evaluate("m.py:harmonic", "1,-9", given="prediction=space")
    found = evaluate("m.py:harmonic", "1,-9,-9,-9", "0,-9,-9,-9", given="prediction=0")
    assert (found.expected_costs[0], found.gains[0]) == (F(40, 13), F(15, 4) - F(40, 13))
    assert found.to_json()["given"] == {"prediction": "0"}


def test_utilities_are_shown_as_utilities():
    found = evaluate("obnoxious-majority", "1/2,1/2,1,1", space="interval:0,1")
    assert found.expected_utilities == (F(1, 2), F(1, 2), 0, 0)
    assert found.objectives["social"].ratio == 3 and found.objectives["min"].is_unbounded
    assert "cost" not in str(found)


def test_a_model_without_outcomes_says_why_it_has_no_ratio():
    found = evaluate("m.py:middle", "0,1", model="m.py:Friends", counts=[1, 3])
    assert found.lottery == ((1, {"at": F(3, 4)}),)
    assert found.expected_utilities == (F(3, 2), 2, 2, 2)
    assert found.objectives["social"].ratio is None and "no `outcomes`" in str(found)


def test_further_objectives_are_added_to_the_usual_two():
    found = evaluate("nearest-site", "1,3", sites="0,2", objective=["squares", "m.py:spread"])
    ratios = {name: each.ratio for name, each in found.objectives.items()}
    assert ratios == {"social": 2, "max": 3, "squares": 5, "m.py:spread": 2}
    plain, more = (evaluate("median", "0,1", objective=x).to_json() for x in ("max", "squares"))
    assert (plain["format"], "objectives" in plain, more["format"]) == (1, False, 2)


def test_a_model_draws_the_profiles_of_the_plain_one_and_then_its_given_data():
    game = Options("minimum-bounding-box").subject(Path()).build().game
    profiles = [Sample("clustered", 4, 7, F(10)).profile(game, i) for i in range(3)]
    for i, profile in enumerate(profiles):
        assert agents_in(profile) == drawn("clustered", 4, 7, i, F(0), F(10))
    assert len({given_in(each.locations)["prediction"] for each in profiles}) == 3


def test_a_comparison_keeps_to_valid_profiles_and_possible_lies():
    cell = compare("m.py:mean", model="m.py:Left")
    truth, reports = cell.witness.truth, cell.witness.reports
    assert cell.lied_on[0] == 4 and cell.social_ratio is None
    assert list(truth) == sorted(truth) and list(reports) == sorted(reports)
    assert all(said <= at for at, said in zip(truth, reports))
    # Only a report above the truth would help here.
    assert compare("m.py:above", model="m.py:Left").verdict == "survived"


def test_best_responses_are_played_under_a_cost_of_all_agents():
    cell = compare("m.py:middle", model="m.py:Friends", budget=8000, samples=2)
    assert (cell.lied_on[0], cell.converged, cell.in_utilities) == (2, 2, True)


def test_agents_with_fields_are_drawn_from_a_file(lab):
    (lab / "a.csv").write_text('approves,km\n"(0,1)",0.9\n1,0\n')
    options = {"profile": "a.csv", "column": {"location": "km"}, "objective": "incentive"}
    cell = compare("m.py:greedy", model="m.py:Approval", n=2, samples=2, **options)
    assert cell.lied_on == (2,) and cell.objectives["incentive"].worst == 1.8
    assert (cell.social_ratio, cell.social_ratio_after_lie) == (1.8, 1)
    assert "--profile a.csv --column location=km" in cell.command


def test_a_comparison_of_utilities_has_their_columns():
    cell = compare("m.py:farthest_end", model="obnoxious", space="interval:0,1", samples=8)
    assert cell.social_ratio == 1 < cell.social_ratio_after_lie and cell.max_ratio is None
    assert Finding.from_json(cell.to_json()).to_json() == cell.to_json()
    table = Comparisons((cell,))
    assert table.to_pandas().min_ratio[0] == cell.objectives["min"].ratio >= 1
    assert all("cost" not in x and "min utility" in x for x in (str(table), table.to_latex()))


def test_a_negative_objective_has_no_ratio():
    cell = compare("nearest-site", sites=[0, 4], objective="m.py:signed,squares", samples=2)
    assert cell.objectives["m.py:signed"].ratio is None and "negative" in str(cell)
    assert 1 <= cell.objectives["squares"].ratio <= cell.objectives["squares"].worst < math.inf


def test_a_logged_lie_with_given_data_replays(tmp_path):
    options = {"given": "prediction=space", "n": 3, "samples": 4, "budget": 1600, "jobs": 1}
    plain, cell = misreport.compare("median", "m.py:harmonic", out=tmp_path, **options)
    assert (plain.verdict, cell.verdict) == ("survived", "refuted")
    assert "prediction" in cell.witness.given
    assert misreport.replay(tmp_path / cell.witness_file).holds


@pytest.mark.parametrize(
    ("kind", "options", "cells"),
    [
        ("audit", {"given": {"side": [0, 1]}}, 1),
        ("audit", {"given": ["a=space", "b=space"]}, 1),
        ("audit", {"given": [{"a": "space"}, {"a": 3}]}, 2),
        ("audit", {"sites": [0, 2, 4]}, 1),
        ("audit", {"sites": [[0, 2], [1, 4], [5, 6]]}, 3),
        ("audit", {"sites": [[0, 2], [1, 4]], "space": "plane"}, 1),
        ("audit", {"model": "approval", "at": [{"approves": [0], "location": 1}] * 2}, 1),
        ("audit", {"model": "m.py:Own", "profile": "a.csv", "column": ["a", "b"]}, 1),
        ("audit", {"model": "sum", "profile": "a.csv", "column": ["a", "b"]}, 2),
        ("ratio", {"objective": ["max", "squares"]}, 2),
        ("compare", {"objective": ["max", "squares"], "n": 3}, 1),
    ],
)
def test_which_lists_make_a_grid(kind, options, cells):
    assert Grid.of("", kind, {"mechanism": "median"} | options).size == cells


CAMPAIGN = """
[[audit]]
mechanism = "m.py:greedy"
model = "m.py:Approval"
property = "m.py:fair"
at = [{ approves = [0, 1], location = 0.25 }, { approves = [1], location = 1 }]
[[compare]]
mechanism = "m.py:harmonic"
given = { prediction = [0, 1] }
sites = [0, 2]
objective = ["squares", "m.py:spread"]
n = 2
"""


def test_a_campaign_finds_its_code_beside_it_and_notices_a_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := Path("paper")).mkdir()
    (folder / "c.toml").write_text(CAMPAIGN)
    plans = []
    for code in (CODE, CODE, CODE.replace("return sum(abs", "return 2 * sum(abs")):
        (folder / "m.py").write_text(code)
        campaign = Campaign(folder / "c.toml")
        audit, cell = (shlex.split(job.command()) for _, job in campaign.each_job())
        plans.append(campaign.plan)
    assert plans[0] == plans[1] != plans[2]
    assert {"m.py:Approval", "m.py:fair", "m.py:spread"} <= campaign.fingerprints.keys()
    at = "approves=(0, 1), location=0.25;approves=(1), location=1;"
    assert {"paper/m.py:Approval", "paper/m.py:fair", at} <= set(audit)
    assert {"prediction=[0, 1]", "0,2", "squares", "paper/m.py:spread"} <= set(cell)
