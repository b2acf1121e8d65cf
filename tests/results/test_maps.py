"""Pictures of witnesses in the plane, in more dimensions and on graphs."""

import json
import math
import time
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import misreport
from misreport.drawing import canvas
from misreport.drawing.illustrator import ShownWitness
from misreport.execution.tasks import Task, execute
from misreport.experiments.refutation import sketching
from misreport.judge.judge import Judge
from misreport.judge.problem import Problem
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.locations import from_value
from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.results.report.sketch import Sketch
from misreport.results.reporting.exports import latex_lemma
from misreport.spaces import GivenGraph
from misreport.spaces.graph.pictures.layout import layout
from misreport.usercode.calling.conventions import CallConvention

HALF = Fraction(1, 2)


def centroid(reports):
    return tuple(sum(column) / len(reports) for column in zip(*reports))


def halfway(reports):
    return sum(reports) // len(reports)


def least_squares(reports, space):
    return min(space.nodes, key=lambda v: sum(space.distance(at, v) ** 2 for at in reports))


class Picture:
    """Of a confirmed lie, from picture data that has been through JSON."""

    def __init__(self, rule, space, truth, lies, property="sp", counts=None, seconds=60, **setting):
        convention, graph = setting.pop("convention", None), GivenGraph.of(space, Path())
        subject = MechanismSpec.of(rule, space="graph:path:2" if graph else space, **setting)
        subject = replace(subject, space=graph.name, edges=graph.edges) if graph else subject
        subject = replace(subject, convention=convention)
        self.space, counts = subject.known_space, counts or (1,) * len(truth)
        read = from_value if self.space.shape else self.space.read
        rows = truth, [lies.get(i, at) for i, at in enumerate(truth)]
        deviation = Deviation(*(tuple(map(read, row)) for row in rows), counts)
        asked = Property(property), range(sum(counts), sum(counts) + 1)
        self.witness = Judge(subject.build(), Scope(*asked)).confirm(deviation)
        assert self.witness
        stored = {}
        for function in (sketching.lotteries, sketching.landscape):
            arguments = {"witness": self.witness, "seconds": seconds} | stored
            stored |= execute(Task(function, Problem(subject, *asked), arguments))
        self.stored = json.loads(json.dumps(stored, allow_nan=False))
        self.draw()

    def draw(self):
        w, illustrator = self.witness, self.space.illustrator
        record = {"witness": w.to_json(), "sketch": self.stored}
        self.sketch = Sketch.of(record, w, illustrator.outline)
        self.heat, costs = self.sketch.heat, (w.truthful_costs, w.costs)
        shown = ShownWitness(w.truth, w.reports, w.counts, w.coalition, w.gains, costs, self.heat)
        self.scene = scene = illustrator.scene(shown, self.sketch.lotteries)
        points = [point for _, lines in scene.layers() for line in lines for point in line]
        for x, y, *_ in [*points, *scene.dots, *scene.texts]:
            assert 0 <= x <= scene.width
            assert 0 <= y <= scene.height
        self.words = " ".join(words for _, _, words, _ in scene.texts)

    def colours_under_the_star(self):
        from matplotlib.path import Path as Outline

        centre = np.mean(next(iter(self.scene.strokes["star"])), axis=0)
        layers = ((name, line) for name, lines in self.scene.layers() for line in lines)
        heat = ((name, line) for name, line in layers if name[:4] in ("gain", "loss"))
        return {name[:4] for name, line in heat if Outline(line).contains_point(centre)}


def test_the_heat_map_has_the_liars_gain_at_each_report():
    picture = Picture(centroid, "plane", [(0, 0), (3, 0), (0, 3)], {0: (-1, -2)})
    grid, (least, most) = picture.heat.places, picture.heat.range
    x, y = (
        lie + 2 * step * np.arange(first, last + 1)  # The unit is 2, the size of the lie.
        for lie, step, (first, last) in zip(
            (-1, -2), grid["steps"], (grid["columns"], grid["rows"])
        )
    )
    gains = (math.sqrt(2) - np.hypot(x[None] + 3, y[:, None] + 3) / 3).ravel()
    shades = np.array(picture.heat.shades)
    assert np.where(shades > 0, most, -least) * shades / 99 == pytest.approx(gains, abs=0.03)
    assert picture.colours_under_the_star() == {"gain"}
    for words in ("agent 0 at (0, 0)", "reports (−1, −2)", "100% at (1, 1)", "≈1.41 if truthful"):
        assert words in picture.words


