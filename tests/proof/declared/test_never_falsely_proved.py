"""Flaws in a rule, a cost or a restriction, by the solver and by enumeration alike."""

import math
import random
from collections import namedtuple
from enum import Enum
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import pytest

FINITE, INTERVAL = [0, 1, 2, 3], "interval:0,3"
both = pytest.mark.parametrize("domain", [FINITE, INTERVAL], ids=["finite", "interval"])


def model(domain, **members):
    def cost(agent, outcome):
        return abs(agent - outcome)

    return type("Model", (), {"private": {"x": domain}, "cost": cost} | members)


def leftmost(agents):
    return min(agents)


def contrary(agents):
    """Only a lie to the right of the other agent pays, and only if that agent is at 1."""
    return agents[1] if agents[1] != 1 or agents[0] <= 1 else 0


@both
@pytest.mark.parametrize(
    ("members", "expected"),
    [
        ({}, "proved"),
        ({"cost": lambda x, at: abs(x - at) + 5 * (x == at == 2)}, "refuted"),
        ({"cost": lambda x, at, i: abs(x - at) * (-1 if i == 1 and x == 3 else 1)}, "refuted"),
        ({"cost": lambda x, at, agents: at if agents == [3, 2] else abs(x - at)}, "refuted"),
        ({"given": {"g": [0, 1]}, "cost": lambda x, at, g: abs(x - at) * (1 - 2 * g)}, "refuted"),
    ],
)
def test_a_thin_flaw_in_the_cost(prove, domain, members, expected):
    assert prove(leftmost, model=model(domain, **members), n=2)[0] == expected


@both
@pytest.mark.parametrize(
    ("members", "expected"),
    [
        ({}, "refuted"),
        ({"may_report": lambda x, said: (said <= 1) == (x <= 1) or said == x + 9}, "proved"),
        ({"may_report": lambda x, said: (said <= 1) == (x <= 1) or (x, said) == (3, 1)}, "refuted"),
        ({"valid": lambda agents: agents[1] != 1}, "proved"),
        ({"valid": lambda agents: agents[1] != 1 or agents[0] == 2}, "proved"),
        ({"valid": lambda agents: agents[1] != 1 or agents[0] in (1, 2)}, "refuted"),
    ],
)
def test_a_thin_gap_in_a_restriction(prove, domain, members, expected):
    # Agent 1 could gain by leaving 1, so it is indifferent here.
    first = {"cost": lambda x, at, i: abs(x - at) * (i == 0)}
    assert prove(contrary, model=model(domain, **first | members), n=2)[0] == expected


@both
def test_given_data_is_free_even_in_a_given_profile(prove, domain):
    def rule(agents, hint):
        return max(agents) - min(agents) if hint == 2 else min(agents)

    options = {"model": model(domain, given={"hint": domain}), "at": [2, 3]}
    verdict, witness = prove(rule, **options)
    assert verdict == "refuted" and witness["given"] in ({"hint": 2}, {"hint": "2"})
    assert prove(rule, param={"hint": 1}, **options)[0] == "proved"


@both
def test_only_private_fields_are_lied_about(prove, domain):
    def rule(agents):
        return max(agents, key=lambda agent: agent.rank).x

    cost, rank = {"cost": lambda agent, at: abs(agent.x - at)}, {"rank": ["low", "top"]}
    assert prove(rule, model=model(domain, public=rank, **cost), n=2)[0] == "proved"
    assert (
        prove(rule, model=model(domain, private={"x": domain} | rank, **cost), n=2)[0] == "refuted"
    )


Near, Far = namedtuple("Near", "at"), namedtuple("Far", "at")


@both
def test_equal_outcomes_that_a_cost_can_tell_apart_are_not_merged(prove, domain):
    def rule(agents):
        return {"a": 0, "b": 1} if agents[0] == 2 else {"b": 1, "a": 0}

    by_order = model(domain, cost=lambda x, outcome: next(iter(outcome.values())))
    assert prove(rule, model=by_order, n=2)[0] != "proved"
    by_class = model(domain, cost=lambda x, outcome: isinstance(outcome, Far))
    assert prove(lambda xs: Near(0) if xs[0] == 2 else Far(0), model=by_class, n=2)[0] != "proved"


