from fractions import Fraction

import pytest

import misreport


def ratio(mechanism, **options):
    return misreport.ratio(mechanism, **{"jobs": 1, "budget": 40_000} | options)


@pytest.mark.parametrize(
    ("mechanism", "options", "worst"),
    [
        ("equal-cost", {"objective": "max", "n": 4, "k": 2}, 2),
        ("equal-cost", {"objective": "social", "n": 7, "k": 2}, Fraction(7, 2)),
        ("equal-cost", {"objective": "social", "n": "6-12", "k": 1}, 6),
        ("pick-the-loser", {"objective": "social", "n": 4}, Fraction(3, 2)),
        ("pick-the-loser", {"objective": "social", "n": 7}, Fraction(5, 3)),
        ("pick-the-loser", {"objective": "max", "n": 6}, Fraction(10, 3)),
        ("left-right-middle", {"objective": "max", "n": 3}, Fraction(3, 2)),
        ("two-sided", {"objective": "max", "n": 4}, Fraction(5, 3)),
    ],
)
def test_the_search_comes_within_a_hundredth_of_the_worst_ratio(mechanism, options, worst):
    found = ratio(mechanism, **options)
    assert worst * Fraction(99, 100) <= found.ratio <= worst
    assert found.verdict == "survived"
    check = misreport.evaluate(mechanism, found.truth, k=options.get("k"))
    assert getattr(check, f"{options['objective']}_ratio") == found.ratio


def test_a_broken_bound_is_refuted(cli):
    ran = cli(
        "ratio",
        "misreport.mechanisms.twins:UniformLoser",
        "--n=4",
        "--budget=2e3",
        "--jobs=1",
        "--json",
    )
    assert (ran.code, ran.json["verdict"], ran.json["bound"]) == (1, "refuted", "2")
    assert Fraction(ran.json["ratio"]) > 2


def test_a_cost_against_an_optimum_of_nothing_is_unbounded():
    found = ratio("phantom-median:0,0,0", n=2, budget=2000)
    assert found.unbounded and found.optimum == 0 < found.value


def test_a_float_function_is_not_charged_for_rounding():
    found = ratio(
        lambda reports: (min(reports) * 0.1 + max(reports) * 0.1) * 5, objective="max", budget=5000
    )
    assert abs(found.ratio - 1) < 1e-3
