"""A space and preferences that misreport has never seen, with no line of it changed."""

import json
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import misreport
from misreport import testing
from misreport.model.objectives import Objective

TOWNS = ("ash", "birch", "cedar")


class Triangle(misreport.Space):
    """Three towns, each at distance 1 from the others."""

    discrete = True

    def distance(self, a, b):
        return Fraction(a != b)

    def __contains__(self, location):
        return location in TOWNS

    def sample(self, rng, size):
        return rng.integers(3, size=size).astype(float)

    def encode(self, locations):
        return np.array([TOWNS.index(town) for town in locations], float)

    def decode(self, codes):
        return tuple(TOWNS[int(code)] for code in codes)

    def project(self, codes):
        return np.round(codes) % 3


class Blocks(misreport.Space):
    """Pairs of numbers, with the distance of a walk along streets."""

    shape = (2,)

    def distance(self, a, b):
        return abs(a[0] - b[0]) + abs(a[1] - b[1])

    def __contains__(self, location):
        return isinstance(location, tuple) and len(location) == 2

    def sample(self, rng, size):
        return rng.integers(-8, 9, size=(*size, 2)).astype(float)


class Weighted(misreport.Preferences):
    """Agent i minds a distance i times as much as agent 1 does, so agent 0 does not mind at all."""

    def cost(self, i, agent, outcome):
        return i * self.space.nearest(agent, outcome)


class Flat(Blocks):
    def distance(self, a, b):
        return math.hypot(a[0] - b[0], a[1] - b[1])


class Rounded(misreport.Preferences):
    """The total distance to all facilities, which floats make depend on their order."""

    def cost(self, i, agent, outcome):
        return sum(float(abs(agent - at)) for at in outcome)


def reordered(reports, k=3):
    sites = [Fraction(1, 10), Fraction(2, 10), Fraction(3, 10)]
    return sites if reports[0] == 0 else sites[::-1]


def rarest(reports):
    votes = Counter(reports)
    return min(reports, key=votes.get)


def dictator(reports):
    return reports[1]


def lowest(reports):
    return min(reports)


def centroid(reports):
    return tuple(sum(axis) / len(reports) for axis in zip(*reports))


def by_coordinate(reports):
    return tuple(sorted(axis)[len(reports) // 2] for axis in zip(*reports))


def named(thing):
    return f"{__file__}:{thing.__name__}"


TOY = {"space": named(Triangle), "model": named(Weighted)}
SEARCH = {"budget": 4000, "seed": 1, "jobs": 1}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("toy")
    return misreport.audit(named(rarest), n="3-6", out=out, **TOY, **SEARCH), out


def test_an_audit_finds_the_lie_and_shrinks_it(run):
    witness = run[0].witness
    (liar,) = witness.coalition
    assert (run[0].verdict, witness.evidence, len(witness.truth)) == ("refuted", "exact", 3)
    assert rarest(witness.truth) != witness.truth[liar] == rarest(witness.reports)
    assert witness.gains[liar] == liar > 0
    assert set(witness.truth) == {"ash", "birch"}
    assert "birch" in str(run[0])


def test_the_witness_is_stored_in_format_2_and_replays(run):
    verdict, out = run
    file = out / verdict.witness_file
    record = json.loads(file.read_text("utf-8"))
    assert record["format"] == 2 and set(record["witness"]["truth"]) <= set(TOWNS)
    assert misreport.replay(out).holds
    record["witness"]["reports"] = record["witness"]["truth"]
    (forged := out.parent / "forged.json").write_text(json.dumps(record), "utf-8")
    assert not misreport.replay(forged).holds


def test_the_report_shows_it(run):
    misreport.report(run[1])
    page = (run[1] / "report.html").read_text("utf-8")
    assert "birch" in page and "Triangle" in page and "Weighted" in page


def test_a_sound_rule_survives():
    verdict = misreport.audit(
        dictator, n=3, property="gsp", space=Triangle, model=Weighted, **SEARCH
    )
    assert verdict.verdict == "survived" and verdict.deviations > 1000


def test_two_agents_on_one_spot_get_their_own_gains():
    paid = misreport.evaluate(
        named(rarest), "ash,ash,ash,birch", reports="ash,birch,birch,birch", **TOY
    )
    assert paid.gains == (0, 1, 2, -3)
    lie = {"truth": "ash,ash,ash,birch", "property": "gsp"} | TOY
    with pytest.raises(AssertionError, match=r"(?s)gains 1\n.*gains 2\n"):
        misreport.assert_strategyproof(named(rarest), reports="ash,birch,birch,birch", **lie)
    # Agent 0 stands where the winners stand and gains nothing, so no coalition with it counts.
    misreport.assert_strategyproof(named(rarest), reports="birch,birch,ash,birch", **lie)


def test_the_preferences_also_work_on_the_line():
    verdict = misreport.audit("mean", n=3, model=named(Weighted), **SEARCH)
    witness = verdict.witness
    before, after = (sum(row) / 3 for row in (witness.truth, witness.reports))
    each = enumerate(witness.truth)
    assert witness.gains == tuple(i * (abs(at - before) - abs(at - after)) for i, at in each)
    assert not verdict.claimed


def test_a_location_may_have_several_coordinates():
    witness = misreport.audit(centroid, n="2-4", space=Blocks, **SEARCH).witness
    assert witness.evidence == "exact" and len(witness.truth) == 2
    assert max(abs(x) for at in witness.truth + witness.reports for x in at) <= 2
    assert misreport.audit(by_coordinate, n=3, space=Blocks, **SEARCH).verdict == "survived"


def test_a_cost_in_floats_is_not_accused_of_its_rounding():
    assert 0.1 + 0.2 + 0.3 > 0.3 + 0.2 + 0.1
    misreport.assert_strategyproof(reordered, truth="0,1", reports="1,1", model=Rounded)
    assert misreport.audit("mean", n=2, model=Rounded, **SEARCH).witness.evidence == "numerical"


@pytest.mark.parametrize("answer", [None, math.nan, "1"])
def test_a_cost_that_is_no_number_is_bad_input(answer):
    class Broken(misreport.Preferences):
        def cost(self, i, agent, outcome):
            return answer

    with pytest.raises(misreport.BadInput, match=f"cost must return a number, but gave {answer!r}"):
        misreport.audit("median", n=3, model=Broken, **SEARCH)


def test_a_distance_in_floats_gives_numerical_evidence():
    assert misreport.audit(centroid, n=2, space=Flat, **SEARCH).witness.evidence == "numerical"
    assert misreport.audit("random-dictator", n=3, space=Flat, **SEARCH).verdict == "survived"


@pytest.mark.parametrize("setting", [{"space": named(Triangle)}, {"model": named(Weighted)}])
def test_the_prover_does_not_take_them_for_the_line(setting):
    verdict = misreport.prove(named(lowest), n=2, jobs=1, **setting)
    assert verdict.verdict == "inconclusive" and verdict.proof["reason"]


@pytest.mark.parametrize("space", [Triangle(), Blocks()], ids=str)
def test_they_pass_the_conformance_suite(space):
    testing.check_space(space)
    testing.check_preferences(Weighted, space)
    for objective in (Objective.SOCIAL, Objective.MAX):
        testing.check_objective(objective, space, Weighted)
