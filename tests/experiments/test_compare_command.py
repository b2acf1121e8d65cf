"""`misreport compare`, and the forms that its table takes."""

import csv
import io
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import misreport
from misreport.results.comparison_table import Comparisons

QUICK = ("--samples", 3, "--budget", 3000, "--jobs", 1)


def test_it_prints_a_table_and_keeps_a_folder_whose_witnesses_replay(cli):
    ran = cli("compare", "median", "mean", "optimal-social", *QUICK)
    assert ran.code == 0
    assert "n = 3, k = 1, uniform, 3 profiles" in ran.out and "n = 6" in ran.out
    assert "lower bounds" in ran.out
    assert max(map(len, ran.out.splitlines())) <= 110
    rows = list(csv.DictReader(io.StringIO(Path("results/compare/comparisons.csv").read_text())))
    assert [row["manipulable"] for row in rows[:2]] == ["0.0", "1.0"]
    assert r"\begin{tabular}" in Path("results/compare/comparisons.tex").read_text()
    assert Path("results/compare", rows[1]["witness_file"]).is_file()
    assert cli("replay", "results/compare").code == 0


def test_lists_and_ranges_make_a_grid(cli):
    options = ("--n", "3-4", "--k", "2,n-1", "--cost", "linear,piecewise:2,1")
    cells = cli("compare", "extremes", *options, *QUICK, "--json").json["comparisons"]
    assert {(c["n"], c["k"], c["verdict"]) for c in cells} == {
        (3, 2, "survived"),
        (4, 2, "survived"),
        (4, 3, "skipped"),
    }
    assert sorted(c["cost"] for c in cells) == ["linear"] * 3 + ["piecewise:2,1"] * 3


def test_subsamples_of_a_file_and_the_command_that_repeats_a_cell(cli):
    Path("towns.csv").write_text("town,km\na,0\nb,1.5\nc,4\nd,9\ne,20\n")
    options = ("--profile", "towns.csv", "--column", "km", "--n", "3,9", "--seed", 4)
    cell, too_many = cli("compare", "mean", *options, *QUICK, "--json").json["comparisons"]
    assert cell["distribution"] == "towns.csv [km]"
    assert set(cell["witness"]["truth"]) < {"0", "3/2", "4", "9", "20"}
    assert (too_many["verdict"], too_many["notes"]) == (
        "skipped",
        ["The profile has only 5 locations."],
    )
    (again,) = cli(*shlex.split(cell["command"])[1:], "--jobs", 1, "--json").json["comparisons"]
    assert again | {"seconds": 0} == cell | {"seconds": 0}


def test_a_mechanism_that_hangs_does_not_stop_the_others(cli):
    Path("rule.py").write_text("def stuck(reports):\n    while True:\n        pass\n")
    options = ("--n", 3, "--k", 1, "--call-seconds", 0.3, "--json")
    ran = cli("compare", "rule.py:stuck", "median", *options, *QUICK)
    stuck, median = ran.json["comparisons"]
    assert (ran.code, stuck["failure"]["kind"], median["verdict"]) == (3, "hang", "survived")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("medain", "Did you mean 'median'"),
        ("median --distribution unifrom", "Did you mean 'uniform'"),
        ("median --distribution file", "needs locations"),
        ("median --k two", "Cannot read k = 'two'"),
        ("median --k 0", "Cannot read k = '0'"),
        ("median --n 6-3", "is empty"),
        ("median --n 1 --k n-1", "Start n at 2"),
        ("median --n 2-900000000", "limit of 200,000 cells"),
        ("median --samples 0", "samples must be at least 1"),
        ("median --k 2", "No cell applies. median has k = 1"),
        ("median --profile none.csv", "does not exist"),
        ("median --json --latex", "Choose one"),
    ],
)
def test_bad_input_gives_one_line_and_no_folder(cli, arguments, message):
    ran = cli("compare", *arguments.split(), "--jobs", 1)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err
    assert not Path("results").exists()


def test_users_text_stays_text_in_every_form():
    (cell,) = misreport.compare("median", n=3, samples=1, budget=500, jobs=1)
    name = "=1+1 <script> [bold] a_b% \x1b[31m"
    problem = replace(cell.problem, subject=replace(cell.problem.subject, mechanism=name))
    named = replace(cell, problem=problem, name=name, distribution=name, warnings=(name,))
    table = Comparisons((named, replace(named, verdict="skipped", profiles=0)))
    assert "\x1b" not in str(table) and "[bold]" in str(table)
    assert "<script>" not in table._repr_html_() and "&lt;script&gt;" in table._repr_html_()
    assert "a_b%" not in table.to_latex() and r"a\_b\%" in table.to_latex()
    row = next(csv.DictReader(io.StringIO(table.to_csv())))
    assert {row[key][:5] for key in ("name", "mechanism", "distribution")} == {"'=1+1"}
