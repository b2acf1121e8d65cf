"""What the literature proves is proved, and what it refutes is refuted."""

import math
import subprocess
import sys

import pytest
import z3

import misreport
from misreport.errors import BadInput
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.properties import Property
from misreport.proof import discharging, solver
from misreport.proof.paths import find_paths
from misreport.proof.queries import ProofCase, Query
from misreport.proof.suggestion import is_worth_trying


def prove(mechanism, property, n, **options):
    return misreport.prove(mechanism, property=property, n=n, jobs=1, **options)


@pytest.mark.parametrize(
    ("mechanism", "property", "n", "options"),
    [
        ("equal-cost", "gsp", 3, {"k": 2}),
        ("equal-cost", "gsp", 4, {"k": 1}),
        ("equal-cost", "gsp", 3, {"k": 2, "space": "half-line"}),
        ("equal-cost", "gsp", 2, {"space": "interval:0,5"}),
        ("equal-cost", "gsp", 2, {"cost": "piecewise:2,1", "space": "interval:0,3/2"}),
        ("equal-cost", "gsp", 3, {"cost": "radius:1"}),
        ("median", "strong-gsp", "1-5", {}),
        ("median", "gsp", 3, {"cost": "sqrt"}),
        ("extremes", "gsp", "3-5", {"cost": "piecewise:1,3"}),
        ("left-right-middle", "gsp", 4, {}),
        ("phantom-median:0,1", "gsp", 3, {}),
        ("two-sided", "sp", 3, {}),
        ("random-dictator", "sp", 2, {"space": "circle:12"}),
        ("pick-the-loser", "strong-gsp", 3, {}),
    ],
)
def test_proved(mechanism, property, n, options):
    assert prove(mechanism, property, n, **options).verdict == "proved"


@pytest.mark.parametrize(
    ("mechanism", "property", "n", "options"),
    [
        ("equal-cost", "strong-gsp", 3, {}),
        ("mean", "sp", 2, {"space": "interval:0,1"}),
        ("mean", "sp", 2, {"cost": "sqrt"}),
        ("optimal-max", "sp", 3, {"k": 2}),
        ("left-right-middle", "sp", 2, {"cost": "piecewise:2,1"}),
        ("two-sided", "strong-gsp", 3, {}),
        ("random-dictator", "strong-gsp", 3, {}),
        ("proportional", "gsp", 4, {"k": 2, "at": "1,4,9,12"}),
    ],
)
def test_refuted_exactly(mechanism, property, n, options):
    verdict = prove(mechanism, property, n, **options)
    assert verdict.verdict == "refuted"
    assert verdict.witness.evidence in ("exact", "certified")


def test_the_largest_coalition_counts_a_truthful_gainer():
    assert prove("equal-cost", "strong-gsp", 3, coalition=1).verdict == "proved"
    assert len(prove("equal-cost", "strong-gsp", 3, coalition=3).witness.coalition) <= 3


def test_a_given_profile_keeps_its_agents_in_order():
    assert prove("mean", "sp", None, at="2,2,2").verdict == "proved"
    assert prove("mean", "sp", None, at="5,0,1").witness.truth == (5, 0, 1)


def test_a_proof_names_its_scope():
    text = str(prove("extremes", "gsp", 3, space="half-line"))
    for part in ("gsp", "n = 3", "k = 2", "cost linear", "space half-line", "real arithmetic"):
        assert part in text


@pytest.mark.parametrize(
    ("mechanism", "n", "options", "reason"),
    [
        ("left-right-middle", 2, {"cost": "sqrt"}, "not piecewise linear"),
        ("equal-cost", 2, {"design_cost": "exponential:1"}, "a density"),
        ("equal-cost", 2, {"cost": "piecewise:2,1"}, "interval"),
        ("equal-cost", 7, {"k": 3, "seconds": 0.05}, "time limit"),
        ("median", 13, {}, "limit of 12"),
    ],
)
def test_inconclusive(mechanism, n, options, reason):
    verdict = prove(mechanism, "gsp", n, **options)
    assert verdict.verdict == "inconclusive"
    assert reason in verdict.proof["reason"]


def test_a_case_that_the_solver_gives_up_on_is_never_closed(monkeypatch, solver_here):
    def give_up(*_):
        raise solver.GaveUp

    monkeypatch.setattr(solver.Solver, "solve", give_up)
    assert prove("median", "sp", 3, seconds=0.1).verdict == "inconclusive"


def test_a_counterexample_that_the_judge_rejects_decides_nothing(monkeypatch, solver_here):
    monkeypatch.setattr(discharging.Judge, "confirm", lambda *_: None)
    verdict = prove("mean", "sp", 2)
    assert (verdict.verdict, verdict.witness) == ("inconclusive", None)


