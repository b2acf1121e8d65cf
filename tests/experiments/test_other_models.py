"""Evaluations, ratios, comparisons, checks and pictures in another space or model."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import misreport
from misreport.errors import DoesNotApply
from misreport.execution.tasks import Task, execute
from misreport.experiments.asked_objectives import AskedObjectives
from misreport.experiments.check.claims import CLAIMS
from misreport.experiments.compare.instances import laws_in
from misreport.experiments.evaluate import evaluate
from misreport.experiments.refutation import sketching
from misreport.judge.approximation import optima
from misreport.judge.problem import Problem
from misreport.judge.witness import Evidence, Witness
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.preferences import Preferences
from misreport.model.properties import Property
from misreport.model.space import Space


class Weighted(Preferences):
    def cost(self, i, agent, outcome):
        return (i + 1) * self.space.nearest(agent, outcome)


class Doubled(Space):
    def distance(self, a, b):
        return 2 * abs(a - b)

    def __contains__(self, location):
        return True

    def sample(self, rng, size):
        return rng.random(size)


class Average(Mechanism):
    name, spaces = "average", None

    def lottery(self, reports):
        return Lottery.certain([sum(reports) / reports.n])


def problem(**own):
    named = {role: f"{__file__}:{kind.__name__}" for role, kind in own.items()}
    return Problem(MechanismSpec.of(f"{__file__}:Average", **named), Property.GSP, range(3, 4))


def lie(weights):
    """Two agents at 3 each report 9/2, which moves the average from 2 to 3."""
    before, after = ([w * d for w, d in zip(weights, row)] for row in ((1, 1, 2), (0, 0, 3)))
    gains = [a - b for a, b in zip(before, after)]
    truth, reports, *amounts = (
        tuple(map(Fraction, row)) for row in ((3, 3, 0), (4.5, 4.5, 0), gains, before, after)
    )
    return Witness(truth, reports, (1, 1, 1), (0, 1), *amounts, Evidence.EXACT)


def reported(asked, witness, folder):
    """The report of a run folder that holds this witness, and the witness's picture data."""
    sketch = {}
    for function in (sketching.lotteries, sketching.landscape):
        sketch |= execute(Task(function, asked, {"witness": witness, "seconds": 60}))
    verdict = misreport.audit("mean", n=3, budget=200, jobs=1, out=folder)
    changes = asked.subject.to_json() | {"witness": witness.to_json(), "sketch": sketch}
    stored = folder / verdict.witness_file
    stored.write_text(json.dumps(json.loads(stored.read_text("utf-8")) | changes), "utf-8")
    changed = replace(verdict, problem=asked, witness=witness, most_profitable=witness)
    (folder / "runs/0001/findings.jsonl").write_text(json.dumps(changed.to_json()) + "\n", "utf-8")
    return misreport.report(folder), sketch


def test_agents_on_one_spot_are_evaluated_apart_and_their_optimum_is_searched_for():
    asked, witness = replace(problem(model=Weighted), truth="3,3,0"), lie((1, 2, 3))
    arguments = {"said": witness.reports, "asked": AskedObjectives(), "seed": 0}
    result = execute(Task(evaluate, asked, arguments))
    assert (result["gains"], result["objectives"]["social"]["value"]) == (["1", "2", "-3"], "9")
    assert "only the best that a search found" in result["notes"][0]


def test_agents_on_one_spot_have_their_own_labels_and_shades(tmp_path):
    report, sketch = reported(problem(model=Weighted), lie((1, 2, 3)), tmp_path)
    page = report.read_text("utf-8")
    assert ">agent 0: 1<" in page and ">agent 1: 2<" in page
    assert (sketch["curve"]["agents"], max(sketch["curve"]["gains"][0])) == ([1], 2)
    assert sketch["pair"]["range"][1] == 1


def test_a_space_without_pictures_has_its_table_and_the_general_picture(tmp_path):
    report, sketch = reported(problem(space=Doubled), lie((2, 2, 2)), tmp_path)
    page = report.read_text("utf-8")
    assert "Who the agents are" in page and "Doubled" in page
    assert "gains 2" in page and "<td>1<td>(2)" in page and "<td>1<td>(3)" in page
    assert ">outcome (3)<" in page and "curve" not in sketch
    assert "witness" in report.figures_of(1)


def test_each_unknown_optimum_has_its_reason():
    for known in (problem(), problem(model=Weighted)):
        for objective in (Objective.SOCIAL, Objective.MAX):
            assert optima(known.subject.build(), objective, 1)
    unbounded = MechanismSpec("median", model="obnoxious").build()
    with pytest.raises(DoesNotApply, match="further away"):
        optima(unbounded, Objective.parse("min"), 1)


def test_only_a_space_with_a_window_has_distributions():
    asked = problem(space=Doubled), problem()
    laws = [laws_in(x.subject.build().game, Fraction(10)) for x in asked]
    assert laws == [[], ["uniform", "normal", "clustered", "heavy-tailed"]]


def test_claims_price_each_agent_or_refuse():
    def check(claim, **own):
        return CLAIMS[claim](
            problem(**own).subject.build(), range(2, 3), np.random.default_rng(1), 9
        )

    assert check("equal-costs", space=Doubled).counterexample is None
    first, second = check("equal-costs", model=Weighted).counterexample["costs"]
    assert 2 * Fraction(first) == Fraction(second)
    for claim in ("within-optimal-max", "increasing-cost", "equalising-law"):
        with pytest.raises(DoesNotApply, match="nearest facility"):
            check(claim, model=Weighted)
    with pytest.raises(DoesNotApply, match="Doubled"):
        check("increasing-cost", space=Doubled)
