"""In the plane and on a network, branches cover every profile, so no flaw is too thin to meet."""

import math
import random
from fractions import Fraction
from operator import eq, gt, le

import numpy as np
import pytest

import misreport
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.profiles import Profile
from misreport.numeric import reals
from misreport.numeric.smtlib import declarations, every, numeral
from misreport.proof.costs import basics, payment
from misreport.proof.paths import find_paths
from misreport.proof.solver import Solver
from misreport.proof.symbolic import roots, symbols
from misreport.proof.symbolic.runs import SymbolicRun

POINT = Fraction(3721, 100), Fraction(-17, 3)


def dictator_but(is_special):
    """The first agent decides, but for profiles at which it is pushed aside."""

    def rule(reports):
        x, y = reports[0]
        return (x + 1, y) if is_special(*reports) else (x, y)

    return rule


THIN = {
    "one point": lambda a, b: a == POINT,
    "one profile": lambda a, b: (a, b) == (POINT, (5, 8)),
    "one line": lambda a, b: 7 * a[0] - 3 * b[1] == 101,
    "one circle": lambda a, b: math.dist(a, POINT) == 5,
    "a tie in distance": lambda a, b: math.hypot(*a) == math.hypot(*b) > 9,
    "reports out of order": lambda a, b: a[0] == b[0] and a[1] > b[1],
    "a scale": lambda a, b: a[0] - b[0] == 977,
    "an origin on one axis": lambda a, b: a[1] - a[0] == 0 and b[0] < a[0],
    "a looked-up point": lambda a, b: a in {POINT, (1000, 1)},
}


@pytest.mark.parametrize(("where", "norm"), [*((where, 2) for where in THIN), ("one profile", 1)])
def test_a_flaw_on_a_thin_set_of_the_plane_is_never_proved(where, norm):
    verdict = misreport.prove(dictator_but(THIN[where]), space="plane", norm=norm, n=2, jobs=1)
    # The solver may offer only irrational points of a curve, which the function cannot be given.
    is_excused = where in ("one circle", "a tie in distance") and verdict.verdict == "inconclusive"
    assert verdict.verdict == "refuted" or (is_excused and "irrational" in verdict.proof["reason"])


def test_a_flaw_at_irrational_points_alone_is_not_proved():
    rule = dictator_but(lambda a, b: a[0] ** 2 + a[1] ** 2 == 3)
    verdict = misreport.prove(rule, space="plane", n=2, jobs=1)
    assert verdict.verdict == "inconclusive" and "irrational" in verdict.proof["reason"]


@pytest.mark.parametrize(
    ("space", "special", "instead"),
    [
        ("network:path:3", (1, 2, Fraction(37, 101)), 2),
        ("network:path:3", 2, 0),
        ({"network": [("a", "b", 1), ("b", "c", 9)]}, ("b", "c", Fraction(17, 2)), "c"),
        ("simplex:3", (0, 0, 1), (1, 0, 0)),
        ("cube:2", (1, 1), (0, 0)),
    ],
    ids=str,
)
def test_a_flaw_at_one_location_is_refuted(space, special, instead):
    def rule(reports):
        return instead if reports[1] == special else reports[1]

    verdict = misreport.prove(rule, space=space, n=2, jobs=1)
    assert verdict.verdict == "refuted" and verdict.witness.deviation.truth[1] == special


@pytest.mark.parametrize(
    ("space", "lie", "other", "bait"),
    [
        ("plane", (3, -7), (3, 5), (9, 9)),
        ("simplex:3", (1, 0, 0), (0, 0, 1), (0, 1, 0)),
        ("network:path:3", 2, (0, 1, Fraction(1, 3)), (1, 2, Fraction(1, 2))),
    ],
)
def test_sorting_the_agents_loses_no_profile(space, lie, other, bait):
    """The facility stays put, but for one pair of reports in either order."""

    def rule(reports):
        return bait if list(reports) in ([lie, other], [other, lie]) else other

    verdict = misreport.prove(rule, space=space, n=2, jobs=1)
    assert verdict.proof["parts"][0]["symmetry"] == "shown" and verdict.verdict == "refuted"


