"""Agents with fields, as they are typed, passed from Python and read from files."""

import enum
from collections import namedtuple
from dataclasses import dataclass
from fractions import Fraction as F
from functools import cache

import numpy as np
import pandas as pd
import pytest

from misreport.declared.declaration import Data, Declaration
from misreport.declared.model import DeclaredModel
from misreport.declared.preferences import DeclaredPreferences
from misreport.errors import BadInput
from misreport.experiments.given_agents import Unread, read_in
from misreport.judge.problem import parse_profile, profile_text
from misreport.model.costs import LINEAR
from misreport.model.profiles import Profile
from misreport.options.table import Values
from misreport.spaces import LINE
from misreport.spaces.spelling import as_typed

Side = enum.Enum("Side", "LEFT RIGHT")
FIELDS = {
    "approval": ({"approves": [(0,), (1,), (0, 1), ()]}, {"location": "interval:0,1"}),
    "weighted": ({"home": "plane"}, {"weight": "interval:1,2"}),
    "numbered": ({"top": [2, 0, 1]}, {}),
    "worded": ({"side": ["left, far", "NA", "=1+1", "King's"]}, {}),
    "enumerated": ({"side": list(Side), "likes": [frozenset({0, 1}), frozenset({1})]}, {}),
    "odd": ({"=a, b": ["x=1", "y: 2"], "c": "line"}, {}),
    "node": ({"home": "graph:cycle:5"}, {}),
    "point": ({"home": "plane"}, {}),
    "peak": ({"peak": "line"}, {}),
}


@cache
def model(name):
    private, public = FIELDS[name]
    members = {"private": private, "public": public, "cost": lambda agent, outcome: 0}
    declared = Declaration(type("Own", (), members), "Own", LINE, "2", Data({}, {}, ()))
    return DeclaredModel(DeclaredPreferences(declared, LINEAR, 1))


def read(name, **options):
    """The agents as a user's code gets them, after both journeys between the processes."""
    sent = parse_profile(profile_text(Profile.of([Unread.of(Values("", **options))])))
    profile = parse_profile(profile_text(read_in(model(name), sent)[0]))
    retyped = Profile.of([Unread.of(Values("", at=as_typed(profile)))])
    assert read_in(model(name), retyped)[0].locations == profile.locations
    return model(name).declaration.agents(profile.expanded(), exact=True)


APPROVALS = [((0, 1), F(1, 5)), ((0,), F(1))]
WEIGHTED = [((3, 2), 1), ((0, F(-1, 2)), F(3, 2))]
Voter = namedtuple("Voter", "location approves")


@dataclass
class Record:
    location: float
    approves: tuple


@pytest.mark.parametrize(
    ("name", "at", "expected"),
    [
        ("approval", "approves=(0,1), location=0.2; location=1, approves=(0,)", APPROVALS),
        ("approval", "(0,1), 1/5; 0, 1", APPROVALS),
        ("approval", "approves=0,1, location=.2\napproves=0, location=1", APPROVALS),
        ("approval", "[((0,1), 0.2), ((0,), 1)]", APPROVALS),
        ("approval", '[{"approves": [0, 1], "location": "1/5"}]', APPROVALS[:1]),
        ("approval", "(), 0", [((), 0)]),
        ("approval", [{"location": 0.2, "approves": [0, 1]}, ((0,), 1)], APPROVALS),
        ("approval", [Voter(0.2, (0, 1)), Record(1.0, (0,))], APPROVALS),
        ("approval", pd.DataFrame({"location": [0.2, 1], "approves": [(0, 1), (0,)]}), APPROVALS),
        ("weighted", "3,2,1; home=(0,-0.5), weight=3/2", WEIGHTED),
        ("weighted", np.array([[3, 2, 1], [0, -0.5, 1.5]]), WEIGHTED),
        ("numbered", "0,1,2,2", [0, 1, 2, 2]),
        ("numbered", [{"top": 2}, 0], [2, 0]),
        ("worded", '"left, far"; NA; =1+1; king\'s', ["left, far", "NA", "=1+1", "King's"]),
        ("enumerated", "side=left, likes={0,1}", [(Side.LEFT, {0, 1})]),
        ("enumerated", [(Side.RIGHT, {1})], [(Side.RIGHT, {1})]),
        ("odd", [("x=1", 1), {"c": 0, "=a, b": "y: 2"}], [("x=1", 1), ("y: 2", 0)]),
        ("node", "4,0", [4, 0]),
        ("point", "1,3", [(1, 3)]),
        ("peak", "peak=8:45; peak=2", [F(35, 4), 2]),
    ],
)
def test_agents_are_read_however_they_are_given(name, at, expected):
    assert read(name, at=at) == expected


