"""Whole audits under models: searching, shrinking, storing and replaying."""

import json
from pathlib import Path

import pytest

import misreport

LITERATURE = Path(__file__).parents[2] / "mechanisms" / "literature.py"
ODD = """
class Odd:
    private = {"=1+1": ["<b>", "2/4", "007", None, True, 0.5, (1, "x")], "at": "interval:0,1"}
    given = {"note": ["=cmd()", "7"]}

    def cost(agent, outcome):
        return abs(agent.at - outcome)


def rule(agents, note):
    loud = [agent.at for agent in agents if getattr(agent, "=1+1") == "2/4" and note == "7"]
    return min(loud or [agent.at for agent in agents])


def stuck(agents):
    while agents[0].at > 0.5: pass  # On one line, since a hang may be caught anywhere in its loop.
    return 0


class Stuck(Odd):
    def cost(agent, outcome):
        while True:
            pass
"""


def test_fields_and_choices_are_stored_as_they_are_and_replay(cli, tmp_path):
    (tmp_path / "odd.py").write_text(ODD)
    ran = cli("audit", "odd.py:rule", "--model", "odd.py:Odd", "--jobs", 1, "--json", "--out", "r")
    witness = ran.json["witness"]
    assert (ran.code, ran.json["format"], witness["given"]) == (1, 2, {"note": "7"})
    assert sorted(agent["at"] for agent in witness["truth"]) == ["0", "1"]
    (liar,) = witness["coalition"]
    assert witness["reports"][liar] == witness["truth"][liar] | {"=1+1": "2/4"}
    (tmp_path / "odd.py").unlink()
    assert cli("replay", "r").code == 0
    (path,) = tmp_path.glob("r/violations/*.json")
    record = json.loads(path.read_text())
    record["witness"]["given"]["note"] = "=cmd()"
    path.write_text(json.dumps(record))
    assert cli("replay", "r").code == 1


@pytest.mark.parametrize(
    ("rule", "model", "words"),
    [
        ("stuck", "Odd", ["on the reports [(=1+1 = ", "line 16"]),
        ("rule", "Stuck", ["its model hung"]),
    ],
)
def test_a_hang_is_named(cli, tmp_path, rule, model, words):
    (tmp_path / "odd.py").write_text(ODD)
    options = ["--n", "2", "--call-seconds", "0.3", "--jobs", "1", "--budget", "200"]
    ran = cli("audit", f"odd.py:{rule}", "--model", f"odd.py:{model}", *options)
    assert ran.code == 3 and all(word in ran.out for word in words), ran.out


def test_given_data_is_searched_even_on_one_profile():
    options = {"given": "prediction=space", "at": "1,-9,-9,-9", "jobs": 1}
    witness = misreport.audit(f"{LITERATURE}:harmonic", budget=5000, **options).witness
    assert witness.truth == (1, -9, -9, -9) and witness.given.keys() == {"prediction"}
    held = misreport.audit(f"{LITERATURE}:harmonic", budget=300, param="prediction=1", **options)
    assert held.witness is None or held.witness.given == {"prediction": 1}


def test_a_facility_off_the_sites_is_a_failure():
    verdict = misreport.audit(lambda reports: min(reports), sites="0,2", budget=100, jobs=1)
    assert verdict.verdict == "inconclusive" and "is not a site" in verdict.failure.message


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("minimum-bounding-box", {"space": "plane"}),
        ("nearest-site", {"sites": "0,2,5"}),
        ("obnoxious-majority", {"space": "interval:-1,3"}),
        ("obnoxious-random-majority", {"space": "interval:0,1"}),
        ("inner-point", {"n": "3-4"}),
    ],
)
def test_a_built_in_survives_in_its_own_model(name, options):
    verdict = misreport.audit(name, budget=1000, jobs=1, **options)
    assert (verdict.verdict, verdict.claimed, verdict.failure) == ("survived", True, None)


def test_a_built_in_claims_nothing_in_another_model():
    verdict = misreport.audit("median", model="obnoxious", budget=1000, jobs=1)
    assert (verdict.verdict, verdict.claimed) == ("refuted", False)
    assert "utility if truthful" in str(verdict)