def test_a_coalitions_map_is_orange_only_where_all_its_members_gain():
    lies = {0: (1, 1), 1: (1, 1)}
    picture = Picture("coordinate-median", "plane", [(4, 0), (0, 2), (-4, 0)], lies, "gsp")
    # Agent 0 alone could gain 1, but only at a loss to agent 1.
    assert picture.heat.measure == "least"
    assert 2 - math.sqrt(2) <= picture.heat.range[1] < 4 - math.sqrt(10)
    assert len(picture.scene.strokes["lie"]) == 2


def test_the_arcs_of_the_rotated_median_hold_its_probability():
    truth = [(0, 0), (0, 1), (1, 2)]
    picture = Picture("rotated-median", "plane", truth, {0: (0, 1)}, norm="1", seconds=0.2)
    before = picture.sketch.lotteries[0]
    assert [sum(p for _, p in part) for part in (before.sites, before.curves)] == pytest.approx(
        [0.5, 0.5]
    )
    for points, _ in before.curves:
        for at in np.array([list(map(float, point)) for point in points]):
            spokes = np.array(truth) - at  # From an arc, two agents are seen at a right angle.
            assert np.abs(spokes @ spokes.T)[np.triu_indices(3, 1)].min() < 1e-9
    assert "track" in picture.scene.strokes


def test_more_dimensions_are_projected_and_say_what_is_lost():
    flat = Picture(centroid, "euclidean:5", [(0,) * 5, (0, 1, 0, 2, 0)], {0: (0, -1, 0, 0, 0)})
    assert "onto the coordinates x[1] and x[3]. All marks lie in it." in flat.words
    truth = [(0,) * 5, (1, 2, 0, 1, 0), (3, 0, 1, 0, 2), (0, 1, 1, 1, 0)]
    tilted = Picture(centroid, "euclidean:5", truth, {0: (-1, -1, 0, -1, 0)})
    assert "through agent 0, its report and agent 2. Some marks lie off it" in tilted.words
    assert tilted.colours_under_the_star() == {"gain"}


@pytest.mark.parametrize("zeros", [(), (0, 0)])
def test_only_shares_are_tried_on_the_simplex(zeros):
    def strict(reports):
        assert all(min(at) >= 0 and abs(sum(at) - 1) < 1e-9 for at in reports)
        return centroid(reports)

    truth = [(HALF, HALF, 0, *zeros), (0, HALF, HALF, *zeros)]
    picture = Picture(strict, f"simplex:{3 + len(zeros)}", truth, {0: (0.75, 0.25, 0, *zeros)})
    assert "no answer" not in picture.words
    assert ("triangle" in picture.words) == (not zeros)
    assert picture.heat.range[1] >= 0.999 * float(picture.witness.gains[0])


def test_one_dimension_is_drawn_as_the_line():
    single = Picture(centroid, "euclidean:1", [(0,), (1,)], {0: (-1,)})
    assert single.sketch.curve.gains.max() == 0.5
    assert (
        "first share" in Picture(centroid, "simplex:2", [(HALF, HALF), (1, 0)], {0: (0, 1)}).words
    )


def test_thin_and_far_profiles_keep_their_points_apart():
    thin = Picture(centroid, "plane", [(0, 0), (1, Fraction(1, 10**6)), (2, 0)], {0: (-1, 0)})
    assert "stretched 1,000,000 times" in thin.words
    far = 10**30
    flung = Picture(centroid, "plane", [(far, 0), (far + 10**6, 0), (far, 1)], {0: (far - 1, 0)})
    assert "lies far out" in flung.words
    assert flung.colours_under_the_star() == {"gain"}


def test_crowds_and_agents_on_one_spot():
    picture = Picture(centroid, "plane", [(0, 0), (0, 0), (3, 1)], {0: (-1, 0)}, counts=(1, 2, 40))
    assert all(f"{who} at" in picture.words for who in ("1 agent", "2 agents", "40 agents"))
    truth = [(0, 0), *np.random.default_rng(0).integers(1, 50, (60, 2)).tolist()]
    assert Picture(centroid, "plane", truth, {0: (-9, -9)}).words.count("pays") == 2


def test_failures_are_drawn_and_a_slow_function_gets_a_coarse_map():
    def moody(reports):
        time.sleep(0.002)
        if reports[0][1] > 0.5:
            raise ValueError("too high")
        return centroid(reports)

    picture = Picture(moody, "plane", [(0, 0), (3, 2)], {0: (-2, -1)}, seconds=0.4)
    assert "no answer" in picture.words
    assert len(picture.heat.shades) < 400


