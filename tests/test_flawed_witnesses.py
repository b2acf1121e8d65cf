"""Every flaw of the benchmark is real: its known witness, checked without the package."""

import runpy
import tomllib
from collections import Counter
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import mpmath
import pytest

FOLDER = Path(__file__).parents[1] / "mechanisms" / "flawed"
MANIFESTS = {
    name: tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))["flaw"]
    for name in ("flaws", "held_out")
}
FLAWS = MANIFESTS["flaws"] + MANIFESTS["held_out"]


def square_root(distance):
    """Within 1e-40, which no gain in the manifests comes near."""
    with mpmath.workdps(60):
        root = mpmath.sqrt(mpmath.mpf(distance.numerator) / distance.denominator)
        return Fraction(int(root * 10**40), 10**40)


COSTS = {"linear": lambda d: d, "piecewise:2,1": lambda d: d + min(d, 1), "sqrt": square_root}


def distance(space, a, b):
    kind, _, length = space.partition(":")
    return min(abs(a - b), Fraction(length) - abs(a - b)) if kind == "circle" else abs(a - b)


def inside(space, x):
    kind, _, size = space.partition(":")
    if kind == "interval":
        start, end = map(Fraction, size.split(","))
        return start <= x <= end
    if kind == "circle":
        return 0 <= x < Fraction(size)
    return kind == "line" or x >= 0


def lottery(rule, reports):
    outcome = rule(list(reports))
    if not isinstance(outcome, list):
        outcome = [outcome]
    if not isinstance(outcome[0], tuple):
        outcome = [(1, outcome)]
    return [(Fraction(chance), [Fraction(x) for x in sites]) for chance, sites in outcome]


def violates(flaw, rule, truth, reports):
    def paid(x, outcome):
        cost, space = COSTS[flaw["cost"]], flaw["space"]
        return sum(p * cost(min(distance(space, x, y) for y in sites)) for p, sites in outcome)

    before, after = lottery(rule, truth), lottery(rule, reports)
    gains = [paid(x, before) - paid(x, after) for x in truth]
    liars = [gain for gain, x, report in zip(gains, truth, reports) if x != report]
    rounding = Fraction(1, 10**30) if flaw["cost"] == "sqrt" else 0
    return {
        "sp": len(liars) == 1 and min(liars) > rounding,
        "gsp": min(liars) > rounding,
        "strong-gsp": min(liars) >= rounding and max(gains) > rounding,
    }[flaw["property"]]


def witness(flaw):
    return [Fraction(x) for x in flaw["truth"]], [Fraction(x) for x in flaw["reports"]]


def each(flaws):
    return pytest.mark.parametrize("flaw", flaws, ids=lambda flaw: flaw["mechanism"])


@pytest.fixture(scope="module")
def rules():
    files = {flaw["mechanism"].split(":")[0] for flaw in FLAWS}
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(FOLDER)
        return {
            f"{file}:{name}": value
            for file in files
            for name, value in runpy.run_path(str(FOLDER / file), run_name=file).items()
            if getattr(value, "__module__", None) == file
        }


def test_each_function_is_listed_once(rules):
    assert Counter(flaw["mechanism"] for flaw in FLAWS) == Counter(rules.keys())


def test_a_third_is_held_out_across_all_families():
    tuned, held_out = MANIFESTS["flaws"], MANIFESTS["held_out"]
    assert len(tuned) == 2 * len(held_out)
    assert {flaw["family"] for flaw in tuned} == {flaw["family"] for flaw in held_out}


@each(FLAWS)
def test_the_witness_violates_the_property(flaw, rules):
    truth, reports = witness(flaw)
    sizes = [int(size) for size in str(flaw["n"]).split("-")]
    assert sizes[0] <= len(truth) == len(reports) <= sizes[-1]
    assert all(inside(flaw["space"], x) for x in truth + reports)
    assert violates(flaw, rules[flaw["mechanism"]], truth, reports)


@each(FLAWS)
@pytest.mark.parametrize("number", [Fraction, float])
def test_outcomes_are_lotteries_in_the_space(flaw, number, rules):
    truth, reports = witness(flaw)
    for profile in (truth, reports, truth[:2], truth[:1] * len(truth)):
        outcome = lottery(rules[flaw["mechanism"]], map(number, profile))
        assert abs(sum(chance for chance, _ in outcome) - 1) < 1e-12
        for chance, sites in outcome:
            assert chance >= 0
            assert 1 <= len(sites) <= flaw["k"]
            assert all(inside(flaw["space"], site) for site in sites)


@each([flaw for flaw in FLAWS if flaw["family"] == "coalitions"])
def test_a_coalition_needs_all_of_its_three_or_more_liars(flaw, rules):
    truth, reports = witness(flaw)
    liars = [agent for agent in range(len(truth)) if truth[agent] != reports[agent]]
    assert len(liars) >= 3
    for size in range(1, len(liars)):
        for some in combinations(liars, size):
            lies = [reports[agent] if agent in some else x for agent, x in enumerate(truth)]
            assert not violates(flaw, rules[flaw["mechanism"]], truth, lies)
