"""Given profiles whose rows stand for many agents."""

import shlex
from collections import Counter
from fractions import Fraction

import pytest

import misreport
from misreport.experiments.compare.distributions import chosen_from, generator
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Property

TOWNS = 'town,km,2019\nOak,0,"3,000,000"\nElm,NA,8\nFir,4,2e6\nYew,10,4000000\n'
QUICK = {"budget": "2e3", "jobs": 1}


def agents(witness):
    found = Counter()
    for at, count in zip(witness.truth, witness.counts):
        found[at] += count
    return found


def test_one_person_of_a_town_lies_and_the_witness_replays(cli, tmp_path):
    (tmp_path / "towns.csv").write_text(TOWNS)
    asked = "audit mean --profile towns.csv --counts 2019 --skip-missing --budget 2000"
    ran = cli(*asked.split(), "--jobs", "1", "--out", "run", "--json")
    witness = ran.json["witness"]
    (liar,) = witness["coalition"]
    assert (ran.json["n"], len(witness["counts"]), witness["counts"][liar]) == (9_000_000, 4, 1)
    lie = Fraction(witness["reports"][liar]) - Fraction(witness["truth"][liar])
    assert Fraction(witness["gains"][liar]) == abs(lie) / 9_000_000
    assert (
        shlex.split(ran.json["command"])[1:] == asked.replace("mean", "mean --property sp").split()
    )
    assert cli("replay", "run").code == 0


def test_a_lie_that_needs_part_of_a_town():
    def petition(reports, counts):
        return 0 if 300 <= sum(n for at, n in zip(reports, counts) if at < 0) < 900 else 5

    given = {"at": [0, 5], "counts": [1000, 2000], **QUICK}
    assert misreport.audit(petition, property="sp", **given).verdict == "survived"
    assert misreport.audit(petition, property="gsp", coalition=299, **given).verdict == "survived"
    witness = misreport.audit(petition, property="gsp", **given).witness
    assert (witness.deviation.liar_count, agents(witness)) == (300, {0: 1000, 5: 2000})


def test_a_plain_function_gets_every_report_up_to_a_limit():
    def size(reports):
        return len(reports)

    assert misreport.evaluate(size, [0, 1], counts=[30, 12]).draw == (42,)
    with pytest.raises(misreport.BadInput, match=r"1,000,000 agents.*`counts`"):
        misreport.evaluate(size, [0, 1], counts=[10**6, 1])


@pytest.mark.parametrize("name", ["median", "mean", "random-dictator", "proportional"])
def test_counts_evaluate_like_the_agents_spelt_out(name):
    counted = misreport.evaluate(
        name, [0, 3, None, 7, 9], counts=[2, 1, 6, 4, 0], skip_missing=True
    )
    plain = misreport.evaluate(name, [0, 0, 3, 7, 7, 7, 7])
    for key in ("social_cost", "max_cost", "optimal_social_cost", "optimal_max_cost"):
        assert getattr(counted, key) == getattr(plain, key)
    assert counted.to_json()["counts"] == [2, 1, 4]
    assert "counts" not in plain.to_json()


def test_proofs_are_about_one_person(solver_here):
    given = {"at": "7,0", "counts": "2000000,3000000", "property": "sp", "jobs": 1}
    parts = misreport.prove("median", **given).proof["parts"]
    # Sorting the reports would move the counts from one agent to another, so there is no symmetry.
    assert [(part["counts"], part["symmetry"], part["closed"] > 0) for part in parts] == [
        ([1, 1_999_999, 3_000_000], "none", True),
        ([2_000_000, 1, 2_999_999], "none", True),
    ]
    assert (
        misreport.prove("median", **given | {"property": "gsp", "coalition": 2}).verdict == "proved"
    )
    assert misreport.prove("median", **given | {"counts": [2, 3], "property": "gsp"}).proof[
        "proved_n"
    ] == [5]
    verdict = misreport.prove("mean", **given)
    assert agents(verdict.witness) == {7: 2_000_000, 0: 3_000_000}
    assert verdict.witness.deviation.liar_count == 1
    assert "--at 7,0 --counts 2000000,3000000" in verdict.command
    assert misreport.prove("median", **given | {"property": "gsp"}).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("counts", "admitted"), [((1, 4, 3), True), ((2, 3, 3), False), ((1, 3, 4), False)]
)
def test_the_judge_holds_a_lie_to_the_given_counts(counts, admitted):
    scope = Scope(Property.SP, range(8, 9), truth=(0, 1), counts=(5, 3))
    model = MechanismSpec("median").build().game
    assert scope.admits(Deviation((0, 0, 1), (9, 0, 1), counts), model) == admitted


def test_samples_are_of_agents():
    everyone = chosen_from(Profile((0, 1, 2), (2, 1, 3)), 6, generator(6, 0, 0))
    assert sorted(everyone) == [0, 0, 1, 2, 2, 2]
    crowds = Profile((0, 1), (10**8, 9 * 10**8))
    assert 850 < sum(chosen_from(crowds, 1000, generator(1000, 0, 0))) < 950


def test_campaigns_take_counts_and_numbers_as_text(tmp_path):
    (tmp_path / "towns.csv").write_text(TOWNS)
    file = 'mechanism = "median"\nprofile = "towns.csv"\nskip-missing = true\n'
    (tmp_path / "c.toml").write_text(
        f'budget = "500"\nseed = "3"\nk = "1"\nseconds = "99.5"\njobs = "1"\n'
        f"[[audit]]\n{file}counts = 2019\n[[audit]]\n{file}column = 2019\n"
        '[[audit]]\nmechanism = "median"\nat = [0, 1]\ncounts = [5, 6]\n'
        f'[[compare]]\n{file}counts = 2019\nn = 5\nsamples = "2"\n'
    )
    result = misreport.run(tmp_path / "c.toml", out=tmp_path / "run").to_json()
    assert [(a["n"], a["verdict"]) for a in result["audits"]] == [
        (n, "survived") for n in (9_000_000, 4, 11)
    ]
    assert result["comparisons"][0]["profiles"] == 2


def test_assertions_take_both_kinds_of_counts():
    with pytest.raises(AssertionError, match="n = 11"):
        misreport.assert_strategyproof("mean", at=[0, 1], counts=[5, 6], **QUICK)
    with pytest.raises(AssertionError, match="n = 6"):
        misreport.assert_strategyproof("mean", truth=[0, 1], reports=[0, 2], counts=[5, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counts": [1, 2]}, "neither was given"),
        ({"at": [0, 1], "counts": [1]}, "one number for each"),
        ({"at": [0, 1], "counts": [1, 2.5]}, "Item 2.*'2.5'"),
        ({"at": [0, 1], "counts": [1, 1e30]}, "limit"),
        ({"at": [0, 1], "counts": [2, 2], "n": 2}, "has 4 agents"),
        ({"profile": "towns.csv", "counts": [1, 2]}, "names one of its columns"),
        ({"budget": "2.5"}, "budget must be an integer"),
        ({"seconds": "nan"}, "seconds must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(misreport.BadInput, match=message):
        misreport.audit("median", **options)
