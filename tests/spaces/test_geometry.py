"""Distances, codes and generators of the spaces beyond the line, against independent sums."""

import math
from fractions import Fraction as F
from itertools import product

import networkx as nx
import numpy as np
import pytest

from misreport.errors import BadInput
from misreport.model.generators import Hints, Recipe
from misreport.numeric.reals import sign
from misreport.spaces import GivenGraph, parse_space

EDGES = [("a", "b", "0.3"), ("b", "c", "0.1"), ("a", "c", 1), ("c", "7", "2/3"), ("7", "a", "0.7")]
NAMED = ["plane", "euclidean:1", "euclidean:5", "cube:3", "simplex:2", "simplex:4"]
NAMED += ["graph:path:2", "graph:cycle:9", "network:star:1", "network:cycle:6"]


def given(kind, edges=EDGES):
    graph = GivenGraph.of({kind: edges}, None)
    return parse_space(graph.name, edges=graph.edges)


@pytest.mark.parametrize("norm", ["1", "1.5", "2", "3", "40", "inf"])
def test_a_norm_is_numpys(norm):
    space = parse_space("euclidean:3", norm)
    a, b = np.random.default_rng(0).normal(size=(2, 20, 3)) * 1e20
    right = np.linalg.norm((a - b) / 1e20, float(norm), axis=1) * 1e20
    exact = [float(space.distance(x, y)) for x, y in zip(space.decode(a), space.decode(b))]
    rounded = list(map(space.in_floats().distance, a.tolist(), b.tolist()))
    for found in (exact, rounded, space.batch_distance(a, b), space.distance(a, b)):
        np.testing.assert_allclose(found, right, rtol=1e-13)


@pytest.mark.parametrize("norm", ["1.5", "2", "3", "40"])
def test_distances_add_up_exactly_along_a_line(norm):
    space = parse_space("plane", norm)
    a, b, c = ((F(t), F(3 * t)) for t in (0, 11, 24))
    assert sign(space.distance(a, b) + space.distance(b, c) - space.distance(a, c)) == 0


@pytest.mark.parametrize("edges", [EDGES, [(u, v, F(x) + F(1, 3**40)) for u, v, x in EDGES]])
def test_a_network_has_the_distances_of_its_subdivided_graph(edges):
    space, fine = given("network", edges), nx.Graph()
    for u, v, length in edges:
        stops = [space.wrap((u, v, F(length) * i / 4)) for i in range(5)]
        nx.add_path(fine, stops, weight=F(length) / 4)
    right = dict(nx.all_pairs_dijkstra_path_length(fine))
    for a, b in product(fine, repeat=2):
        assert space.distance(a, b) == right[a][b]
        codes = space.encode([a, b])
        assert space.batch_distance(*codes) == pytest.approx(float(right[a][b]), abs=1e-12)
        part = space.between(*codes, 0.3)
        assert space.batch_distance(codes, part) == pytest.approx(
            [0.3 * right[a][b], 0.7 * right[a][b]], abs=1e-12
        )


def test_a_point_of_a_network_has_one_name():
    space = given("network")
    assert space.wrap(("b", "a", F(1, 10))) == ("a", "b", F(1, 5))
    assert [space.wrap(("b", "c", t)) for t in (F(0), F(1, 10))] == ["b", "c"]
    assert space.from_json(["7", "a", "1/2"]) == ("7", "a", F(1, 2))
    assert space.from_json("7") == "7" == space.wrap(F(7))
    assert ("b", "7", F(1, 100)) not in space and ("b", "c", F(1)) not in space


def test_a_function_gets_the_nodes_and_a_graph_that_it_cannot_change():
    space = given("graph")
    assert space.nodes == ["7", "a", "b", "c"]
    assert nx.shortest_path_length(space.graph, "a", "c", "weight") == F(2, 5)
    with pytest.raises(nx.NetworkXError):
        space.graph.remove_node("a")


def test_the_projection_onto_the_simplex_is_the_nearest_point():
    space, rng = parse_space("simplex:4"), np.random.default_rng(0)
    points, others = rng.normal(0, 2, (50, 4)), space.sample(rng, (500,))
    projected = space.project(points)
    assert all(at in space for at in space.decode(projected))
    nearest = space.batch_distance(points[:, None], others).min(axis=1)
    assert (space.batch_distance(points, projected) <= nearest).all()
    assert space.meant(space.project(np.full((1, 4), 0.25) + 1)) == ((F(1, 4),) * 4,)


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.parametrize("n", [1, 2, 5])
def test_all_that_is_generated_is_in_the_space(name, n):
    space, rng = parse_space(name), np.random.default_rng(0)
    hints = Hints(1.0, math.inf, 1.0, (0.3, 7.0), None, 2, False)
    generator = space.generator(space, rng, hints)
    recipes = [Recipe(**{key: i}) for key, names in generator.kinds for i in range(len(names))]
    for recipe in recipes:
        truth = generator.profiles(3, n, recipe)
        lies = generator.lies(truth, 2, recipe)
        assert space.differ(lies, truth[:, None]).sum(axis=2).max() <= 2
        others = generator.places(truth, np.zeros((3, 1), int), 3)
        for codes in (truth, lies, others, generator.group_lies(truth[0], 2, 1)):
            assert all(at in space for at in space.decode(codes.reshape(-1, *space.shape)))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("euclidean:201", "limit of 200"),
        ("euclidean:x", "whole number D"),
        ("simplex:1", "from 2"),
        ("plane:3", "write plane"),
        ("graph:cycle:2", "from 3"),
        ("network:path:10000000", "limit of 6,000"),
        ("graph", "graph:FILE"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(name, cause):
    with pytest.raises(BadInput, match=cause):
        parse_space(name)
