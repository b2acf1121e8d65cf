"""The report and the exports under declared models."""

import json
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from misreport.execution.tasks import Task, execute
from misreport.experiments.refutation import sketching
from misreport.judge.judge import Judge
from misreport.judge.problem import Problem
from misreport.judge.witness import Witness
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.fields import situated
from misreport.model.locations import from_json
from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.results.ratio import CurvePoint, Ratio
from misreport.results.report.contents import Contents, PageRow
from misreport.results.report.figures import Figures, recipes_of, scene_of
from misreport.results.report.page import render
from misreport.results.verdict import Verdict
from misreport.spaces.product.geometry import named_loosely

MODELS = Path(__file__).parents[2] / "mechanisms" / "flawed" / "models"
MARKUP = "<script>$x$ & 50%"
OWN = f"""
class Labelled:
    private = {{"<b>_": ["plain", {MARKUP!r}]}}
    def utility(agent, outcome):
        return outcome["<i>"]

def count(agents):
    return {{"<i>": sum(agent != "plain" for agent in agents)}}

class Weights:
    private = {{"weight": "interval:1,2"}}
    public = {{"location": "space"}}
    outcomes = "facilities"
    def cost(agent, outcome, space):
        return space.distance(agent.location, outcome[0])

def heaviest(agents):
    return [max(agents, key=lambda agent: agent.weight).location]

def far_end(reports):
    return 0 if sum(reports) > sum(1 - x for x in reports) else 1
"""


@pytest.fixture
def drawn(tmp_path):
    """The row of a confirmed lie, read back from JSON as a report reads it."""
    (tmp_path / "own.py").write_text(OWN)

    def row(rule, truth, lies, data=None, **setting):
        folder = tmp_path if rule.startswith("own") else MODELS
        subject = MechanismSpec.of(rule, folder=folder, **setting)
        problem = Problem(subject, Property.SP, range(len(truth), len(truth) + 1))
        judge = Judge(subject.build(), problem.scope())
        given = {name: from_json(at) for name, at in (data or {}).items()}
        rows = (
            tuple(named_loosely(judge.model.space, x) for x in situated(map(from_json, r), given))
            for r in (truth, [lies.get(i, at) for i, at in enumerate(truth)])
        )
        stored = judge.confirm(Deviation(*rows, (1,) * len(truth))).to_json()
        witness, sketch = Witness.read_in(subject.known_space, stored), {}
        for function in (sketching.lotteries, sketching.landscape):
            sketch |= execute(Task(function, problem, {"witness": witness, "seconds": 60} | sketch))
        (tmp_path / "violations").mkdir(exist_ok=True)
        record = json.dumps({"format": 2, "witness": stored, "sketch": sketch}, allow_nan=False)
        (tmp_path / "violations" / "w.json").write_text(record)
        found = {"witness": witness, "witness_file": "violations/w.json", "folder": tmp_path}
        return PageRow(1, Verdict(problem=problem, verdict="refuted", **found))

    return row


def words(row):
    scene = scene_of(row)
    points = [point for _, lines in scene.layers() for line in lines for point in line]
    for x, y, *_ in [*points, *scene.dots, *scene.texts]:
        assert 0 <= x <= scene.width and 0 <= y <= scene.height
    return [text for _, _, text, _ in scene.texts]


def page(row):
    return render(Contents(row.finding.folder, [], [row], 0), 40)


def axes_of(row, name):
    return Figures(recipes_of(row))[name].axes[0]


def harmonic(drawn):
    truth, given = ["1", "-9", "-9", "-9"], {"prediction": "space"}
    return drawn("predictions.py:harmonic", truth, {0: "0"}, {"prediction": "0"}, given=given)


def test_a_prediction_is_marked_and_stated_in_every_export(drawn):
    row = harmonic(drawn)
    assert {"prediction", "pays 3.75", "pays 40/13"} <= set(words(row))
    assert len(scene_of(row).strokes["given"]) == 3
    for shown in (page(row), row.finding.to_latex(), row.finding._repr_html_()):
        assert "Given: prediction = 0." in shown


def test_sites_are_marked(drawn):
    sites, model = [Fraction(x) for x in (0, 2, 5)], "candidate_sites.py:Squared"
    row = drawn("candidate_sites.py:plurality", list("52200"), {0: "2"}, sites=sites, model=model)
    assert len(scene_of(row).strokes["candidate"]) == 3 * len(sites)


def test_utilities_keep_their_sign_and_their_name(drawn):
    row = drawn("own.py:far_end", ["1/6", "2/3"], {1: "1"}, model="obnoxious", space="interval:0,1")
    assert {"utility 1/3", "utility 2/3"} <= set(words(row))
    axes = axes_of(row, "cost")
    star = next(line for line in axes.lines if line.get_marker() == "*")
    assert axes.get_ylabel() == "expected utility"
    assert star.get_xydata().tolist() == [[1, pytest.approx(2 / 3)]]


