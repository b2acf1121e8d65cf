"""Typed locations are read without a user's space, and checked where it is loaded."""

from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest

import misreport
from misreport.errors import BadInput
from misreport.experiments.given_locations import admitted, placed, true_profile
from misreport.experiments.options import Options
from misreport.mechanisms.base import Mechanism
from misreport.model.profiles import Profile
from misreport.spaces import parse_space


class Stops(misreport.Space):
    discrete, names = True, ("depot", "7", 9)

    def distance(self, a, b):
        return F(a != b)

    def __contains__(self, location):
        return location in self.names

    def sample(self, rng, size):
        return rng.integers(3, size=size).astype(float)

    def encode(self, locations):
        return np.array([self.names.index(at) for at in locations], float)

    def decode(self, codes):
        return tuple(self.names[int(code)] for code in codes)


class Quadrant(misreport.Space):
    shape = (2,)

    def distance(self, a, b):
        return abs(a[0] - b[0]) + abs(a[1] - b[1])

    def __contains__(self, location):
        return min(location) >= 0

    def sample(self, rng, size):
        return rng.random((*size, 2))


class First(Mechanism):
    spaces = ("Stops",)

    def lottery(self, reports):
        return misreport.Lottery.certain(reports.locations[:1])


@pytest.mark.parametrize(
    ("given", "locations"),
    [
        ("0, 5/2", (0, F(5, 2))),
        ("ash, birch,3", ("ash", "birch", 3)),
        ("0,0; 4,0.1", ((0, 0), (4, F(1, 10)))),
        ("(0, 1);(2, 3);", ((0, 1), (2, 3))),
        ("1,2;", ((1, 2),)),
        ("Bath, Maine; 2", ("Bath, Maine", 2)),
        ([(0, 0.1), [1, "1/3"], "ash"], ((0, F(1, 10)), (1, F(1, 3)), "ash")),
        (np.array([[1, 2]]), ((1, 2),)),
    ],
)
def test_locations_are_read_without_their_space(given, locations):
    assert placed(given, None, "--at") == locations


@pytest.mark.parametrize("given", ["", "a,,b", [], "1,1e200;"])
def test_what_is_no_location_is_refused(given):
    with pytest.raises(BadInput, match="--at"):
        placed(given, None, "--at")


def test_counts_and_gaps_go_with_labels():
    options = Options("median", at="ash,,birch,cedar", counts="2,1,0,5", skip_missing=True)
    assert true_profile(options, None, Path())[0] == Profile(("ash", "cedar"), (2, 5))


def test_a_label_that_reads_as_a_number_becomes_the_label():
    found = admitted(placed("depot,7,9", None, "--at"), Stops(), "--at")
    assert [(at, type(at)) for at in found] == [("depot", str), ("7", str), (9, int)]


@pytest.mark.parametrize("given", ["1,2;-1,2", "1,2;3", "1,2;ash", "1,2;1,2,3"])
def test_a_point_of_the_wrong_kind_is_outside(given):
    with pytest.raises(BadInput, match=r"agent 1 is at .*outside the space Quadrant"):
        admitted(placed(given, None, "--at"), Quadrant(), "--at")


def test_only_a_full_turn_wraps_on_a_circle():
    assert placed("4,1", parse_space("circle:4"), "--at") == (0, 1)
    with pytest.raises(BadInput, match="outside"):
        placed("5,1", parse_space("circle:4"), "--at")


def test_the_worker_refuses_a_location_outside_a_users_space(cli):
    setting = (f"{__file__}:First", "--space", f"{__file__}:Stops", "--jobs", 1)
    ran = cli("audit", *setting, "--at", "9,8")
    assert ran.code == 2
    assert "agent 1 is at 8, outside the space Stops" in ran.err
    assert not Path("results").exists()
