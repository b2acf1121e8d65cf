"""The judge under a declared model assumes nothing of the cost, and accuses no rounding."""

import math
import random
from dataclasses import dataclass
from fractions import Fraction as F

import numpy as np
import pytest

import misreport
from misreport.declared.feasibility import is_feasible


class Line:
    private = {"at": "line"}

    def cost(agent, outcome):
        return abs(agent - outcome)


def mean(agents):
    return sum(agents) / len(agents)


def leftmost(agents):
    return min(agents)


def test_fractions_and_halves_give_exact_evidence(judge):
    class Halved(Line):
        def cost(agent, outcome):
            return 0.5 * abs(agent - outcome) - 7

    witness = judge(mean, Halved, [0, 1], [0, 2])
    assert (witness.evidence, witness.gains[1], witness.costs[1]) == ("exact", F(1, 4), -7)


def test_a_root_is_certified_and_a_tenth_is_numerical(judge):
    class Rooted(Line):
        def cost(agent, outcome):
            return math.sqrt(abs(agent - outcome))

    class Tenth(Line):
        def cost(agent, outcome):
            return 0.1 * abs(agent - outcome)

    assert judge(mean, Rooted, [0, 1], [0, 2]).evidence == "certified"
    assert judge(mean, Tenth, [0, 1], [0, 2]).evidence == "numerical"


def test_a_utility_replaces_an_inherited_cost(judge):
    class Away(Line):
        def utility(agent, outcome):
            return abs(agent - outcome)

    assert judge(leftmost, Line, [0, 1], [-1, 1]) is None
    witness = judge(leftmost, Away, [0, 1], [-1, 1])
    assert witness.in_utilities and witness.gains[0] == 1


def test_rounding_in_a_cost_is_no_gain(judge):
    class Flat(Line):
        def cost(agent, outcome):
            return (0.1 + outcome) - outcome + (0.3 - 0.2 - 0.1) * (outcome > 0)

    for lie in ("1/3", 7, 1000, -5):
        assert judge(leftmost, Flat, [0, 2000], [lie, 2000]) is None


def test_a_threshold_that_rounding_flips_is_no_gain(judge):
    class Fee(Line):
        def cost(agent, outcome):
            # Both sides are equal, so no outcome should ever be spared the fee.
            return 0 if outcome * 0.1 * 3 > outcome * 0.3 else 1

    assert 1 * 0.1 * 3 > 1 * 0.3
    assert judge(leftmost, Fee, [0, 5], [1, 5]) is None


def test_an_outcome_in_floats_is_not_accused_of_missing_a_step(judge):
    class Step(Line):
        def cost(agent, outcome):
            return 0 if outcome >= agent else 1

    def rightmost(agents):
        return float(np.max(np.array(agents, float)) * 0.1 * 10 / 3 * 3)

    for at in ("1/3", "7/10", "19/7", 11):
        assert judge(rightmost, Step, [0, at], [0, 100]) is None


@dataclass(frozen=True)
class Plan:
    at: float
    name: str = "only"


@pytest.mark.parametrize(
    ("wrap", "unwrap"),
    [
        (lambda x: {"at": x}, lambda o: o["at"]),
        (Plan, lambda o: o.at),
        (lambda x: np.array([float(x), 0.0]), lambda o: o[0]),
        (lambda x: [("a", [x])], lambda o: o[0][1][0]),
    ],
)
def test_an_outcome_is_any_value(judge, wrap, unwrap):
    class Wrapped(Line):
        def cost(agent, outcome):
            return abs(agent - unwrap(outcome))

    def by_lottery(agents):
        return misreport.Lottery([(F(1, 2), wrap(mean(agents))), (F(1, 2), wrap(agents[0]))])

    assert judge(lambda agents: wrap(min(agents)), Wrapped, [0, 1], [0, -1]) is None
    assert judge(lambda agents: wrap(mean(agents)), Wrapped, [0, 1], [0, 2]).gains[1] == F(1, 2)
    assert judge(by_lottery, Wrapped, [0, 1], [0, 2]).gains[1] == F(1, 4)


def test_a_cost_sees_the_true_agents_and_its_own_index(judge):
    class Caring(Line):
        def cost(agent, outcome, i, agents):
            return abs(agents[1 - i] - outcome)

    witness = judge(leftmost, Caring, [0, 1], [1, 1])
    assert (witness.truthful_costs, witness.costs) == ((1, 0), (0, 1))