class Side(Enum):
    NEAR, FAR = 0, 1

    @property
    def sign(self):
        return 1 - 2 * self.value


@both
def test_choices_may_be_an_enum(prove, domain):
    def cost(agent, at):
        return abs(agent.x - at) * agent.side.sign

    def rule(agents):
        return min(agent.x for agent in agents)

    for sides, expected in ([Side.NEAR], "proved"), (Side, "refuted"):
        assert (
            prove(rule, model=model(domain, public={"side": sides}, cost=cost), n=2)[0] == expected
        )


@both
def test_a_class_that_rule_and_cost_share_misleads_no_proof(prove, domain):
    by_member = model(domain, cost=lambda x, outcome: outcome == Side.FAR)
    assert prove(lambda xs: Side.FAR if xs[0] else Side.NEAR, model=by_member, n=2)[0] != "proved"


def test_rounded_outcomes_do_not_break_a_tie(prove):
    def rule(agents):
        return 2 / 3 if agents == [1, 2] else 4 / 3 if agents == [0, 2] else 9

    def may_report(x, said):
        return (x, said) == (1, 0)

    # The liar is as far from both outcomes, though not as floats hold them, and the other gains.
    options = {"model": model(FINITE, may_report=may_report), "property": "strong-gsp", "n": 2}
    assert prove(rule, **options)[0] != "proved"
    assert "rounded floats" in prove(lambda xs: math.exp(-1) + 9, model=model(FINITE), n=2)[1]


CALLS = []


def counting(*_):
    CALLS.append(1)
    return len(CALLS) < 10**9


class Counted:
    def __init__(self, at):
        self.at = at

    def distance(self, x):
        return abs(self.at - x) * counting()


@both
@pytest.mark.parametrize(
    ("members", "reason"),
    [
        ({"cost": lambda x, at: abs(x - at) * counting()}, "keeps state"),
        ({"valid": lambda agents: counting()}, "keeps state"),
        ({"may_report": lambda x, said: counting()}, "keeps state"),
        ({"feasible": lambda outcome: counting()}, "keeps state"),
        ({"cost": lambda x, at: abs(x - at) * (random.random() < 2)}, "Model.cost uses"),
        ({"valid": lambda agents: random.random() < 2}, "Model.valid uses"),
        ({"may_report": lambda x, said: random.random() < 2}, "Model.may_report uses"),
        ({"feasible": lambda outcome: random.random() < 2}, "Model.feasible uses"),
    ],
)
def test_an_impure_model_is_not_proved(prove, domain, members, reason):
    verdict, why = prove(leftmost, model=model(domain, **members), n=2)
    assert verdict == "inconclusive" and reason in why
    assert "line" in why or reason == "keeps state"


@both
def test_state_is_seen_in_an_outcome_and_in_a_choice(prove, domain):
    asking = model(domain, cost=lambda x, outcome: outcome.distance(x))
    assert "keeps state" in prove(lambda xs: Counted(min(xs)), model=asking, n=2)[1]

    def cost(agent, at):
        agent.notes.count += 1
        return abs(agent.x - at)

    def rule(agents):
        return min(agent.x for agent in agents)

    class Notes:
        def __init__(self):
            self.count = 0

    assert (
        prove(rule, model=model(domain, public={"notes": [Notes()]}, cost=cost), n=2)[0] != "proved"
    )


@both
def test_a_cache_in_the_cost_is_no_state(prove, domain):
    @cache
    def gap(a, b):
        return abs(a - b)

    assert prove(leftmost, model=model(domain, cost=lambda x, at: gap(x, at)), n=2)[0] == "proved"


