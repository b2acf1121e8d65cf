"""Verdicts on rules with a tolerance, and verdicts that ignore small gains."""

import json
import runpy
from fractions import Fraction

import pytest

import misreport
from misreport.results.findings import Finding

SOURCE = """\
SLACK = 1e-9


def depots(reports):
    return 0 if min(reports) <= 0.5 + SLACK else 1


def leaning(reports):
    return min(reports) + (max(reports) - min(reports)) / 10**9


def leaning_and_flawed(reports):
    low, high = min(reports), max(reports)
    if 0.61 < low < 0.62 and high > 0.9:
        return high
    return leaning(reports)
"""
SETTING = {"n": 2, "space": "interval:0,1", "jobs": 1}


@pytest.fixture(scope="module")
def rules(tmp_path_factory):
    file = tmp_path_factory.mktemp("rules") / "rules.py"
    file.write_text(SOURCE)
    return file


def test_a_tolerance_is_the_first_thing_that_the_verdict_says(rules, tmp_path):
    verdict = misreport.audit(f"{rules}:depots", budget=20_000, out=tmp_path, **SETTING)
    title, _, outcome, constant, *_ = str(verdict).splitlines()
    assert title.startswith("REFUTED") and title.endswith("but the gain found is tiny")
    assert "No substantial gain was found" in outcome
    assert verdict.found_after < 19_000 < verdict.evaluations <= 20_000
    assert verdict.tiny_gain.evaluations == verdict.evaluations - verdict.found_after
    stored = Finding.from_json(json.loads((tmp_path / verdict.witness_file).read_text()))
    assert stored.tiny_gain == verdict.tiny_gain
    misreport.report(tmp_path, charts=0)
    files = ((tmp_path / name).read_text("utf-8") for name in ("summary.csv", "report.html"))
    for text in (constant, verdict._repr_html_(), verdict.to_latex(), *files):
        assert "SLACK = 1e-9 (rules.py, line 1)" in text


def test_a_real_flaw_is_shown_in_place_of_a_tolerance(rules, tmp_path):
    def audit(**more):
        return misreport.audit(f"{rules}:leaning_and_flawed", budget=60_000, **SETTING | more)

    verdict = audit(out=tmp_path)
    assert verdict.found_after < verdict.evaluations
    assert "tiny_gain" not in verdict.to_json() and "tiny" not in str(verdict).splitlines()[0]
    for witness in (verdict.witness, verdict.most_profitable):
        assert witness.gains[witness.coalition[0]] > 1e-4
    logged = [json.loads(file.read_text()) for file in tmp_path.glob("violations/*.json")]
    assert {record.get("tiny_gain", {}).get("search") for record in logged} == {"found", None}
    assert len({record["found_seconds"] for record in logged}) == 1
    journal = (tmp_path / "journal.jsonl").read_bytes()
    for again in (audit(out=tmp_path), audit(jobs=2)):
        assert (again.witness, again.evaluations) == (verdict.witness, verdict.evaluations)
    assert (tmp_path / "journal.jsonl").read_bytes() == journal


@pytest.mark.parametrize(("verb", "effort"), [("audit", {"budget": 20_000}), ("prove", {})])
def test_a_long_lie_does_not_make_a_tolerance_substantial(rules, verb, effort):
    verdict = getattr(misreport, verb)(f"{rules}:leaning", n=2, jobs=1, **effort)
    assert verdict.tiny_gain.search == "none found"


def test_a_real_flaw_on_a_short_interval_is_no_tolerance():
    verdict = misreport.audit("mean", n=2, space="interval:0,1e-6", budget=2000, jobs=1)
    assert verdict.verdict == "refuted" and "tiny" not in str(verdict)
    assert not {"min_gain", "tiny_gain"} & verdict.to_json().keys()