class Weighted:
    private = {"location": "line", "weight": [1, 2, 3]}
    public = {"name": ["a", "b"]}

    def cost(agent, outcome):
        return agent.weight * abs(agent.location - outcome)


def heaviest(agents):
    return max(agents, key=lambda agent: (agent.weight, agent.name)).location


def test_only_possible_lies_from_valid_profiles_count(judge):
    class Modest(Weighted):
        def may_report(truth, report):
            return report.weight <= truth.weight

    class Unequal(Weighted):
        def valid(agents):
            return sum(agent.weight for agent in agents) <= 4

    truth = [(0, 1, "a"), (1, 2, "a")]
    assert judge(heaviest, Weighted, truth, [(0, 3, "a"), truth[1]]).coalition == (0,)
    assert judge(heaviest, Weighted, truth, [(0, 2, "b"), truth[1]]) is None
    for model in (Modest, Unequal):
        assert judge(heaviest, model, truth, [(0, 3, "a"), truth[1]]) is None


def test_one_who_misstates_two_fields_is_one_liar(judge):
    def shifted(agents):
        return heaviest(agents) + 1

    witness = judge(shifted, Weighted, [(0, 1, "a"), (5, 2, "a")], [(-1, 3, "a"), (5, 2, "a")])
    assert witness.to_json()["reports"][0] == {"location": "-1", "weight": 3, "name": "a"}
    assert witness.gains[0] == 6


def test_given_data_reaches_the_rule_and_the_cost(judge):
    class Fined(Line):
        given = {"fee": "interval:0,9"}

        def cost(agent, outcome, fee):
            return abs(agent - outcome) + fee * (outcome < 1)

    def rule(agents, fee):
        return min(agents) if fee else 99

    assert judge(rule, Fined, [0, 2], [1, 2], data={"fee": F(1, 2)}) is None
    assert judge(rule, Fined, [0, 2], [1, 2], data={"fee": F(3)}).to_json()["given"] == {"fee": "3"}


def test_a_sampler_is_judged_under_costs_of_any_sign(judge):
    class Paid(Line):
        def cost(agent, outcome):
            return abs(agent - outcome) - 1000

    def dictator(agents, rng):
        return agents[rng.integers(len(agents))]

    def noisy_mean(agents):
        return mean(agents) + random.uniform(-0.1, 0.1)

    assert judge(dictator, Paid, [0, 1], [0, 2]) is None
    assert judge(noisy_mean, Paid, [0, 1], [0, 2]).evidence == "statistical"


def test_a_rare_prize_for_the_truth_is_seen(judge):
    class Prize(Line):
        def utility(agent, outcome):
            return outcome

    def rule(agents, rng):
        return 1 if agents[0] else 10_000 * (rng.random() < 1 / 2000)

    assert judge(rule, Prize, [0, 0], [1, 0]) is None


@pytest.mark.parametrize("nothing", [None, math.inf])
def test_an_outcome_may_be_that_nothing_is_built(judge, nothing):
    class Optional(Line):
        def cost(agent, outcome):
            return 5 if outcome in (None, math.inf) else abs(agent - outcome)

    def if_close(agents):
        return min(agents) if max(agents) - min(agents) < 2 else nothing

    assert judge(if_close, Optional, [0, 2], [0, 1]).gains[1] == 3


def test_a_rule_cannot_change_a_choice(judge):
    class Sets:
        private = {"wants": [{0}, {1}]}

        def cost(agent, outcome):
            return len(agent - outcome)

    def union(agents):
        first = agents[0]
        first |= agents[1]
        return first

    assert judge(union, Sets, [{0}, {1}], [{1}, {1}]) is None
    assert Sets.private["wants"] == [{0}, {1}]


@pytest.mark.parametrize(
    ("test", "outcome", "expected"),
    [
        (lambda x: x[1] - x[0] >= 0.25, (0.1, 0.1 + 0.25 - 1e-16), True),
        (lambda x: sum(x) == 1, (1 / 7**0.5, 1 - 1 / 7**0.5 + 2e-16), True),
        (lambda x: abs(x[1] - x[0]) >= 1e-17, (0.3, 0.3 + 1e-17), True),
        (lambda x: x[1] - x[0] >= 0.25, (0.1, 0.3499), False),
        (lambda x: sum(x) == 1, (0.3, 0.7001), False),
        (lambda x: x[0] >= 1, (1 - F(1, 10**20),), False),
    ],
)
def test_only_rounding_excuses_an_outcome_that_is_not_feasible(test, outcome, expected):
    assert not test(outcome)
    assert is_feasible(test, outcome) is expected
