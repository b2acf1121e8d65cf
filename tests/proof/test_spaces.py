"""Proofs in the plane, in more dimensions, on networks and on graphs."""

import math
from fractions import Fraction

import numpy as np
import pytest
import z3

import misreport

ROADS = {"network": [("mill", "town) (", 1), ("town) (", "port", 2)]}


def prove(mechanism, space, n=3, property="sp", **options):
    return misreport.prove(mechanism, space=space, n=n, property=property, jobs=1, **options)


def mean(reports):
    return [sum(axis) / len(reports) for axis in zip(*reports)]


def mean_or_dictator(reports):
    return [(0.75, [mean(reports)]), (0.25, [reports[0]])]


def medoid(reports, space):
    return min(reports, key=lambda at: sum(space.distance(at, other) for other in reports))


def votes_by_hypot(reports):
    votes = sum(math.hypot(x, y) <= math.dist((x, y), (2, 0.5)) for x, y in reports)
    return (0, 0) if 2 * votes > len(reports) else (2, 0.5)


def votes_by_numpy(reports):
    sites = np.array([[0, 0], [2, 1]])
    first, second = (np.linalg.norm(np.array(reports) - site, axis=1) for site in sites)
    return sites[int(2 * (second < first).sum() > len(reports))]


def nearest_the_first_node(reports, space):
    return min(reports, key=lambda at: space.distance(at, space.nodes[0]))


@pytest.mark.parametrize(
    ("mechanism", "space", "options", "verdict"),
    [
        *(("coordinate-median", "plane", {"norm": p}, "proved") for p in (1, 2, "inf")),
        ("coordinate-median", "plane", {"property": "gsp"}, "refuted"),
        ("coordinate-median", "plane", {"property": "gsp", "norm": "inf"}, "refuted"),
        # Under this norm a move along an axis costs one of two liars what it saves the other.
        ("coordinate-median", "plane", {"property": "gsp", "norm": 1}, "proved"),
        ("coordinate-median", "plane", {"property": "gsp", "at": "4,0; 0,2; -4,0"}, "refuted"),
        ("coordinate-median", "plane", {"property": "gsp", "at": "2,2; 0,0; 1,1"}, "proved"),
        ("coordinate-median", "plane", {"cost": "radius:1"}, "proved"),
        ("random-dictator", "plane", {}, "proved"),
        ("centroid-or-dictator", "simplex:3", {"norm": 1, "n": 2}, "proved"),
        ("tree-median", "network:path:3", {"property": "gsp"}, "proved"),
        ("random-dictator", "network:star:3", {"property": "gsp", "at": "1; 2; 3"}, "refuted"),
        ("tree-median", "graph:star:3", {"property": "gsp"}, "proved"),
        ("random-dictator", "graph:star:3", {"property": "gsp"}, "refuted"),
        (mean, "simplex:3", {"norm": "inf", "n": 2}, "refuted"),
        (mean_or_dictator, "plane", {"n": 2}, "refuted"),
        (medoid, "plane", {}, "refuted"),
        (votes_by_hypot, "plane", {}, "proved"),
        (votes_by_hypot, "plane", {"norm": "inf"}, "refuted"),
        (votes_by_numpy, "plane", {"n": 2}, "proved"),
        (nearest_the_first_node, "network:cycle:3", {"n": 2}, "refuted"),
    ],
)
def test_known_facts_are_decided(mechanism, space, options, verdict):
    assert prove(mechanism, space, **options).verdict == verdict


def test_bounds_on_a_lotterys_distances_close_no_true_violation():
    """The corners of a triangle all gain by reporting a point inside it."""
    assert prove("random-dictator", "plane", property="gsp", at="0,0; 8,0; 4,7").verdict != "proved"


@pytest.mark.parametrize(("gain", "verdict"), [("0.35", "refuted"), ("0.36", "proved")])
def test_a_least_gain_is_a_distance_and_not_its_square(gain, verdict):
    """From the centre, a report of the far corner brings the mean nearer by √2/4 = 0.3535…"""
    found = prove(mean, "cube:2", n=2, at="0,0; 1/2,1/2", min_gain=gain)
    assert found.verdict == verdict


def test_the_statement_and_the_exported_cases_are_for_the_norm_and_the_edges(tmp_path):
    assert "space plane, norm 2:" in prove("coordinate-median", "plane").notes[0]
    normed = prove("coordinate-median", "plane", property="gsp", norm=1, smtlib=tmp_path)
    assert "space plane, norm 1:" in normed.notes[0]
    assert prove(nearest_the_first_node, ROADS, n=2, smtlib=tmp_path).verdict == "proved"
    files = list(tmp_path.glob("*.smt2"))
    assert len(files) > normed.proof["parts"][0]["closed"]
    for file in files:
        solver = z3.SimpleSolver()
        solver.from_file(str(file))
        assert solver.check() == z3.unsat


def weiszfeld(reports):
    weights = [1 / max(math.dist(mean(reports), at), 1e-9) for at in reports]
    return [sum(w * x for w, x in zip(weights, axis)) / sum(weights) for axis in zip(*reports)]


def at_its_length(reports):
    return math.hypot(*reports[0]), 0


def within_a_diagonal(reports, space):
    diagonal = space.distance((Fraction(0), Fraction(0)), (Fraction(1), Fraction(1)))
    return reports[0] if diagonal >= space.distance(*reports) else reports[0]  # noqa: RUF034


def counts_on_the_graph(reports, space):
    space.graph.graph["calls"] = space.graph.graph.get("calls", 0) + 1
    return reports[space.graph.graph["calls"] > 10**6]


@pytest.mark.parametrize(
    ("mechanism", "space", "options", "reason"),
    [
        ("coordinate-median", "plane", {"norm": 3}, "norms 1, 2 and inf, but not 3"),
        ("centroid-or-dictator", "plane", {}, "under the norm 2 its costs are not linear"),
        ("tree-median", "network:path:40", {}, "79 nodes and edges"),
        ("tree-median", "network:path:20", {"n": 4}, "too many cases"),
        (weiszfeld, "plane", {}, "divides by a square root"),
        (at_its_length, "plane", {}, "answers with a square root"),
        (within_a_diagonal, "plane", {}, "irrational constant"),
        (counts_on_the_graph, "network:path:2", {}, "keeps state"),
    ],
)
def test_what_cannot_be_decided_says_why(mechanism, space, options, reason):
    verdict = prove(mechanism, space, **{"n": 2} | options)
    assert verdict.verdict == "inconclusive" and reason in verdict.proof["reason"]
