import json
import math
import sys
from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import misreport
from misreport.drawing import canvas
from misreport.drawing.illustrator import ShownWitness
from misreport.execution.tasks import Task, execute
from misreport.experiments.refutation import sketching
from misreport.judge.judge import Judge
from misreport.judge.problem import Problem
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.results.comparison import Comparison
from misreport.results.report import charts
from misreport.results.report.contents import PageRow
from misreport.results.report.sketch import Sketch
from misreport.results.report.tradeoffs import tradeoffs
from misreport.spaces.line.pictures.scales import Scale
from misreport.usercode.calling.conventions import CallConvention


def sketched(mechanism, truth, reports, counts=None, property="sp", convention=None, **setting):
    """A confirmed witness, its picture data after a trip through JSON, and its illustrator."""
    subject = replace(MechanismSpec.of(mechanism, **setting), convention=convention)
    deviation = Deviation.of(truth, reports)
    deviation = replace(deviation, counts=counts or deviation.counts)
    sizes = range(deviation.n, deviation.n + 1)
    witness = Judge(subject.build(), Scope(Property(property), sizes)).confirm(deviation)
    assert witness
    stored, problem = {}, Problem(subject, Property(property), sizes)
    for function in (sketching.lotteries, sketching.landscape):
        stored |= execute(Task(function, problem, {"witness": witness, "seconds": 60}))
    assert "failure" not in stored
    record = json.dumps({"witness": witness.to_json(), "sketch": stored}, allow_nan=False)
    illustrator = subject.known_space.illustrator
    return witness, Sketch.of(json.loads(record), witness, illustrator.outline), illustrator


def drawn(witness, sketch, illustrator):
    """The words of the picture, all of whose shapes must lie inside it."""
    w, costs = witness, (witness.truthful_costs, witness.costs)
    shown = ShownWitness(w.truth, w.reports, w.counts, w.coalition, w.gains, costs)
    scene = illustrator.scene(shown, sketch.lotteries)
    points = [point for _, lines in scene.layers() for line in lines for point in line]
    for x, y, *_ in [*points, *scene.dots, *scene.texts]:
        assert 0 <= x <= scene.width
        assert 0 <= y <= scene.height
    return " ".join(words for _, _, words, _ in scene.texts)


def test_the_lotteries_and_the_curve_are_the_mechanisms():
    witness, sketch, illustrator = sketched("left-right-middle", [0, 1], [0, 2], cost="sqrt")
    assert sketch.lotteries[1].sites == ((0, 0.25), (1, 0.5), (2, 0.25))
    assert sketch.lotteries[0].lines() == [("1/4", "(0)"), ("1/2", "(1/2)"), ("1/4", "(1)")]
    said = 1 + sketch.curve.moves
    costs = 0.25 + np.sqrt(abs(said / 2 - 1)) / 2 + np.sqrt(abs(said - 1)) / 4
    assert sketch.curve.gains[0] == pytest.approx(0.25 + 0.5**1.5 - costs, abs=1e-5)
    assert "pays ≈0.604" in drawn(witness, sketch, illustrator)

    line, _, truth, lie = charts.cost_chart(witness, illustrator, sketch.curve).axes[0].lines
    assert lie.get_xydata().tolist() == [[2, pytest.approx(0.5)]]
    assert truth.get_xydata().tolist() == [[1, pytest.approx(0.603553)]]
    assert np.nanmin(line.get_ydata()) == pytest.approx(0.5)


def test_the_heat_map_is_dark_only_where_the_coalition_has_a_violation():
    _, sketch, _ = sketched("equal-cost", [0, 1, 2], [1, 1, 1], property="strong-gsp")
    first, second = sketch.pair.moves
    assert sketch.pair.agents == (0, 2)
    dark = [(first[i], second[j]) for i, j in np.argwhere(sketch.pair.shades > 0)]
    assert (1, -1) in dark
    assert all(a == -b for a, b in dark)


def test_a_continuous_lottery_on_the_circle():
    truth, reports = ["0", "1/3", "2/3", "3/4"], ["0", "1/3", "2/3", "0"]
    witness, sketch, illustrator = sketched(
        "equal-cost", truth, reports, cost="sqrt", space="circle:1"
    )
    assert sketch.lotteries[0].sweep.mass == 1
    assert "t ~ Beta(1/4, 1/4) on [0, 2/3]" in sketch.lotteries[0].lines()[0][1]
    assert abs(sketch.curve.moves).max() == 0.5
    assert "Shaded" in drawn(witness, sketch, illustrator)


def test_a_crowd():
    picture = drawn(*sketched("mean", [0, 1], [0, 2], counts=(3_000_000, 1)))
    assert "3,000,000 agents" in picture


def test_hundreds_of_agents():
    truth = list(range(300))
    picture = drawn(*sketched("mean", truth, [*truth[:-1], 400]))
    assert "all 300 agents" in picture
    assert picture.count("pays") == 2


def test_a_lie_too_fine_for_floats_is_drawn_from_fractions():
    far, small = Fraction(10**30), Fraction(1, 10**9)
    witness, sketch, illustrator = sketched("mean", [far, far + small], [far, far + 2 * small])
    assert sketch.curve.gains.max() == pytest.approx(float(small / 2))
    axes = charts.cost_chart(witness, illustrator, sketch.curve).axes[0]
    assert "less its true location" in axes.get_xlabel()


