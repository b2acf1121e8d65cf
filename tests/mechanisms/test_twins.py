"""A twin falls to the very code under which its original survives."""

import tomllib
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import misreport
from misreport.mechanisms import twins
from misreport.mechanisms.all_but_one.pick_the_loser import PickTheLoser
from misreport.mechanisms.base import Mechanism, Setting
from misreport.mechanisms.equalizing.equal_cost import EqualCost
from misreport.mechanisms.equalizing.equalizers.power import BetaLaw
from misreport.mechanisms.equalizing.equalizers.simple import Ends
from misreport.model.costs import parse_cost
from misreport.spaces.line.sweeps.batch_laws import regular
from misreport.spaces.line.sweeps.exact import Law

CAMPAIGN = tomllib.loads((Path(__file__).parents[2] / "experiments/twins.toml").read_text("utf-8"))


def each(value):
    return value if isinstance(value, list) else [value]


AUDITS = [
    pytest.param(table | {"mechanism": name}, id=name.rpartition(":")[2])
    for table in CAMPAIGN["audit"]
    for name in each(table["mechanism"])
]


def test_the_campaign_leaves_out_no_twin():
    tables = CAMPAIGN["audit"] + CAMPAIGN["ratio"]
    named = {name.rpartition(":")[2] for table in tables for name in each(table["mechanism"])}
    assert named == set(twins.__all__)


@pytest.mark.parametrize("table", AUDITS)
def test_every_twin_is_refuted(table):
    options = {key: each(value)[0] for key, value in table.items() if key != "name"}
    verdict = misreport.audit(**options, budget=CAMPAIGN["budget"], seed=1, jobs=1)
    assert verdict.verdict == "refuted" and verdict.witness.evidence in ("exact", "certified")


@pytest.mark.parametrize("name", twins.__all__)
def test_a_twin_is_priced_by_the_code_of_its_original(name):
    twin = getattr(twins, name)
    original = EqualCost if issubclass(twin, EqualCost) else PickTheLoser
    assert twin.outcomes is original.outcomes
    assert twin.expected_costs is original.expected_costs is Mechanism.expected_costs


def test_the_kernel_reads_a_law_that_is_given_as_a_table():
    class AlwaysLeft(Ends):
        def law(self, length):
            return Law(((Fraction(1), 0 * length),))

        def batch_law(self, lengths):
            return regular(np.ones(1), np.zeros((len(lengths), 1)))

    mechanism, rows = EqualCost(Setting(1)), np.array([[0.0, 1, 4]])
    mechanism.equalizer = AlwaysLeft(mechanism.cost)
    assert mechanism.expected_costs(rows, rows).tolist() == [[0, 1, 4]]


def test_a_density_that_is_unpacked_into_atoms_makes_the_kernel_coarse():
    class Unpacked(BetaLaw):
        def batch_law(self, lengths):
            owners, probabilities, offsets = super().batch_law(lengths)
            return owners, probabilities, offsets

    cost, rows = parse_cost("sqrt"), np.array([[0.0, 0.3, 1]])
    fine, coarse = EqualCost(Setting(1, cost, cost)), EqualCost(Setting(1, cost, cost))
    coarse.equalizer = Unpacked(cost)
    errors = coarse.expected_costs(rows, rows) / fine.expected_costs(rows, rows) - 1
    assert fine.tolerance < 1e-12 < np.abs(errors).max() < coarse.tolerance