def test_a_test_suite_can_ignore_a_tolerance(rules):
    rule = runpy.run_path(str(rules))["leaning"]
    with pytest.raises(AssertionError, match=r"the division by 10\*\*9 \(rules.py, line 9\)"):
        misreport.assert_strategyproof(rule, budget=2000, **SETTING)
    verdict = misreport.assert_strategyproof(rule, budget=2000, min_gain=1e-6, **SETTING)
    assert "no violation of sp with a gain above 1e-6 found" in str(verdict)
    assert "--min-gain 1e-6" in verdict.command
    lie = {"truth": [0, 1], "reports": [0, 2]}
    misreport.assert_strategyproof(rule, min_gain=1e-9, **lie)
    with pytest.raises(AssertionError, match=r"(?s)not looked for.*line 9"):
        misreport.assert_strategyproof(rule, min_gain=9e-10, **lie)


@pytest.mark.parametrize("property", ["sp", "strong-gsp"])
def test_shrinking_and_exports_keep_to_the_least_gain(property):
    verdict = misreport.audit("mean", n=2, property=property, min_gain=100, budget=20_000, jobs=1)
    for witness in (verdict.witness, verdict.most_profitable):
        assert witness.deciding_gain(verdict.problem.property) > 100
    assert "min_gain='100'" in verdict.to_pytest()
    assert "gains up to 100 ignored" in verdict.to_latex()


def test_a_campaign_has_a_cell_for_each_least_gain(cli, tmp_path):
    (tmp_path / "c.toml").write_text(
        '[[audit]]\nmechanism = "mean"\nn = 2\nspace = "interval:0,1"\nbudget = 3000\n'
        'min-gain = [0, 0.1, "1/4"]\n'
    )
    audits = cli("run", "c.toml", "--jobs", 1, "--json", "--out", "out").json["audits"]
    found = [(audit.get("min_gain"), audit["verdict"]) for audit in audits]
    assert found == [(None, "refuted"), ("1/10", "refuted"), ("1/4", "survived")]
    assert "gains up to 1/4 ignored" in (tmp_path / "out" / "summary.csv").read_text()
    assert list(misreport.load(tmp_path / "out").audits.min_gain)[1:] == ["1/10", "1/4"]


@pytest.mark.parametrize("verb", ["audit", "prove"])
def test_a_negative_least_gain_is_bad_input(cli, verb):
    ran = cli(verb, "mean", "--min-gain", "-1")
    assert ran.code == 2 and "min-gain must be" in ran.err


def test_the_solver_is_asked_for_a_substantial_gain(rules):
    tiny = misreport.prove(f"{rules}:depots", **SETTING)
    assert "No substantial gain was found by the solver" in str(tiny)
    assert tiny.tiny_gain.constants[0].line == 1
    real = misreport.prove(f"{rules}:leaning_and_flawed", **SETTING)
    assert real.verdict == "refuted" and not real.witness.is_tiny


def test_a_proof_is_exact_about_the_least_gain(tmp_path):
    # Under the mean, one of two agents in [0, 1] can gain 1/4 and no more.
    proved = misreport.prove("mean", min_gain="1/4", smtlib=tmp_path, **SETTING)
    assert str(proved).startswith("PROVED  mean has no violation of sp with a gain above 1/4")
    assert "Proved sp up to gains of 1/4" in proved.notes[0]
    assert "(> (gain at0) (* (/ 1.0 4.0)" in next(tmp_path.glob("*.smt2")).read_text()
    refuted = misreport.prove("mean", min_gain="0.2499", **SETTING)
    assert max(refuted.witness.gains) > Fraction("0.2499")


def test_a_proof_under_a_root_does_not_take_a_cost_for_a_distance():
    assert misreport.prove("mean", cost="sqrt", min_gain=0.3, **SETTING).verdict != "proved"
    assert misreport.prove("mean", cost="sqrt", min_gain=0.51, **SETTING).verdict == "proved"


def test_a_rule_without_a_scale_is_refuted_past_any_least_gain():
    def far_end(reports):
        low, middle, high = sorted(reports)
        if low == high:
            return low
        share = (middle - low) / (high - low)
        return [(share, [high]), (1 - share, [low])]

    verdict = misreport.prove(far_end, n=3, min_gain=1000, seconds=20, jobs=1)
    assert verdict.witness.deciding_gain(verdict.problem.property) > 1000