def test_a_samplers_cloud_keeps_its_probability():
    def noisy(reports, rng):
        return tuple(x + rng.random() / 10 for x in centroid(reports))

    sampler = CallConvention(sampler=True)
    picture = Picture(noisy, "plane", [(0, 0), (2, 0)], {0: (-2, 0)}, convention=sampler, seconds=1)
    lottery = picture.sketch.lotteries[0]
    assert sum(p for _, p in (*lottery.sites, *lottery.sample)) == pytest.approx(1, abs=1e-4)
    assert "estimated from" in picture.words


@pytest.mark.parametrize("change", [{"version": 2}, {"shades": [1]}, {"places": 5}, {"agent": 9}])
def test_a_heat_map_that_is_damaged_or_newer_is_left_out(change):
    picture = Picture(halfway, "graph:path:9", [3, 7], {0: 0})
    picture.stored["heat"] |= change
    picture.draw()
    assert "No heat map" in picture.words
    assert "100% at 5" in picture.words


def test_each_node_has_its_own_gain():
    heat = Picture(halfway, "graph:path:9", [3, 7], {0: 0}).heat
    for node, shade in zip(heat.places["nodes"], heat.shades, strict=True):
        assert shade == math.copysign(
            math.ceil(99 * abs(gain := 2 - abs((node + 7) // 2 - 3)) / 2), gain
        )


def test_a_network_is_coloured_along_its_edges():
    heat = Picture("random-dictator", "network:star:3", [1, 2, 3], {0: 0, 1: 0, 2: 0}, "gsp").heat
    assert heat.range == (0, pytest.approx(1 / 3))
    for along in np.reshape(heat.shades[4:], (3, -1)):
        assert (np.diff(along) < 0).all()


@pytest.mark.parametrize("space", ["graph:cycle:900", "graph:path:900"])
def test_a_large_graph_shows_the_part_that_matters(space):
    picture = Picture(halfway, space, [300, 500], {0: 150})
    assert "of the 900 nodes are drawn" in picture.words
    assert {150, 300, 325, 400, 500} <= set(picture.heat.places["nodes"])
    assert picture.colours_under_the_star() == {"gain"}


def test_layouts_keep_nodes_apart_and_never_vary():
    shapes = nx.balanced_tree(2, 3), nx.balanced_tree(4, 2), nx.complete_bipartite_graph(2, 9)
    for graph in (*shapes, nx.star_graph(5), nx.cycle_graph(7), nx.karate_club_graph()):
        nx.set_edge_attributes(graph, 1.0, "weight")
        points, _ = layout(graph)
        assert points == layout(graph)[0]
        assert min(math.dist(points[i], points[j]) for i in graph for j in graph if i < j) > 0.04


LABELS = ["$x$ <b>&", "a\x1bb", "Zürich " + "very " * 20 + "far", "50%_", "\\end"]
PATH = {"graph": list(pairwise(LABELS))}


def test_labels_stay_text_in_figures_and_in_latex():
    picture = Picture(least_squares, PATH, [LABELS[2], LABELS[4]], {0: LABELS[0]})
    with canvas.styled():
        svg = canvas.saved(canvas.painted(picture.scene), "svg", for_page=True)
    words = " ".join(ElementTree.fromstring(svg).itertext())
    assert all(part in words for part in ("reports $x$ <b>&", "Zürich ve…", "a\\x1bb"))
    lemma = latex_lemma("claim", [], picture.witness)
    assert all(part in lemma for part in (r"Z\"{u}rich", r"\$x\$", r"\textbackslash{}end", "p{0."))
    plane = Picture(centroid, "plane", [(0, 0), (3, 0)], {0: (-HALF, 0)}).witness
    assert "($-1/2$, $0$)" in latex_lemma("claim", [], plane)


def test_an_audit_on_a_graph_leaves_its_picture_on_the_page(tmp_path):
    verdict = misreport.audit(least_squares, space=PATH, n=2, budget=2000, jobs=1, out=tmp_path)
    report = misreport.report(tmp_path, charts=0)
    page = report.read_text("utf-8")
    assert '<path class="gain4"' in page
    assert "<b>&" not in page
    assert canvas.saved(report.figures_of(verdict)["witness"], "pdf").startswith(b"%PDF")
