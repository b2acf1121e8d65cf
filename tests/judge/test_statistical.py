"""Samples confirm a real gain, and raise a false alarm no more often than stated."""

import itertools
import random

import pytest

from misreport.experiments.audit.caveats import sampler_note
from misreport.judge import statistical
from misreport.judge.problem import Problem
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.properties import Property


@pytest.fixture
def short_watch(monkeypatch):
    monkeypatch.setattr(statistical, "_TAIL_DRAWS", 20_000)
    monkeypatch.setattr(statistical, "_TAIL_SECONDS", 60)


def ends_and_middle(end):
    def rule(reports, rng):
        lo, hi, u = min(reports), max(reports), rng.random()
        return lo if u < end else hi if u < 2 * end else (lo + hi) / 2

    return rule


def test_a_lie_that_saves_a_tenth_is_confirmed(confirm, short_watch):
    witness = confirm(ends_and_middle(0.225), [0, 1], [0, 2])
    assert witness.evidence == "statistical"
    assert float(witness.gains[1] / witness.truthful_costs[1]) == pytest.approx(0.1, abs=0.05)
    assert 1000 < witness.samples < 30_000


def test_an_unseedable_source_is_confirmed_too(confirm, short_watch):
    system = random.SystemRandom()
    # Naming `rng` marks it as a sampler, as trying it out would in an audit.
    witness = confirm(lambda r, rng: ends_and_middle(0.05)(r, system), [0, 1], [0, 2])
    assert witness.evidence == "statistical"


def test_ties_raise_few_alarms_even_at_a_loose_level(confirm, short_watch, monkeypatch):
    monkeypatch.setattr(statistical, "MOST_SAMPLES", 300)
    rule = ends_and_middle(0.25)
    alarms = [confirm(rule, [0, 1], [0, 2], seed=seed, false_alarm=0.1) for seed in range(40)]
    assert sum(map(bool, alarms)) <= 2


def test_a_rare_costly_draw_is_waited_for(confirm, short_watch, monkeypatch):
    monkeypatch.setattr(statistical, "MOST_SAMPLES", 2000)

    def rule(reports, rng):
        lo, hi = min(reports), max(reports)
        return hi + 1000 * (hi - lo) if rng.random() < 1 / 1000 else (lo + hi) / 2

    assert not any(confirm(rule, [0, 1], [0, 2], seed=seed) for seed in range(3))


@pytest.mark.parametrize("reign", [1, 3, 500])
def test_state_kept_between_calls_favours_neither_profile(reign, confirm, monkeypatch):
    monkeypatch.setattr(statistical, "MOST_SAMPLES", 2000)
    calls = itertools.count()

    def rule(reports, rng):
        return reports[next(calls) // reign % 2]

    assert confirm(rule, [0, 1], [0, 1.001]) is None


def test_a_draw_too_rare_to_see_still_forbids_claiming_a_tie(confirm, monkeypatch):
    monkeypatch.setattr(statistical, "MOST_SAMPLES", 2000)

    def ends(reports):
        return [(0.5, [min(reports)]), (0.5, [max(reports)])]

    def nearly(reports):
        return min(reports) if random.random() < 1e-9 else ends(reports)

    assert confirm(ends, [0, 1, 2], [1, 1, 1], "strong-gsp")
    assert confirm(nearly, [0, 1, 2], [1, 1, 1], "strong-gsp") is None


def test_the_note_says_what_samples_cannot_show():
    note = sampler_note(Problem(MechanismSpec("rule"), Property.STRONG_GSP), 100_000)
    assert "1e-06" in note and "could detect" in note and "cannot show the tie" in note