@pytest.mark.parametrize(
    ("name", "text", "options", "expected"),
    [
        ("approval", 'id,Location,approves\n1,0.2,"(0,1)"\n2,1,0\n', {}, APPROVALS),
        ("approval", "(0,1),0.2\n(0,),1\n", {}, APPROVALS),
        ("approval", "My survey\nlocation;approves\n0,2;0,1\n1;0\n", {}, APPROVALS),
        ("approval", "approves,km\n0 1,.2\n0,1\n", {"column": "location=km"}, APPROVALS),
        ("approval", "a\tb\n.2\t[0, 1]\n1\t[0]\n", {"column": ["b", 1]}, APPROVALS),
        ("approval", '{"approves": [[0, 1], [0]], "location": [0.2, 1]}', {}, APPROVALS),
        (
            "approval",
            "approves,location,n\n0,1,2\n,0.5,7\n1,NA,1\n",
            {"counts": "n", "skip_missing": True},
            APPROVALS[1:] * 2,
        ),
        ("weighted", "weight,y,x\n1,2,3\n1.5,-0.5,0\n", {}, WEIGHTED),
        ("weighted", "home_2,weight,home_1,x\n2,1,3,9\n-0.5,1.5,0,9\n", {}, WEIGHTED),
        ("weighted", "home,weight\n(3, 2),1\n(0, -0.5),1.5\n", {}, WEIGHTED),
        ("weighted", "w,n,e\n1,2,3\n", {"column": {"home": ["e", "n"], "weight": 1}}, WEIGHTED[:1]),
        ("numbered", "2\n0\n", {}, [2, 0]),
        ("worded", 'name,side\nAl,NA\nBo,"left, far"\n', {}, ["NA", "left, far"]),
        ("node", "age,home\n3,4\n1,0\n", {}, [4, 0]),
        ("point", "x,y\n1,3\n", {}, [(1, 3)]),
        ("point", 'id,home\n1,"(1, 3)"\n', {}, [(1, 3)]),
        ("peak", "age,peak\n30,0.5\n41,2\n", {}, [F(1, 2), 2]),
    ],
)
def test_a_file_has_columns_for_each_field(tmp_path, name, text, options, expected):
    (path := tmp_path / "agents.csv").write_text(text)
    assert read(name, profile=path, **options) == expected


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ("0,0; 2,0.5", r"agent 1: approves = '2' is outside its domain, \[\(0,\), \(1,\)"),
        ("0,3", "agent 0: location = 3 is outside its domain, interval:0,1"),
        ("0,near", "location must be in interval:0,1, but 'near' is not a number"),
        ("aproves=0, location=1", "no field 'aproves'. The fields are approves, location"),
        ([{"approves": (0,)}], "'location' is missing"),
        ("0,1,0.5", "has 3 values, and 2 are needed"),
        ("approves=0, location=1, approves=1, location=0", "Put semicolons between agents"),
    ],
)
def test_an_error_names_the_agent_and_the_field(at, message):
    with pytest.raises(BadInput, match=message):
        read("approval", at=at)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("approves,location\n0,1\n7,0\n", {}, "line 3: approves = '7' is outside its domain"),
        ("approves,location\n,1\n", {}, "Line 2: a cell is empty in column 1"),
        ("approves,age\n0,1\n", {}, "No column is headed 'location'"),
        ("0,1,0.5\n", {}, "3 columns and no header"),
        ("a,b\n0,1\n", {"column": ["approves=a", "place=b"]}, "FIELD is one of approves, location"),
        ("a,b\n0,1\n", {"column": ["a", "a"]}, "twice"),
    ],
)
def test_a_file_is_never_guessed_at(tmp_path, text, options, message):
    (path := tmp_path / "agents.csv").write_text(text)
    with pytest.raises(BadInput, match=message):
        read("approval", profile=path, **options)
