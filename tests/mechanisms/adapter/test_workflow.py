"""A researcher's round trip: audit, replay, export, fix, and audit again."""

import functools
import re
import runpy
import shutil
from fractions import Fraction

import numpy as np
import pytest

import misreport
from misreport.usercode.code import capture_code

RULE = """
from .steps import centre

def rule(reports, weight=1):
    print("not JSON")
    return centre(reports) * weight
"""
MEAN = "def centre(x): return sum(x) / len(x)\n"
QUICK = {"n": 2, "budget": 600, "jobs": 1}
FLAGS = ("--n", 2, "--budget", 600, "--jobs", 1, "--json")


def test_a_witness_follows_its_mechanism(cli, tmp_path):
    package = tmp_path / "my_50%" / "rules_pkg"
    package.mkdir(parents=True)
    for name, text in {"__init__": "", "main": RULE, "steps": MEAN}.items():
        (package / f"{name}.py").write_text(text)
    audit = ("audit", "my_50%/rules_pkg/main.py:rule", "--param", "weight=1/1", "--out", "run")
    first = cli(*audit, *FLAGS)
    assert (first.code, first.json["witness"]["evidence"]) == (1, "exact")

    (tmp_path / "case.py").write_text(cli("replay", "run", "--pytest").out)
    (case,) = (v for name, v in runpy.run_path("case.py").items() if name.startswith("test_"))
    with pytest.raises(AssertionError, match=r"(?s)is not strategyproof.*cost after the lie"):
        case()

    latex = cli("replay", "run", "--latex").out
    assert latex.isascii() and not re.search(r"(?<!\\)[_%#]", latex)
    assert latex.count("{") == latex.count("}") and latex.count("$") % 2 == 0
    assert {row.count("&") for row in latex.splitlines() if r"\\" in row} == {5}

    (package / "steps.py").write_text(MEAN + "# edited\n")
    again = cli(*audit, *FLAGS)
    assert again.json["found_by"] == "an earlier witness"

    (package / "steps.py").write_text("centre = min\n")
    case()
    fixed = cli("replay", "run", "--json")
    assert fixed.code == 1 and fixed.json["witnesses"][0]["source_changed"]

    shutil.rmtree(package)
    shutil.copy(tmp_path / "run" / first.json["witness_file"], "alone.json")
    assert cli("replay", "alone.json").code == 0


def test_a_notebook_function_is_sent_with_what_it_uses(tmp_path):
    notebook = {"__name__": "__main__", "functools": functools, "np": np}
    exec(
        "@functools.cache\ndef blend(a, b): return (a + b) / 2\n"
        "def rule(reports, shift): return blend(min(reports), max(reports)) + shift.item()",
        notebook,
    )
    shift = np.zeros(1, int)
    verdict = misreport.audit(notebook["rule"], param={"shift": shift}, out=tmp_path, **QUICK)
    assert verdict.witness.evidence == "exact"
    assert "<table>" in verdict._repr_html_()
    assert misreport.replay(tmp_path).holds
    notebook["shift"] = shift
    exec(verdict.to_pytest(), notebook)
    with pytest.raises(AssertionError, match="REFUTED"):
        notebook["test_rule_resists_a_known_lie_sp"]()


def test_a_package_registers_a_mechanism_and_an_attacker(cli, tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    (site / "plug-1.dist-info").mkdir(parents=True)
    (site / "plug-1.dist-info" / "METADATA").write_text("Name: plug\nVersion: 1\n")
    (site / "plug-1.dist-info" / "entry_points.txt").write_text(
        "[misreport.mechanisms]\nplugged = plug:centre\n[misreport.attacks]\npush = plug:push\n"
    )
    (site / "plug.py").write_text(MEAN + "def push(search): search.score([[0, 1]], [[0, 2]])\n")
    monkeypatch.syspath_prepend(site)
    assert "plugged" in cli("list").out
    verdict = misreport.audit("plugged", attack="push", **QUICK)
    assert (verdict.verdict, verdict.found_by) == ("refuted", "push")
    assert "'plugged'" in verdict.to_pytest()


def test_a_file_edited_after_its_import_is_not_stored_as_the_source(tmp_path, monkeypatch):
    (tmp_path / "edited_since.py").write_text(MEAN)
    monkeypatch.syspath_prepend(tmp_path)
    function = __import__("edited_since").centre
    assert capture_code(function).sources
    (tmp_path / "edited_since.py").write_text("def centre(x): return min(x)\n")
    assert not capture_code(function).sources


@pytest.mark.parametrize(
    "lie",
    [
        {"truth": [0, 1], "reports": [0, 1]},
        {"truth": [0, 1], "reports": [Fraction(1, 2), 2]},
        {"truth": [0, 1], "reports": [0, 2], "counts": [0, 1]},
        {"truth": [0, 1]},
    ],
)
def test_a_lie_that_could_refute_nothing_is_refused(lie):
    with pytest.raises(misreport.BadInput):
        misreport.assert_strategyproof("mean", **lie)
