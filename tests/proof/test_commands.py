"""Proofs from the command line and in campaigns."""

import json

import pytest
from typer.testing import CliRunner

import misreport
from misreport.cli import app
from misreport.proof import discharging

CAMPAIGN = """
budget = 2000

[[prove]]
mechanism = "median"
n = [2, 3]
expect = "proved"

[[audit]]
mechanism = ["extremes", "mean"]
property = "sp"
n = 3
expect = "proved"
"""


def command(*words):
    result = CliRunner().invoke(app, [*map(str, words), "--json"], catch_exceptions=False)
    return result.exit_code, json.loads(result.stdout)


@pytest.mark.parametrize(
    ("mechanism", "cost", "status", "verdict"),
    [
        ("median", "linear", 0, "proved"),
        ("mean", "linear", 1, "refuted"),
        ("left-right-middle", "sqrt", 3, "inconclusive"),
    ],
)
def test_exit_status_and_json(tmp_path, mechanism, cost, status, verdict):
    code, record = command("prove", mechanism, "--cost", cost, "--jobs", 1, "--out", tmp_path)
    assert (code, record["verdict"], record["n"]) == (status, verdict, "2-3")
    assert (record["witness"] is not None) == (verdict == "refuted")


def test_a_witness_is_logged_and_replays(tmp_path):
    misreport.prove("equal-cost", property="strong-gsp", n=3, jobs=1, out=tmp_path)
    assert command("replay", tmp_path)[0] == 0


def test_a_campaign_proves_what_expects_it(tmp_path):
    (tmp_path / "campaign.toml").write_text(CAMPAIGN)
    code, record = command(
        "run", tmp_path / "campaign.toml", "--jobs", 1, "--out", tmp_path / "run"
    )
    assert [row["verdict"] for row in record["audits"]] == ["proved"] * 3 + ["refuted"]
    assert code == 1


def test_a_proof_resumes_from_its_journal(tmp_path, monkeypatch, solver_here):
    options = {"property": "gsp", "n": 3, "k": 2, "jobs": 1, "out": tmp_path}
    assert misreport.prove("equal-cost", seconds=1e-4, **options).verdict == "inconclusive"
    first = misreport.prove("equal-cost", **options)
    monkeypatch.delattr(discharging, "discharge")
    again = misreport.prove("equal-cost", **options)
    assert (first.verdict, again.verdict, again.proof) == ("proved", "proved", first.proof)
