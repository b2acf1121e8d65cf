"""The shortest cover, exact and in batches, against brute force."""

from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from misreport.spaces import parse_space
from misreport.spaces.line.batch_cover import shortest_covers
from misreport.spaces.line.space import LINE

SPACES = list(map(parse_space, ["line", "interval:0,12", "circle:12"]))
quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
quarters = st.integers(0, 47).map(lambda step: Fraction(step, 4))


def shortest_by_brute_force(points, k, space):
    sites = sorted(set(points))
    turns = range(len(sites) if space.circular else 1)
    rows = [sites[i:] + [at + space.length for at in sites[:i]] for i in turns]
    return min(
        max(row[b - 1] - row[a] for a, b in pairwise((0, *cuts, len(row))))
        for row in rows
        for cuts in combinations(range(1, len(row)), min(k, len(row)) - 1)
    )


@pytest.mark.parametrize("space", SPACES, ids=str)
@quick
@given(points=st.lists(quarters, min_size=1, max_size=14), k=st.integers(1, 4))
def test_the_cover_is_shortest_disjoint_and_inside_the_space(space, points, k):
    cover = space.shortest_cover(points, k)
    starts, length = cover.starts, cover.length
    assert length == shortest_by_brute_force(points, k, space)
    assert all(any(0 <= space.wrap(at - start) <= length for start in starts) for at in points)
    assert all(a + length <= b for a, b in pairwise(starts))
    if space.hi is not None:
        assert len(starts) == k and starts[0] >= 0
        assert starts[-1] + length <= space.hi + (starts[0] if space.circular else 0)

    row = np.array([points], float)
    lengths, fast = shortest_covers(row, k, space)
    assert lengths[0] == length
    assert [start for start in fast[0] if start < np.inf] == list(starts)
    past = row[0][:, None] - fast[0]
    past = past % space.period if space.circular else past
    assert ((past >= 0) & (past <= lengths[0])).any(axis=1).all()


@pytest.mark.parametrize("space", SPACES, ids=str)
@pytest.mark.parametrize(("n", "k"), [(6, 2), (6, 4), (15, 3)])
def test_rounding_never_chooses_among_equally_short_covers(space, n, k):
    rows = np.random.default_rng(0).random((100, n)) * 12
    for row, length, starts in zip(rows, *shortest_covers(rows, k, space)):
        cover = space.shortest_cover(list(map(Fraction, row)), k)
        assert length == pytest.approx(float(cover.length))
        assert starts[starts < np.inf] == pytest.approx(np.array(cover.starts, float))


def test_ties_around_the_circle_go_to_the_smallest_start():
    cover = parse_space("circle:12").shortest_cover(list(map(Fraction, (9, 6, 3, 0))), 2)
    assert (cover.length, cover.starts) == (3, (0, 6))


def test_denominators_too_many_to_share_one():
    points = [Fraction(i, 2**300 + i) + i for i in range(12)]
    assert LINE.shortest_cover(points, 3).length == shortest_by_brute_force(points, 3, LINE)


def test_whole_numbers_and_floats_give_fractions():
    assert LINE.shortest_cover([0, 1], 1).length / 3 == Fraction(1, 3)
    assert LINE.shortest_cover([Fraction(0), 0.5], 1).length / 3 == Fraction(1, 6)


@pytest.mark.parametrize("spec", ["line", "circle:1000"])
def test_a_hundred_thousand_points(spec):
    # Ten bunches, far apart. Each spans at most 50, and one exactly that.
    rng, space = np.random.default_rng(0), parse_space(spec)
    steps = rng.integers(10, size=100_000) * 102_400 + rng.integers(51_200, size=100_000)
    steps[:2] = 0, 51_200
    points = [space.wrap(Fraction(step - 7, 1024)) for step in steps.tolist()]
    assert space.shortest_cover(points, 10).length == 50
    assert shortest_covers(np.array([points], float), 10, space)[0] == 50