@pytest.mark.parametrize(
    ("name", "property"), [("mean", "sp"), ("random-dictator", "strong-gsp"), ("median", "gsp")]
)
def test_splitting_a_case_keeps_its_answer(name, property):
    mechanism, scope = MechanismSpec(name).build(), Scope(Property(property), range(3, 4))
    found, deadline = find_paths(mechanism, (1, 1, 1), math.inf), math.inf
    for case in discharging.all_cases(found):
        parts = Query(scope, mechanism.game, found, case).split()
        whole, split = (
            discharging.discharge(mechanism, scope, found, cases, 0, deadline)
            for cases in ([case], parts)
        )
        assert whole["states"][-1] == split["states"][-1] != discharging.OPEN


def drawn_by_gaps(reports):
    """An extreme, the likelier the further it is from the median. Exaggerating can pay."""
    left, middle, right = sorted(reports)
    if left == right:
        return left
    share = (middle - left) / (right - left)
    return [(share, [left]), (1 - share, [right])]


@pytest.mark.parametrize("attempt", [1, 2])
@pytest.mark.parametrize(
    ("subject", "last"),
    [
        (MechanismSpec.of(drawn_by_gaps), "refuted"),
        (MechanismSpec("inversely-proportional"), "closed"),
    ],
)
def test_nonlinear_cases_end_alike_by_matchings_and_by_cells(subject, last, attempt):
    mechanism, scope = subject.build(), Scope(Property.SP, range(3, 4))
    found = find_paths(mechanism, (1, 1, 1), math.inf)
    first = Query(scope, mechanism.game, found, ProofCase(0, 0))
    assert not first.linear
    states = discharging.discharge(mechanism, scope, found, first.split(), attempt, math.inf)[
        "states"
    ]
    assert {*states[:-1]} <= {"closed"}
    assert states[-1] == last


@pytest.mark.parametrize(
    ("subject", "scale_free"),
    [
        (MechanismSpec("proportional", k=2), True),
        (MechanismSpec("proportional", k=2, cost="piecewise:2,1"), False),
        (MechanismSpec("proportional", k=2, space="half-line"), False),
        (MechanismSpec("pick-the-loser", design_cost="piecewise:2,1"), False),
        (MechanismSpec("phantom-median:0,0"), False),
    ],
)
def test_profiles_are_normalised_only_where_nothing_has_a_scale(subject, scale_free):
    assert find_paths(subject.build(), (1, 1, 1), math.inf).scale_free is scale_free


def test_exported_queries_stand_alone(tmp_path):
    verdict = prove("left-right-middle", "gsp", 2, smtlib=tmp_path / "closed")
    prove("mean", "sp", 2, smtlib=tmp_path / "refuted")
    files = list((tmp_path / "closed").glob("*.smt2"))
    assert len(files) == verdict.proof["parts"][0]["closed"] > 0
    for folder, answer in (("closed", z3.unsat), ("refuted", z3.sat)):
        for file in (tmp_path / folder).iterdir():
            other = z3.Solver()
            other.from_file(str(file))
            assert other.check() == answer


def test_the_witness_does_not_depend_on_the_workers():
    one, two = (
        misreport.prove("equal-cost", property="strong-gsp", n=4, k=2, jobs=jobs) for jobs in (1, 2)
    )
    assert one.witness == two.witness is not None
    assert one.proof == two.proof


def test_a_missing_solver_names_the_extra(monkeypatch):
    monkeypatch.setattr(solver, "find_spec", lambda _: None)
    with pytest.raises(BadInput, match=r"misreport\[prove\]"):
        prove("median", "sp", 3)


@pytest.mark.parametrize(
    ("subject", "n", "expected"),
    [
        (MechanismSpec("equal-cost", k=2), 4, True),
        (MechanismSpec("equal-cost", k=2), 40, False),
        (MechanismSpec("equal-cost", cost="sqrt", design_cost="sqrt"), 3, False),
        (MechanismSpec.of(lambda reports: sorted(set(reports))[0]), 3, True),
        (MechanismSpec.of(lambda reports: float(reports[0])), 3, False),
        (MechanismSpec.of(lambda reports: reports[7]), 3, False),
    ],
)
def test_where_a_proof_is_suggested(subject, n, expected):
    assert is_worth_trying(subject.build(), Scope(Property.SP, range(n, n + 1))) is expected


def test_suggesting_does_not_import_the_solver():
    code = (
        "import sys, misreport.proof, misreport.experiments.prove.job; print('z3' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
