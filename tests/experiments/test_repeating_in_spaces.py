"""A result's command, and a campaign, mean the same in the plane and on a graph as when run."""

import json
import shlex
from pathlib import Path

import networkx as nx
import pytest

import misreport
from misreport.experiments.campaign.grids import Grid

CAMPAIGN = """
budget = 50
[[audit]]
mechanism = "coordinate-median"
space = ["plane", "cube:2"]
norm = [1, "inf"]
profile = "data/homes.csv"
column = ["b", "a"]
counts = "people"
[[audit]]
mechanism = "random-dictator"
space = ["graph:data/my roads.csv", "network:data/my roads.csv"]
at = ["a", "007", "7"]
"""


@pytest.fixture
def roads(cli):
    Path("study/data").mkdir(parents=True)
    Path("study/plan.toml").write_text(CAMPAIGN)
    Path("study/data/homes.csv").write_text("a,b,people\n0,1,2\n0.5,0,1\n")
    (path := Path("study/data/my roads.csv")).write_text("a,007,2\n007,7,1\n")
    return path


def assert_repeats(cli, found):
    again = cli(*shlex.split(found["command"])[1:], "--jobs", 1, "--json").json
    for key in ("norm", "edges", "n", "verdict", "evaluations", "command"):
        assert again.get(key) == found.get(key)


def run():
    return [finding.to_json() for finding in misreport.run("study/plan.toml", jobs=1)]


@pytest.mark.posix
def test_each_cell_of_a_campaign_can_be_repeated(cli, roads):
    findings = run()
    assert [found.get("norm") for found in findings] == ["1", "inf", "1", "inf", None, None]
    assert "--column b --column a" in findings[0]["command"]
    for found in findings[::5]:
        assert_repeats(cli, found)


def test_a_campaign_follows_its_graph_and_its_results_outlive_it(cli, roads):
    first = run()[-1]["edges"]
    run()
    assert len(list(Path("results/plan/runs").iterdir())) == 1
    roads.write_text("a,007,5\n007,7,1\n")
    changed = run()[-1]["edges"]
    assert (first[1][2], changed[1][2]) == ("2", "5")
    roads.unlink()
    gone = cli("run", "study/plan.toml", "--jobs", 1)
    assert gone.code == 2
    assert "my roads.csv' does not exist" in gone.err
    stored = Path("results/plan/runs/0002/findings.jsonl").read_text().splitlines()
    assert json.loads(stored[-1])["edges"] == changed


@pytest.mark.posix
def test_a_graph_from_python_is_written_into_the_command(cli):
    graph = nx.Graph([("a;b", "c", {"weight": 0.1}), ("c", "1.0")])
    at = [("c", "a;b", 0.05), "1.0"]
    verdict = misreport.audit("random-dictator", space={"network": graph}, at=at, budget=50, jobs=1)
    assert_repeats(cli, verdict.to_json())


@pytest.mark.parametrize(
    ("space", "key", "value", "cells"),
    [
        ("line", "column", ["x", "y"], 2),
        ("plane", "column", ["x", "y"], 1),
        ("plane", "column", [["x", "y"], ["x", "z"]], 2),
        ("line", "at", [[0, 0], [4, 0]], 2),
        ("plane", "at", [[0, 0], [4, 0]], 1),
        ("plane", "at", ["0,0; 4,0", "1,1; 2,2"], 2),
        ("plane", "at", [[[0, 0]], [[4, 0]]], 2),
        ("plane", "profile", ["a.csv", "b.csv"], 2),
        ("graph:g.csv", "profile", ["a", "b"], 1),
        ("network:path:3", "at", [[0, 1, 2], [1, 1, 2]], 2),
        ("network:path:3", "at", [2, [0, 1, 0.5]], 1),
    ],
)
def test_the_space_settles_which_lists_are_axes(space, key, value, cells):
    assert Grid.of("", "audit", {"space": space, key: value}).size == cells