@pytest.mark.parametrize(
    ("space", "here", "there"),
    [
        ("circle:1", "0", "1/2"),
        ("euclidean:3", ["0", "0", "0"], ["1", "2", "3"]),
        ("graph:cycle:5", 0, 2),
    ],
)
def test_a_lie_about_another_field_has_no_arrow_but_a_curve(drawn, space, here, there):
    truth = [{"weight": "3/2", "location": here}, {"weight": "1", "location": there}]
    lies = {1: {"weight": "2", "location": there}}
    row = drawn("own.py:heaviest", truth, lies, model="own.py:Weights", space=space)
    assert row.illustrator and "reports weight = 2" in " ".join(words(row))
    assert not {"arrow", "lie"} & scene_of(row).strokes.keys()
    field = row.sketch.field
    assert all((gain > 0) == (move > 0.5) for move, gain in zip(field.moves, field.gains))
    assert axes_of(row, "cost").get_xlabel() == "weight reported by agent 1"


def test_a_lie_that_the_model_rules_out_has_no_cost(drawn):
    model = "restrictions.py:Street"
    row = drawn("restrictions.py:next_free_plot", [3, 4, 5, 6, 7], {2: 0}, model=model)
    gains = dict(zip(row.sketch.field.labels, row.sketch.field.gains))
    assert [label for label, gain in gains.items() if gain is None] == ["3", "4", "6", "7"]
    assert (gains["0"], gains["5"]) == (3, 0)


def test_a_curve_prices_the_other_agents_too(drawn):
    model = "externalities.py:Friends"
    row = drawn("externalities.py:leftmost_friend", ["0", *"1" * 11], {0: "1"}, model=model)
    curve = row.sketch.curve
    assert curve.gains[0] == pytest.approx(curve.moves / 10, abs=1e-5)
    assert "declares no outcomes" in " ".join(words(row))


def test_outcomes_that_are_no_locations_get_the_general_picture(drawn):
    row = drawn("capacities.py:outer_points", list("0345"), {1: "5"}, model="capacities.py:Halves")
    assert row.illustrator is None
    assert "Agent 1: 3 → 2" in words(row)
    assert "sent_to = (0, 1, 0, 1)" in " ".join(words(row))


def test_names_and_choices_stay_text(drawn):
    row = drawn("own.py:count", ["plain", "plain"], {0: MARKUP}, model="own.py:Labelled")
    assert MARKUP in [label.get_text() for label in axes_of(row, "cost").get_yticklabels()]
    for html in (page(row), row.finding._repr_html_()):
        assert "&lt;script&gt;$x$ &amp; 50%" in html
        assert not re.search(r"<script>\$|<i>", html)
    assert r"\textless{}script\textgreater{}\$x\$ \& 50\%" in row.finding.to_latex()


def test_a_damaged_ground_leaves_the_general_picture(drawn):
    row = harmonic(drawn)
    record = json.loads(row.witness_path.read_text())
    record["sketch"]["ground"]["given"] = ["forecast"]
    row.witness_path.write_text(json.dumps(record))
    assert "Agent 0: 3.75 → 40/13" in words(replace(row))


def test_the_exported_test_holds_the_given_data_and_fails_until_the_rule_is_repaired(drawn):
    truth, model = ["0", "5", "6"], "predictions.py:OnTheLine"
    row = drawn("predictions.py:seconded", truth, {0: "1/3"}, {"prediction": "1/3"}, model=model)

    def run(source):
        exec(source, names := {})
        names["test_seconded_resists_a_known_lie_sp"]()

    with pytest.raises(AssertionError, match="Given: prediction = 1/3"):
        run(source := row.finding.to_pytest())
    run(source.replace(":seconded", ":trusted_in_part"))


def test_an_export_names_the_plain_model_if_the_mechanism_is_made_for_another(drawn):
    row = drawn("own.py:far_end", ["1/6", "2/3"], {1: "1"}, model="obnoxious", space="interval:0,1")
    subject = MechanismSpec.of("obnoxious-majority", model="nearest", space="interval:0,1")
    verdict = replace(row.finding, problem=replace(row.finding.problem, subject=subject))
    assert "model='nearest'" in verdict.to_pytest()


def test_the_curve_of_a_ratio_is_drawn_as_lower_bounds():
    curve = tuple(CurvePoint(*point) for point in [(0, 1), (1, 1.5), (2, 5 / 3)])
    measures = {"ratio": Fraction(5, 3), "consistency": Fraction(1), "curve": curve}
    found = Ratio(problem=Problem(MechanismSpec.of("median")), verdict="survived", **measures)
    steps, *marks = axes_of(PageRow(1, found), "prediction").lines
    assert steps.get_drawstyle() == "steps-post" and list(steps.get_ydata()) == [1, 1.5, 5 / 3]
    assert [mark.get_label() for mark in marks] == ["consistency ≥ 1", "robustness ≥ 1.666"]
