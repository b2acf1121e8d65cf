"""Batches of one-parameter lotteries against ball arithmetic, under laws that equalise nothing."""

from fractions import Fraction

import numpy as np
import pytest

from misreport.model.costs import parse_cost
from misreport.model.lotteries import Lottery
from misreport.spaces import parse_space
from misreport.spaces.line.sweeps.batch import Sweeps
from misreport.spaces.line.sweeps.batch_laws import NO_ATOMS, BatchLaw, at_ends
from misreport.spaces.line.sweeps.densities import Beta, Ramp, Uniform
from misreport.spaces.line.sweeps.exact import Law
from misreport.spaces.line.sweeps.integrals import Stretches, error, integrals

PAIRS = [
    ("sqrt", "1/2"),
    ("power:0.99", "1/200"),
    ("power:0.05", "1/3"),
    ("power:3", "1"),
    ("exponential:2", "1"),
    ("exponential:2", "1/4"),
    ("piecewise:3,1", "1/4"),
    ("radius:1", "1"),
    ("log", "1"),
]


def density(length, shape, mass=Fraction(1)):
    return Uniform(length, mass) if shape == 1 else Beta(length, mass, shape)


@pytest.mark.parametrize(("cost", "shape"), PAIRS)
@pytest.mark.parametrize("length", [2.0**-20, 3.0])
def test_integrals_are_within_their_stated_error(cost, shape, length):
    cost, shape = parse_cost(cost), Fraction(shape)
    shares = [(0, 1, at) for at in (0, 2.0**-60, 1e-9, 0.3, 0.5, 1, 1.001, -7, 2.0**50)]
    shares += [(0, 0.25, 0.1), (0.25, 0.75, -1), (0.6, 1, 1)]
    rows = length * np.array([(1, *each) for each in shares], float)
    fast = integrals(cost, shape, Stretches(*np.ascontiguousarray(rows.T)))
    ramps = [Ramp(*map(Fraction, (low, high, -at)), 1) for _, low, high, at in rows.tolist()]
    exact = [float(density(Fraction(length), shape).integral(cost, ramp)) for ramp in ramps]
    assert fast == pytest.approx(exact, rel=error(cost, shape), abs=0)


@pytest.mark.parametrize(("cost", "shape"), [PAIRS[0], PAIRS[4], PAIRS[6]])
@pytest.mark.parametrize("space", ["line", "circle:12"])
@pytest.mark.parametrize("mirrored", ["000", "010", "011"])
def test_a_point_pays_for_whichever_facility_is_nearest(cost, shape, space, mirrored):
    cost, shape, space = parse_cost(cost), Fraction(shape), parse_space(space)
    starts, length, flags = [1, 4, 9], Fraction(3), [flag == "1" for flag in mirrored]
    ends = ((Fraction(1, 8), Fraction(0)), (Fraction(1, 8), length))
    tracks = [(at + length, -1) if flag else (Fraction(at), 1) for at, flag in zip(starts, flags)]
    lottery = Lottery.along(Law(ends, density(length, shape, Fraction(3, 4))), tracks, space)
    points = [0, 1, 3.5, 4, 6.75, 8, 11.5]
    exact = [float(lottery.expected_cost(Fraction(at), cost, space)) for at in points]

    lengths = np.array([3.0])
    law = BatchLaw(lengths, at_ends(1 / 8, lengths), {shape: np.array([0.75])})
    batch = Sweeps(law, np.array([starts], float), np.array(flags), space)
    fast = batch.expected_costs(np.array([points]), cost, space)[0]
    assert fast == pytest.approx(exact, rel=error(cost, shape), abs=0)


def test_each_row_of_a_long_batch_has_its_own_law():
    cost, space, rng = parse_cost("sqrt"), parse_space("line"), np.random.default_rng(0)
    lengths, points = rng.random(30_000), rng.random((30_000, 3))
    flat = (lengths > 0.5) / 2

    def paid(rows):
        densities = {Fraction(1): flat[rows], Fraction(1, 4): 0.5 - flat[rows]}
        law = BatchLaw(lengths[rows], at_ends(0.25, lengths[rows]), densities)
        starts = np.zeros((len(law.lengths), 1))
        return Sweeps(law, starts, np.array([False]), space).expected_costs(
            points[rows], cost, space
        )

    assert paid(np.s_[:])[-20:] == pytest.approx(paid(np.s_[-20:]), rel=1e-15)


@pytest.mark.parametrize(("cost", "shape"), PAIRS)
def test_an_interval_of_no_length_is_one_facility(cost, shape):
    cost, space, points = parse_cost(cost), parse_space("line"), np.array([[2.0, 0, 7]])
    law = BatchLaw(np.zeros(1), NO_ATOMS, {Fraction(shape): np.ones(1)})
    batch = Sweeps(law, np.array([[2.0, np.inf]]), np.array([False, True]), space)
    assert batch.expected_costs(points, cost, space) == pytest.approx(cost(np.abs(points - 2)))
