from fractions import Fraction

import pytest

from misreport.errors import BadInput
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Property


@pytest.mark.parametrize(
    ("fates", "liars", "counts", "largest", "violated"),
    [
        ("+-", [0], [1, 1], 2, {"sp": (0,), "gsp": (0,), "strong-gsp": (0,)}),
        ("+-", [0], [2, 1], 3, {"gsp": (0,), "strong-gsp": (0,)}),
        ("++", [0, 1], [1, 1], 2, {"gsp": (0, 1), "strong-gsp": (0, 1)}),
        ("++", [0, 1], [1, 1], 1, {}),
        ("+=", [0, 1], [1, 1], 2, {"strong-gsp": (0, 1)}),
        ("+=-", [1], [1, 1, 1], 2, {"strong-gsp": (0, 1)}),
        ("+=", [1], [1, 1], 1, {}),
        ("+?", [0, 1], [1, 1], 2, {}),
        ("+-", [0, 1], [1, 1], 2, {}),
        ("==", [0, 1], [1, 1], 2, {}),
        ("++", [], [1, 1], 2, {}),
    ],
)
def test_who_violates_what(fates, liars, counts, largest, violated):
    """Each agent gains (+), ties (=), loses (-) or is undecided (?)."""
    for each in Property.known.values():
        found = each.coalition(
            liars, counts, largest, lambda i: fates[i] == "+", lambda i: fates[i] == "="
        )
        like = "sp" if each.forbids_lies and "sp" in each.weaker and each.most_liars == 1 else each
        assert found == violated.get(like)


def test_each_property_implies_the_weaker_ones():
    assert list(filter(Property.GSP.implies, Property.known.values())) == ["sp", "gsp"]


def test_an_unknown_property():
    with pytest.raises(BadInput, match="Did you mean 'strong-gsp'"):
        Property.parse("strong_gsp")


def test_counts_stand_for_agents():
    profile = Profile(tuple(map(Fraction, (5, 0, 5))), (2, 1, 1))
    assert [profile.ranked(rank) for rank in range(profile.n)] == sorted(profile.expanded())
    assert profile.merged() == Profile((0, 5), (1, 3))
    deviation = Deviation(profile.locations, tuple(map(Fraction, (0, 0, 5))), profile.counts)
    assert (deviation.liars, deviation.liar_count) == ((0,), 2)
