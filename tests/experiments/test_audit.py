from fractions import Fraction

import pytest

import misreport

TWINS = "misreport.mechanisms.twins"


def audit(mechanism, **options):
    return misreport.audit(mechanism, **{"jobs": 1} | options)


def without_time(verdict):
    return verdict.to_json() | {"seconds": 0}


@pytest.mark.parametrize(
    ("mechanism", "options", "agents"),
    [
        ("equal-cost", {"property": "strong-gsp"}, 3),
        ("equal-cost", {"property": "strong-gsp", "cost": "piecewise:2,1"}, 3),
        ("equal-cost", {"property": "sp", "space": "circle:12", "k": 3}, 5),
        ("pick-the-loser", {"cost": "piecewise:1,3"}, 4),
        ("left-right-middle", {"cost": "sqrt"}, 2),
        ("two-sided", {"property": "strong-gsp"}, 3),
        ("random-dictator", {"property": "strong-gsp"}, 3),
        ("proportional", {"property": "gsp", "k": 2}, 4),
        ("mean", {}, 2),
        ("optimal-social", {"k": 2}, 3),
        ("optimal-max", {}, 2),
        (f"{TWINS}:NoAlternation", {"k": 2}, 4),
        (f"{TWINS}:PrintedRadius", {"k": 2, "cost": "radius:1"}, 3),
    ],
)
def test_a_default_audit_finds_each_known_failure_and_shrinks_it(mechanism, options, agents):
    verdict = audit(mechanism, **options)
    witness = verdict.witness
    assert verdict.verdict == "refuted"
    assert len(witness.truth) <= agents
    assert verdict.most_profitable.profit >= witness.profit
    setting = {key: value for key, value in options.items() if key != "property"}
    check = misreport.evaluate(mechanism, witness.truth, reports=witness.reports, **setting)
    assert check.gains == witness.gains
    assert min(check.gains[i] for i in witness.coalition) >= 0 < max(check.gains)


def test_the_simplest_witness_is_the_textbook_one():
    witness = audit("left-right-middle", cost="sqrt", seed=3).witness
    assert (witness.truth, witness.reports, witness.evidence) == ((0, 1), (0, 2), "certified")


@pytest.mark.parametrize(
    ("mechanism", "options"),
    [
        *(
            ("equal-cost", {"cost": cost, "property": "strong-gsp", "k": 2})
            for cost in ("exponential:0.000001", "exponential:50", "power:0.99")
        ),
        ("equal-cost", {"k": 4, "space": "circle:12", "cost": "piecewise:2,1"}),
        ("pick-the-loser", {"cost": "sqrt"}),
        ("two-sided", {}),
        ("proportional", {"k": 2}),
    ],
)
def test_a_sound_mechanism_is_not_accused(mechanism, options):
    verdicts = [audit(mechanism, budget=6000, seed=seed, **options) for seed in range(3)]
    assert {(verdict.verdict, verdict.claimed) for verdict in verdicts} == {("survived", True)}


@pytest.mark.parametrize(
    "options",
    [
        {"mechanism": "equal-cost", "k": 2, "budget": 200_000},
        {"mechanism": "proportional", "k": 2, "property": "gsp"},
    ],
)
def test_the_result_does_not_depend_on_the_number_of_jobs(options):
    one, two = (without_time(misreport.audit(seed=4, jobs=jobs, **options)) for jobs in (1, 2))
    assert one == two
    assert one != without_time(misreport.audit(seed=5, jobs=1, **options)) | {"seed": 4}


def test_the_budget_is_spent_and_not_exceeded():
    assert 49_000 < audit("median", budget=50_000).evaluations <= 50_000


def test_without_a_property_the_claim_is_attacked():
    asked = [
        audit(name, budget=100, **options).to_json()["property"]
        for name, options in [("equal-cost", {}), ("equal-cost", {"cost": "sqrt"}), ("mean", {})]
    ]
    assert asked == ["gsp", "strong-gsp", "sp"]


def test_a_coalition_limit_hides_a_flaw_that_needs_more_liars():
    options = {"property": "gsp", "k": 2, "n": 4, "budget": 30_000}
    assert audit("proportional", coalition=1, **options).verdict == "survived"


def test_a_given_profile_is_the_truth_of_the_witness():
    witness = audit("mean", at=[0.1, 5, "7/2"]).witness
    assert witness.truth == (Fraction(1, 10), 5, Fraction(7, 2))
    assert [witness.reports[liar].denominator for liar in witness.deviation.liars] == [1]


def test_thin_evidence_is_called_thin():
    assert "thin" in " ".join(audit("median", budget=200).warnings)
    assert "No lie ever changed" in " ".join(audit(lambda reports: 0, budget=6000).warnings)
    assert audit("median", budget=1).verdict == "inconclusive"


def test_a_discretised_cost_states_its_bound():
    assert "Only a larger gain refutes" in str(audit("equal-cost", cost="log", budget=500))


def test_a_profile_past_the_limit_on_pieces_is_refused_with_the_way_out():
    with pytest.raises(misreport.BadInput, match="wider pieces"):
        audit("equal-cost", cost="piecewise:2,1", at="0,5000")


@pytest.mark.parametrize("seed", range(6))
def test_a_witness_has_small_numbers_where_some_will_do(seed):
    witness = audit("pick-the-loser", cost="piecewise:1,3", seed=seed).witness
    assert {*witness.truth, *witness.reports} <= set(range(21))


def test_a_long_witness_still_shows_where_everyone_is():
    lines = str(audit("mean", n=30)).splitlines()
    grouped = [int(line.split()[0]) for line in lines if " more " in line and "the truth" in line]
    assert sum(grouped) == 29
