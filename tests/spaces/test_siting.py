"""Optima in R^d and on graphs: known values, brute force, and the bounds on their errors."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

from misreport.errors import DoesNotApply
from misreport.mechanisms import registry
from misreport.mechanisms.base import Setting
from misreport.model.costs import LINEAR, parse_cost
from misreport.model.profiles import Profile
from misreport.spaces import parse_space
from misreport.spaces.euclidean.space import parse

PLANE = parse_space("plane")


def points(*rows):
    return Profile.of(tuple(map(Fraction, row)) for row in rows)


def paid(space, objective, profile, sites, cost=LINEAR):
    """For each row of facilities' codes."""
    away = space.batch_distance(sites[:, :, None], space.encode(profile)).min(axis=1)
    return cost.batch(away).sum(axis=1) if objective == "social" else cost.batch(away).max(axis=1)


def test_simple_optima_in_the_plane_are_exact():
    box, tee = points((0, 0), (8, 0), (8, 2), (0, 2)), points((-1, 0), (0, 0), (1, 0), (1, 3))
    for objective, profile, site in (
        ("social", box, (4, 1)),
        ("max", box, (4, 1)),
        ("social", tee, (0, 0)),
    ):
        best = PLANE.optimum(objective, profile, 1, LINEAR)
        assert best.exact and best.facilities == (site,)


def test_the_fermat_point_is_certified():
    best = PLANE.optimum("social", points((0, 0), (1, 0), (0, 1)), 1, LINEAR)
    assert not best.exact and 0 < best.error < 1e-20
    assert float(best.value) == pytest.approx((2 + 3**0.5) ** 0.5, rel=1e-15)


def test_a_thin_profile_has_its_median_where_the_diagonals_cross():
    thin = Fraction(1, 10**12)
    profile = points((0, thin), (8, 0), (8, 2 * thin), (0, 2 * thin))
    rule = registry.build("geometric-median", Setting(space=PLANE))
    ((_, (site,)),) = rule.lottery(profile).outcomes
    assert abs(site[0] - Fraction(8, 3)) < 1e-18


@pytest.mark.parametrize("objective", ["social", "max"])
@pytest.mark.parametrize("norm", ["1", "2", "3", "inf"])
@pytest.mark.parametrize("name", ["plane", "cube:3", "simplex:4"])
def test_no_site_beats_the_lower_bound(name, norm, objective):
    space, rng = parse(name, norm), np.random.default_rng(1)
    for n in (3, 4, 6):
        profile = Profile.of(space.meant(space.project(space.sample(rng, (n,)).round(1))))
        best = space.optimum(objective, profile, 1, LINEAR)
        value, error, site = (
            float(best.value),
            float(best.error or 0),
            space.encode(best.facilities),
        )
        assert best.facilities[0] in space and not best.searched and error <= 1e-5 * value
        assert paid(space, objective, profile, site[None])[0] == pytest.approx(value)
        steps = rng.normal(size=(3000, 1, *space.shape)) * 10 ** rng.uniform(-6, 0, (3000, 1, 1))
        rivals = paid(space, objective, profile, space.project(site + steps))
        assert rivals.min() >= value - error - 1e-12
        fast = space.batch_optima(objective, space.encode(profile)[None], 1, LINEAR)
        assert fast[0] == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(("objective", "k"), list(product(["social", "max"], [1, 2])))
@pytest.mark.parametrize("name", ["graph:cycle:7", "network:cycle:4", "network:star:3"])
def test_graph_optima_equal_brute_force(name, objective, k):
    space, rng = parse_space(name), np.random.default_rng(2)
    inner = [(u, v, Fraction(t, 8)) for u, v, _ in space.topology.edges for t in range(1, 8)]
    places = space.nodes + inner * (not space.discrete)
    # Agents stand on quarters of an edge, so every centre is on an eighth.
    homes = [at for at in places if type(at) is not tuple or at[2].denominator < 8]
    sites = np.array(list(combinations(space.encode(places), k)))
    for n in (3, 4, 5, 6) * 3:
        profile = Profile.of(homes[i] for i in rng.integers(len(homes), size=n))
        best, least = (
            space.optimum(objective, profile, k, LINEAR),
            paid(space, objective, profile, sites).min(),
        )
        assert best.exact and best.value == least
        assert space.batch_optima(objective, space.encode(profile)[None], k, LINEAR)[0] == least


def test_crowds_weigh_as_their_agents_do():
    codes, counts = PLANE.sample(np.random.default_rng(3), (20, 4)), np.array([2, 1, 3, 1])
    crowded = PLANE.crowd_optima("social", codes, np.tile(counts * 1.0, (20, 1)), 2, LINEAR)
    assert crowded == pytest.approx(
        PLANE.batch_optima("social", codes.repeat(counts, 1), 2, LINEAR)
    )


def test_what_is_only_searched_says_so():
    many = points(*((x + 100 * side, x * x % 5) for x in range(7) for side in (0, 1)))
    best, half = PLANE.optimum("social", many, 2, LINEAR), Profile.of(many.locations[::2])
    assert "up to 12 distinct" in best.searched and not best.exact and best.error is None
    assert float(best.value) == pytest.approx(
        2 * float(PLANE.optimum("social", half, 1, LINEAR).value)
    )
    concave = PLANE.optimum("social", points((0, 0), (1, 0), (0, 1)), 1, parse_cost("sqrt"))
    assert "sqrt" in concave.searched and concave.value == 2


def test_a_profile_that_is_too_large_is_refused():
    space = parse_space("network:path:2")
    crowd = Profile.of((0, 1, Fraction(i, 2**14)) for i in range(1, 2**14))
    with pytest.raises(DoesNotApply, match="distinct locations"):
        space.optimum("max", crowd, 1, LINEAR)
