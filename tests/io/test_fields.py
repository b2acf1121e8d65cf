"""Profiles of points, of nodes, and of agents with fields of several kinds."""

from fractions import Fraction as F
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import misreport
from misreport.errors import BadInput
from misreport.experiments.options import Options
from misreport.io import Field, read_columns
from misreport.model.profiles import Profile
from misreport.spaces.spelling import as_typed

POINTS = ((F(-3, 2), 2), (4, F(1, 10)))
EDGES = [("a", "b", 2), ("b", "NA"), ("b", "007"), ("b", "7"), ("a", "Bath, Maine")]
GRAPH, NETWORK = {"graph": EDGES}, {"network": EDGES}


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(space, content=None, **options):
    if content is not None:
        Path("p.csv").write_text(content, encoding="utf-8")
        options["profile"] = "p.csv"
    return Options("median", space=space, **options).locations(Path())


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("-1.5,2\n4,0.1", None),
        ("A title\n\n-1.5,2\n4,0.1", None),
        ("-1,5 2\n4 0,1", None),
        ("(-1.5, 2)\n(4, 0.1)", None),
        ("[(-1.5, 2), (4, 0.1)]", None),
        ("id;name;a;b\n1;Oak;-1,5;2\n2;Elm;4;0,1", None),
        ("people,y,x\n9,2,-1.5\n8,0.1,4", None),
        ('{"points": [[-1.5, 2], [4, 0.1]]}', None),
        ("a,b,c\n2,9,-1.5\n0.1,9,4", ["C", 1]),
        ('{"a": [2, 0.1], "b": [9, 9], "c": [-1.5, 4]}', ("c", "a")),
    ],
)
def test_every_file_gives_the_same_points(content, column):
    assert read("plane", content, column=column)[0].locations == POINTS


@pytest.mark.parametrize(
    "at",
    [
        "-1.5,2; 4,0.1",
        "(-3/2, 2); (4, 0.1);",
        "[(-1.5,2), (4,0.1)]",
        np.array(POINTS, np.float32),
        pd.DataFrame({"name": ["Oak", "Elm"], "east": [-1.5, 4], "north": [2, 0.1]}),
    ],
)
def test_points_typed_or_in_memory(at):
    assert read("plane", at=at)[0].locations == POINTS


def test_counts_gaps_and_latitudes():
    content = "lat,lon,n\n1,2,1.200E+03\n3,NA,5\n6,7,0\n8,9,2"
    profile, notes = read("plane", content, counts="n", skip_missing=True)
    assert profile == Profile(((1, 2), (8, 9)), (1200, 2))
    assert "missing value: line 3" in " ".join(notes)
    assert "flat" in notes[-1]
    typed = read("plane", at="1,2; 3,NA; 8,9", counts="1200,5,2", skip_missing=True)
    assert typed[0] == profile


def test_shares_in_floats_are_put_on_the_simplex():
    profile, notes = read("simplex:3", at=[[1 / 3] * 3, [0.1, 0.2, 0.7]])
    assert profile.locations == ((F(1, 3),) * 3, (F(1, 10), F(1, 5), F(7, 10)))
    assert notes[0].endswith("1e-12: 1.")


@pytest.mark.parametrize(
    ("space", "content", "at", "locations"),
    [
        ("plane", "1,3", "1,3", ((1, 3),)),
        (GRAPH, "007\n7\nNA", "007,7,NA", ("007", "7", "NA")),
        (GRAPH, 'Homes\n""\nnode\nBath, Maine\na', "Bath, Maine; a", ("Bath, Maine", "a")),
        (GRAPH, "id,node,age\n1,a,30\n2,7,7", ["a", 7], ("a", "7")),
        ("graph:path:3", "stop\n2\n0.0", np.array([2.0, 0.0]), (2, 0)),
        (NETWORK, "a\na\nb;a;0,5", "a; a; b,a,1/2", ("a", "a", ("a", "b", F(3, 2)))),
        (NETWORK, "u,v,t\na,b,1\nb,,", [("a", "b", 1), "b"], (("a", "b", 1), "b")),
        ("network:path:3", "0,1,0.5", "0,1,0.5", ((0, 1, F(1, 2)),)),
        ("network:path:3", "0,1,2", "0,1,2", (0, 1, 2)),
        (nx.grid_2d_graph(2, 2), "(0, 1)\n(1, 1)", [(0, 1), (1, 1)], ("(0, 1)", "(1, 1)")),
    ],
)
def test_a_file_and_a_typed_profile_agree(space, content, at, locations):
    assert read(space, content)[0].locations == read(space, at=at)[0].locations == locations


@pytest.mark.parametrize("kind", ["graph", "network"])
def test_any_label_can_be_typed(kind):
    labels = ["a;b", "x, y", "King's", '5" (', " lead", "[1]", "1/2", "0.50", "-", "'q'"]
    space = {kind: [("hub", label) for label in labels]}
    edge = [(" lead", "hub", F(1, 3)), ("a;b", "hub", F(1, 2))] * (kind == "network")
    for profile in (*([at] for at in labels + edge), labels + edge, ["hub", "-", "1/2"]):
        assert read(space, at=as_typed(profile))[0].locations == tuple(profile)


@pytest.mark.parametrize(
    ("space", "content", "options", "message"),
    [
        ("plane", "x,y,z\n1,2,3", {}, "has 2 coordinates.*line 2.*3 columns"),
        ("euclidean:3", "x,y,people\n1,2,3", {}, "has 3 coordinates.*2 columns"),
        ("plane", "1,2\n3,4,5", {}, "p.csv.*Line 2.*dimension 3.*has 2 coordinates"),
        ("plane", "x,y\n1,2", {"column": "x"}, "2 coordinates, but --column names 1"),
        ("plane", "x,y\n1,2", {"column": ["x", 1]}, "twice"),
        ("line", "x,y\n1,2", {"column": ["x", "y"]}, "one number, but --column names 2"),
        ("plane", None, {"at": "0,0; 1,2,3"}, "agent 1.*dimension 3, and dimension 2"),
        ("simplex:2", "a,b\n1,0\n.3,.6", {}, "p.csv.*line 3.*sum to 0.9"),
        ("simplex:2", None, {"at": "2,-1"}, "share -1 is negative"),
        (GRAPH, "aa\nb", {}, "line 1.*Did you mean 'a'.*If it is a header"),
        (GRAPH, None, {"at": "07"}, "no node '07'"),
        (NETWORK, "a,b,1\na,b,3", {}, "line 2.*from 0 to 2"),
        (NETWORK, "a,b,1\na,b,", {}, "Line 2.*empty"),
        (NETWORK, None, {"at": "a,7,1"}, "No edge joins 'a' and '7'"),
    ],
)
def test_an_error_names_the_cause(space, content, options, message):
    with pytest.raises(BadInput, match=message):
        read(space, content, **options)


def test_fields_of_several_kinds_come_by_column():
    Path("p.csv").write_text("wants;id;km\nschool;1;2,5\nnone;2;4")
    form = [Field("km"), Field("wants", {"school", "none"}.__contains__)]
    read = read_columns("p.csv", [form], "An agent has km and wants")
    assert read.values == ([F(5, 2), 4], ["school", "none"])
    assert read.names == ("km", "wants")


def test_a_frame_has_columns_on_the_line_too():
    frame = pd.DataFrame({"km": [0, 4, 9], "people": [1, 1, 5]})
    assert misreport.evaluate("median", profile=frame, counts="people").draw == (9,)