@pytest.mark.parametrize(
    ("cost", "reason"),
    [
        (lambda x, at: math.exp(x - at), "turns a report into a float"),
        (lambda x, at: abs(x - at) * (type(x) not in [complex]), "uses type"),
        (lambda x, at: abs(x - at) * (not isinstance(x, complex)), "checks the type"),
        (lambda x, at: abs(x - at) / abs(at - Fraction(22, 13)), "ZeroDivisionError"),
        (lambda x, at: math.sqrt(abs(x - at)) + at, "takes square roots"),
    ],
)
def test_a_reason_names_the_line_of_the_cost(prove, cost, reason):
    verdict, why = prove(leftmost, model=model(INTERVAL, cost=cost), n=2)
    assert verdict == "inconclusive" and reason in why and "Model.cost" in why and ", line " in why


def test_a_cost_may_fail_on_outcomes_that_never_occur(prove):
    harmless = model(INTERVAL, cost=lambda x, at: abs(x - at) * (at + 1) / (at + 1))
    assert prove(leftmost, model=harmless, n=2)[0] == "proved"


def test_a_rare_outcome_that_the_model_forbids_is_found(prove):
    rare = Fraction(5, 13)
    strict = model(INTERVAL, feasible=lambda at: at != rare)
    assert "Model.feasible refuses its outcome" in prove(leftmost, model=strict, n=2)[1]
    assert "site" in prove(lambda xs: [1 if xs[0] == rare else 0], sites=[0, 2], n=2)[1]


@both
def test_other_properties_are_inconclusive(prove, domain):
    verdict, why = prove(leftmost, model=model(domain), n=2, property="unanimous")
    assert verdict == "inconclusive" and "only sp, gsp and strong-gsp" in why


def violated(rule, kind, prop):
    """The definition, by plain loops over two agents."""
    agents = list(map(namedtuple("Agent", "x w")._make, product(range(3), range(2))))
    for g, truth, reports in product(range(2), *[list(product(agents, repeat=2))] * 2):
        liars = {i for i in range(2) if truth[i] != reports[i]}
        lies = [(truth[i], reports[i]) for i in liars]
        if any(x.w != said.w or not kind.may_report(x, said) for x, said in lies):
            continue
        if not (kind.valid(truth, g) and kind.valid(reports, g)):
            continue
        old, new = (rule(each, g) for each in (truth, reports))
        gains = [
            kind.cost(x, old, i, truth) - kind.cost(x, new, i, truth) for i, x in enumerate(truth)
        ]
        for size in range(1, 2 if prop == "sp" else 3):
            for coalition in filter(liars.issubset, combinations(range(2), size)):
                own = [gains[i] for i in coalition]
                if min(own) >= 0 and (max if prop == "strong-gsp" else min)(own) > 0:
                    return True
    return False


def random_case(rng):
    odd, banned, shut = (tuple(rng.randrange(3) for _ in range(3)) for _ in range(3))
    spite, place = rng.choice([0, 0, 1, -1]), rng.randrange(3)

    def rule(agents, g):
        xs = [agent.x for agent in agents]
        return place if (*xs, g + agents[0].w) == odd else max(xs) if g else min(xs)

    class Kind:
        private, public, given = {"x": [0, 1, 2]}, {"w": [0, 1]}, {"g": [0, 1]}

        def cost(agent, at, i, agents):
            return (1 + agent.w) * abs(agent.x - at) + spite * i * abs(agents[0].x - at)

        def may_report(truth, report):
            return truth.x != banned[0] and (report.x, truth.w) != banned[1:]

        def valid(agents, g):
            return (agents[0].x, agents[1].x, g) != shut

    # A number that nothing reads makes the same game one for the solver.
    return rule, Kind, type("Wide", (Kind,), {"given": Kind.given | {"unread": "line"}})


def test_both_methods_agree_with_plain_loops(prove):
    rng, found = random.Random(3), []
    for trial in range(9):
        rule, finite, infinite = random_case(rng)
        prop = ("sp", "gsp", "strong-gsp")[trial % 3]
        found.append("refuted" if violated(rule, finite, prop) else "proved")
        for kind in (finite, infinite)[: 1 + (trial == 1)]:
            assert prove(rule, model=kind, n=2, property=prop)[0] == found[-1], trial
    assert min(map(found.count, ("proved", "refuted"))) >= 2
