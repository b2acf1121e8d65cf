import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from misreport.mechanisms.registry import CATALOGUE

ROOT = Path(__file__).parents[2]
SIX = ("equal-cost", "--k", 3, "--reports", "0,1,5/2,6,7,12", "--at", "0,1,5/2,4,7,12")


def test_help_imports_no_heavy_library():
    script = (
        "import sys; from misreport.cli import app\n"
        "for words in ['--help'], ['audit', '--help']: app(words, standalone_mode=False)\n"
        "print('LOADED', *sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "--property" in printed
    heavy = {"numpy", "scipy", "numba", "optuna", "pandas", "joblib", "matplotlib", "flint", "z3"}
    assert not heavy & set(printed.partition("LOADED")[2].split())


@pytest.mark.parametrize(
    ("cost", "inside", "outside"),
    [
        ("piecewise:2,1", "149/80", "15/4"),
        ("sqrt", "0.9472130245133153", "1.62800190503914"),
        ("exponential:1", "5/9", "0.9008310399340312"),
    ],
)
def test_evaluate_gives_equal_costs_reference_values(cli, cost, inside, outside):
    costs = cli("evaluate", *SIX, "--cost", cost, "--json").json["expected_costs"]
    for found, wanted in zip(costs, [inside] * 3 + [outside] + [inside] * 2):
        assert found == wanted if "/" in wanted else abs(float(found) - float(wanted)) < 1e-14


def test_evaluate_gives_pick_the_losers_reference_values(cli):
    found = cli("evaluate", "pick-the-loser", "--at", "0,2,3,7,12,14", "--json").json
    assert found["expected_costs"] == ["0", "35/48", "0", "1/6", "0", "11/24"]
    assert [outcome["probability"] for outcome in found["lottery"]] == ["35/48", "1/24", "11/48"]
    assert (found["social_cost"], found["max_cost"]) == ("65/48", "65/48")
    assert (found["optimal_social_cost"], found["optimal_max_cost"]) == ("1", "1/2")


def test_a_refuted_audit_logs_a_witness_that_replays(cli):
    ran = cli("audit", "mean", "--jobs", 1, "--json")
    assert (ran.code, ran.json["format"], ran.json["verdict"]) == (1, 1, "refuted")
    witness = ran.json["witness"]
    assert (witness["truth"], witness["reports"], witness["counts"]) == (
        ["0", "1"],
        ["0", "2"],
        [1, 1],
    )
    assert (witness["coalition"], witness["evidence"]) == ([1], "exact")
    assert list(map(Fraction, witness["gains"])) == [Fraction(-1, 2), Fraction(1, 2)]
    assert cli("replay", "results/mean").code == 0
    Path("printed.json").write_text(ran.out)
    assert cli("replay", "printed.json").code == 0
    Path("printed.json").write_text(
        ran.out.replace('"reports": ["0", "2"]', '"reports": ["0", "9"]')
    )
    assert cli("replay", "printed.json").code == 1


def test_the_printed_command_repeats_the_audit(cli):
    words = ("--cost", "sqrt", "--space", "interval:-1,5", "--k", 2, "--seed", 3, "--budget", "3e3")
    first = cli("audit", "equal-cost", *words, "--jobs", 1, "--json").json
    again = cli(*first["command"].split()[1:], "--jobs", 1, "--json").json
    assert first["verdict"] == "survived"
    assert first | {"seconds": 0} == again | {"seconds": 0}


def test_list_shows_what_is_claimed(cli):
    assert "strong-gsp if strictly concave" in cli("list").out
    assert len(cli("list", "--json").json["mechanisms"]) == len(CATALOGUE)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("audit equal-cots", "Did you mean 'equal-cost'?"),
        ("audit median --cost sqr", "Did you mean 'sqrt'?"),
        ("audit median --cost powr:2", "Did you mean 'power'?"),
        ("audit median --property gps", "Did you mean 'gsp'?"),
        ("audit median --space cirle:3", "Did you mean 'circle'?"),
        ("audit median --attack latice", "Did you mean 'lattice'?"),
        ("audit equal-cost --k 0", "k must be at least 1"),
        ("audit median --n 5-3", "empty"),
        ("audit median --n 99999999999", "limit"),
        ("audit median --seconds nan", "seconds must be"),
        ("audit median --jobs 0", "jobs must be"),
        ("audit pick-the-loser --n 5 --k 2", "n = k + 1"),
        ("audit median --cost piecewise:1,-1", "decreases"),
        ("audit equal-cost --cost power:2", "Fotakis and Tzamos"),
        ("audit missing.py:rule", "no file"),
        ("audit median --profile missing.csv", "does not exist"),
        ("evaluate median --at 0,nan", "nan"),
        ("evaluate median", "--at"),
        ("evaluate median --at 0,1 --reports 0", "one report for each"),
        ("evaluate median --at 0,9 --space interval:0,1", "outside the space"),
        ("ratio median --objective sum", "social"),
    ],
)
def test_bad_input_is_one_clear_line_and_leaves_nothing(cli, words, cause):
    ran = cli(*words.split(), "--json")
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert cause in ran.err
    assert not list(Path().iterdir())


def test_the_demo_meets_its_expectations(cli):
    ran = cli("run", ROOT / "experiments" / "demo.toml", "--budget", 5000, "--jobs", 1)
    assert ran.code == 0
    assert ran.out.count("REFUTED  ") == 4 and "10 survived, 4 refuted" in ran.out


@pytest.mark.parametrize(
    "campaign", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda p: p.name
)
def test_every_committed_campaign_is_valid(cli, campaign):
    ran = cli("run", campaign, "--dry-run", "--jobs", 1, "--json")
    assert ran.code == 0 and ran.json["plan"]
