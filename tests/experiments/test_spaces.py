"""Audits of plain functions beyond the line: evidence, shrinking, answers and stored witnesses."""

import json
import math
from fractions import Fraction as F

import networkx as nx
import numpy as np
import pytest

from misreport import audit, evaluate, load, replay
from misreport.errors import BadInput, MechanismFailed

QUICK = {"budget": 20_000, "jobs": 1, "seed": 1}


def medians(reports):
    return tuple(sorted(axis)[(len(axis) - 1) // 2] for axis in zip(*reports))


def isosceles(reports):
    a, b, c = reports
    is_skew = len({x for x, _ in reports}) == len({y for _, y in reports}) == 3
    return a if is_skew and math.dist(a, b) == math.dist(a, c) else medians(reports)


def two_windows(reports):
    a, b, c = reports
    if 7.31 < math.dist(a, b) < 7.3101 and 2.2 < np.linalg.norm(np.array(b) - c) < 2.2001:
        return a
    return medians(reports)


def centre(reports, space):
    return min(space.nodes, key=lambda v: max(space.distance(v, at) for at in reports))


def test_distances_in_the_plane_are_certified_and_witnesses_are_small():
    witness = audit(medians, space="plane", property="gsp", **QUICK).witness
    assert witness.evidence == "certified"
    assert all(x.denominator == 1 and 0 <= x <= 4 for at in witness.reports for x in at)


def test_a_flaw_on_equal_distances_is_confirmed_though_the_function_takes_roots():
    assert audit(isosceles, space="plane", n=3, **QUICK).witness.evidence in ("exact", "certified")


def test_branches_are_solved_for_in_every_coordinate():
    assert audit(two_windows, space="plane", n=3, attack="branches", **QUICK).verdict == "refuted"


def test_a_facility_that_was_moved_back_into_the_space_earns_no_accusation():
    at = "1/2097225, 0, 2097224/2097225; 0, 1/2097227, 2097226/2097227"
    assert audit(medians, space="simplex:3", at=at, **QUICK | {"budget": 500}).witness is None


def test_a_witness_on_a_large_graph_shrinks_to_its_first_nodes():
    witness = audit(centre, space="graph:cycle:200", **QUICK).witness
    assert max(witness.truth + witness.reports) <= 4


def test_a_graph_is_stored_with_its_witness_and_labels_stay_text(tmp_path):
    file = tmp_path / "roads.csv"
    file.write_text("from,to\n7,1.50\n1.50,2/4\n2/4,x\n")
    verdict = audit(centre, space=f"graph:{file}", out=tmp_path / "run", **QUICK)
    file.unlink()
    (stored,) = load(tmp_path / "run").findings
    assert stored.witness == verdict.witness
    assert set(verdict.witness.deviation.locations) <= {"7", "1.50", "2/4", "x"}
    assert json.loads(json.dumps(verdict.to_json()))["format"] == 2
    assert replay(tmp_path / "run").holds


def test_python_takes_a_networkx_graph():
    graph = nx.Graph([(0, 1, {"weight": 0.1}), (1, 2, {"weight": 0.2})])
    assert evaluate(centre, [0, 2], space=graph).expected_costs == (F(1, 10), F(1, 5))


@pytest.mark.parametrize(
    ("space", "at", "k", "answer", "lottery"),
    [
        ("plane", "0,0; 1,1", 2, [(0.25, 3), (0.75, 4)], [(1, [(0.25, 3), (0.75, 4)])]),
        (
            "plane",
            "0,0; 1,1",
            1,
            [(0.5, (0, 3)), (0.5, [[1, 4]])],
            [(0.5, [(0, 3)]), (0.5, [(1, 4)])],
        ),
        ("graph:path:5", "0,1", 1, [(0.25, 3), (0.75, 4)], [(0.25, [3]), (0.75, [4])]),
        ("network:path:3", "0,1", 1, (1, 0, 0.25), [(1, [(0, 1, 0.75)])]),
        ("network:path:3", "0,1", 3, (0, 1, 2), [(1, [0, 1, 2])]),
        ("network:path:3", "0,1", 2, [2, (0, 1, 1 + 1e-15)], [(1, [1, 2])]),
    ],
)
def test_the_space_settles_what_an_answer_means(space, at, k, answer, lottery):
    found = evaluate(lambda reports: answer, at, space=space, k=k).lottery
    assert [(p, list(facilities)) for p, facilities in found] == lottery


@pytest.mark.parametrize(
    ("space", "at", "answer", "cause"),
    [
        ("plane", "0,0; 1,1", (1.0, 2.0, 3.0), "a location of plane"),
        ("plane", "0,0; 1,1", (1.0, math.nan), "NaN"),
        ("simplex:2", "0,1; 1,0", (0.5, 0.6), "outside the space"),
        ("graph:path:3", "0,1", 7, "outside the space"),
        ("network:path:3", "0,1", (0, 2, 0.5), "outside the space"),
        ("network:path:3", "0,1", (0, 1, 1.5), "outside the space"),
    ],
)
def test_a_wrong_answer_is_named(space, at, answer, cause):
    with pytest.raises(MechanismFailed, match=cause):
        evaluate(lambda reports: answer, at, space=space)


def test_a_norm_needs_coordinates():
    with pytest.raises(BadInput, match="no norm"):
        audit("median", norm=1, **QUICK)