def test_gaps_of_many_scales_stay_apart_and_the_picture_says_so():
    truth = [0, Fraction(1, 10**12), 10**12]
    assert "Not to scale" in drawn(*sketched("mean", truth, [0, truth[1], 2 * 10**12]))
    scale = Scale.through(map(Fraction, truth))
    assert 0.1 < scale(truth[1]) < 0.5
    assert Scale.through(map(Fraction, [0, 1, 4]))(Fraction(1)) == 0.25


def test_no_facility_at_all():
    def shy(reports):
        return [] if max(reports) - min(reports) < 3 else [max(reports) - 1]

    witness, sketch, illustrator = sketched(shy, [0, 1], [-2, 1], cost="radius:2")
    assert sketch.lotteries[0].lines() == [("1", "no facility")]
    assert "no facility: 100%" in drawn(witness, sketch, illustrator)


def test_a_sampler_is_labelled_an_estimate():
    def noisy(reports, rng):
        return sum(reports) / len(reports) + rng.random() / 10

    witness, sketch, illustrator = sketched(
        noisy, [0, 1], [0, 2], convention=CallConvention(sampler=True)
    )
    lottery = sketch.lotteries[1]
    assert sum(chance for _, chance in lottery.sites) == pytest.approx(1)
    assert all(1 <= at <= 1.1 for at, _ in lottery.sites)
    assert "estimated from 2,000 draws" in drawn(witness, sketch, illustrator)
    assert "draws" in charts.cost_chart(witness, illustrator, sketch.curve).axes[0].get_ylabel()


def test_the_curve_is_broken_at_failures_and_jumps_but_not_at_bends():
    def moody(reports):
        if reports[1] < -0.5:
            raise ValueError("too far left")
        return 3 if reports[1] > 2.5 else max(0, sum(reports) / 2)

    witness, sketch, illustrator = sketched(moody, [0, 1], [0, 2])
    x, y = charts.cost_chart(witness, illustrator, sketch.curve).axes[0].lines[0].get_data()
    assert np.isnan(y[x < -0.5]).all()
    assert np.isfinite(y[x >= -0.5]).all()
    (cut,) = np.flatnonzero(np.isnan(x))
    assert x[cut - 1] <= 2.5 < x[cut + 1]


def test_names_are_not_read_as_mathematics():
    name = r"_$\oops$ <b>"
    with canvas.styled():
        figure = charts.attackers_chart({name: {"closest": [[5, -1.0], [50, -0.25]]}}, 100, None)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[5, -1], [50, -0.25], [100, -0.25]]
    svg = ElementTree.fromstring(canvas.saved(figure, "svg", for_page=True))
    assert name in svg.itertext()


def test_a_verdicts_figures_leave_matplotlib_as_it_was(tmp_path):
    verdict = misreport.audit("mean", budget=2000, jobs=1, out=tmp_path)
    settings, had_pyplot = dict(matplotlib.rcParams.copy()), "matplotlib.pyplot" in sys.modules
    report = misreport.report(tmp_path, charts=0)
    figure = report.figures_of(verdict)["witness"]
    assert isinstance(figure, Figure)
    assert figure._repr_svg_().rstrip().endswith("</svg>")
    assert "1-mean-cost" in report.figures
    assert ("matplotlib.pyplot" in sys.modules) == had_pyplot
    assert dict(matplotlib.rcParams.copy()) == settings
    with pytest.raises(misreport.BadInput, match="row 2"):
        report.figures_of(2)


def cell(mechanism, n, lies, before, after):
    problem = Problem(MechanismSpec(mechanism, k=n - 1), Property.GSP, range(n, n + 1))
    ratios = {"social_ratio": before, "social_ratio_after_lie": after}
    verdict = "refuted" if lies else "survived"
    return PageRow(
        0, Comparison(problem=problem, verdict=verdict, profiles=10, lied_on=(lies,), **ratios)
    )


def test_a_comparison_is_plotted_against_n_and_against_manipulability():
    rows = [cell("a", 3, 0, 1.5, 1.5), cell("a", 4, 0, 2.0, 2.0), cell("b", 4, 5, 1.0, 1.25)]
    rows += [cell("twin", 4, 0, 2.0, 2.0), cell("wild", 4, 0, math.inf, math.inf)]
    charted = {chart.name: chart for chart in tradeoffs(rows)}
    assert list(charted) == ["growth-1-social", "efficiency-1-social", "efficiency-2-social"]
    growth = charted["growth-1-social"].draw().axes[0]
    assert [[3, 1.5], [4, 2]] in [line.get_xydata().tolist() for line in growth.lines]

    figure = charted["efficiency-2-social"].draw()
    marks = [
        (*m.get_xydata()[0], m.get_ms()) for m in figure.axes[0].lines if len(m.get_xdata()) == 1
    ]
    assert sorted(mark[:2] for mark in marks) == [(0, 2), (0, 2), (0.5, 1), (0.5, 1.25)]
    assert len(set(marks)) == 4, "a marker must not hide its twin"
    assert "not drawn: unbounded ratios" in [text.get_text() for text in figure.legends[0].texts]


def test_a_comparison_leads_its_page(tmp_path):
    misreport.compare(["median", "mean"], n=3, samples=3, budget=600, jobs=1, out=tmp_path)
    html = misreport.report(tmp_path, charts=1).read_text(encoding="utf-8")
    assert html.index('alt="Social cost against manipulability') < html.index('id="verdicts"')
    assert "100% <small>(29.2% to 100%)" in html