def test_a_lie_from_a_node_into_an_edge_is_not_skipped():
    """Each piece has one form for each agent, so pairs of pieces are left out by their forms."""

    def rule(reports):
        first, second = reports
        chance = first[2] if isinstance(first, tuple) and second == 1 else 0
        return [(chance, [0]), (1 - chance, [1])]

    verdict = misreport.prove(rule, space="network:path:2", at="0; 1", jobs=1)
    assert verdict.verdict == "refuted"


def weighted(reports, space):
    """Not anonymous, with a lottery that depends on the reports and two facilities."""
    gap = space.distance(reports[0], reports[1])
    return [(1 / (1 + gap), [reports[0]]), (gap / (1 + gap), [reports[1], reports[0]])]


def reversed_edge(reports):
    at = reports[1]
    return (at[1], at[0], at[2] / 3) if isinstance(at, tuple) else reports[0]


@pytest.mark.parametrize(
    ("mechanism", "n", "setting"),
    [
        ("coordinate-median", 3, {"space": "cube:2", "norm": "inf"}),
        ("centroid-or-dictator", 2, {"space": "simplex:3", "norm": 1}),
        ("tree-median", 3, {"space": "network:path:3"}),
        ("opposite-arc", 3, {"space": "network:cycle:3"}),
        (weighted, 2, {"space": "plane", "norm": 1, "k": 2}),
        (reversed_edge, 2, {"space": {"network": [("a", "b", 1), ("b", "c", 2)]}}),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_each_profile_is_in_a_piece_that_costs_what_the_mechanism_does(mechanism, n, setting):
    built, solver = MechanismSpec.of(mechanism, **setting).build(), Solver(math.inf)
    space, rng = built.space, np.random.default_rng(0)
    formulas, paths = space.formulas(), find_paths(built, (1,) * n, math.inf)
    names, places = formulas.names("x", n), space.decode(space.sample(rng, (7,)))
    for _ in range(6):
        agent, *reports = (places[i] for i in rng.integers(len(places), size=n + 1))
        cost = built.game.expected_cost(0, agent, built.lottery(Profile.of(reports)))
        vectors = list(map(formulas.vector, reports))
        numbers = [x for vector in (sorted if paths.anonymous else list)(vectors) for x in vector]
        given = every(f"(= {name} {numeral(x)})" for name, x in zip(names, numbers))
        (piece,) = (p for p in paths.pieces if solver.point([given, p.region], names, True))
        at, x = (" ".join(map(numeral, each)) for each in (formulas.vector(agent), numbers))
        script = [
            *declarations(["paid"]),
            *basics(formulas, built.cost),
            *payment("pays", piece.lottery, built.cost, formulas, n),
            f"(assert (= paid (/ (pays {at} {x}) (pays_scale {x}))))",
        ]
        assert solver.solve("\n".join(script), linear=True)["paid"] == cost


def test_sums_and_products_of_roots_compare_as_the_numbers_do():
    rng, ties = random.Random(0), 0
    for _ in range(80):
        point = [Fraction(rng.choice((0, 0, 1, 2, 8))) for _ in range(3)]
        weights = [rng.randint(-1, 1) for _ in range(5)]

        def mixed(a, b, c, w=weights):
            return w[0] * a + w[1] * b - c * w[2] + (a + w[3]) * b / 2, w[4] + 0 * c

        symbolic = mixed(*map(roots.square_root, symbols.unknowns(SymbolicRun(point))))
        exact = mixed(*(reals.power(x, Fraction(1, 2)) for x in point))
        ties += eq(*exact)
        assert [test(*symbolic) for test in (eq, gt, le)] == [test(*exact) for test in (eq, gt, le)]
    assert ties > 5
