"""Audits of functions whose flaws, failures or costs depend on the number of agents."""

import contextlib
from fractions import Fraction

import numpy as np
import pytest

import misreport
from misreport.attacks import transfer
from misreport.experiments.audit.caveats import sizes_notes
from misreport.experiments.budget import with_extras, within
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.judge.shrinking.witnesses import simplest
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.properties import Property
from misreport.search import portfolio
from misreport.search.other_sizes import weighted
from misreport.search.search import Search, Stop
from misreport.search.sizing import largest_crowd, plain_sizes
from misreport.search.tried import TriedSizes


def median(reports):
    return sorted(reports)[len(reports) // 2]


def averaged(reports):
    middle = len(reports) // 2
    return sum(sorted(reports)[middle : middle + 2]) / 2


def panel(reports):
    return averaged(reports) if len(reports) >= 25 else median(reports)


def assembly(reports, quorum=700):
    return averaged(reports) if len(reports) >= quorum else median(reports)


def window(reports):
    middle, reach = len(reports) // 2, int(0.02 * len(reports))
    return sum(sorted(reports)[middle - reach : middle + reach + 1]) / (2 * reach + 1)


def by_digits(reports):
    return averaged(reports) if len(str(len(reports))) > len("ab") else median(reports)


def eastward(points):
    xs, ys = zip(*points)
    return panel(xs), median(ys)


def small_room(reports):
    if len(reports) > 20:
        raise ValueError("the room is full")
    return median(reports)


def triple_loop(reports):
    for _ in ((a, b, c) for a in reports for b in reports for c in reports):
        pass
    return median(reports)


def proportional(reports, k):
    lottery = {(): Fraction(1)}
    for _ in range(k):
        following = {}
        for opened, chance in lottery.items():
            pulls = [min((abs(x - y) for y in opened), default=1) for x in reports]
            pulls = pulls if any(pulls) else [1] * len(reports)
            whole = sum(pulls)
            for x, pull in zip(reports, pulls):
                if pull:
                    key = tuple(sorted({*opened, x}))
                    following[key] = following.get(key, 0) + chance * pull / whole
        lottery = following
    return [(chance, list(opened)) for opened, chance in lottery.items()]


@pytest.fixture(autouse=True)
def without_workers(monkeypatch):
    monkeypatch.setattr("misreport.execution.tasks.Task.needs_worker", False)


def probed(function, sizes, **setting):
    return MechanismSpec.of(function, **setting).build(lambda _: function).probed(sizes)[0]


def attacked(name, mechanism, sizes, budget, claim=Property.SP):
    search = Search(Judge(mechanism, Scope(claim, sizes)), 1, budget)
    with contextlib.suppress(Stop):
        portfolio.built_in(name)(search)
    return search


@pytest.mark.parametrize(
    ("function", "setting", "fewest"),
    [(window, {}, 50), (by_digits, {}, 100), (eastward, {"space": "plane"}, 25)],
)
def test_a_flaw_that_needs_many_agents_is_found(function, setting, fewest):
    sizes = range(17, 20_001)
    (found,) = attacked(
        "sizes", probed(function, None, **setting), sizes, 3000
    ).candidates.witnesses
    assert found.deviation.n >= fewest


def test_a_long_witness_is_shrunk_to_its_threshold_and_a_few_crowds():
    search = attacked("sizes", probed(assembly, None), range(17, 20_001), 6000)
    simple = simplest(search.candidates.judge, *search.candidates.witnesses)
    assert simple.deviation.n == 700 and len(simple.truth) <= 4


def test_constants_suggest_sizes_within_the_range():
    assert {3333, 3334, 5000} <= weighted(range(17, 20_001), [3333, 0.0002]).keys()
    assert max(weighted(range(4, 301), [3333, 0.0002])) == 300


def test_a_default_audit_goes_past_its_usual_sizes_and_a_given_range_does_not():
    found, kept = (misreport.audit(panel, n=n, budget=16_000, jobs=1) for n in (None, "2-24"))
    assert len(found.witness.truth) == 25 and 25 in found.problem.sizes
    assert "--n" not in found.command
    assert kept.verdict == "survived"


def test_failing_on_sizes_that_nobody_asked_for_is_only_noted():
    usual, asked = (misreport.audit(small_room, n=n, budget=5000, jobs=1) for n in (None, "2-30"))
    assert (usual.verdict, asked.verdict) == ("survived", "inconclusive")
    assert any("the room is full" in note for note in usual.notes)
    assert int(usual.searched_n.replace("-", ",").split(",")[-1]) <= 20


def test_a_verdict_says_which_sizes_were_searched():
    assert sizes_notes(range(2, 5), TriedSizes({2, 3, 4})) == []
    (partly,) = sizes_notes(range(2, 1001), TriedSizes({2, 3, 4, 40}, (5, 900)))
    assert "n = 2-4, 40;" in partly and "from 5 to 900" in partly


def test_extra_tasks_come_late_and_keep_to_the_budget():
    tasks = list(within(with_extras([("usual", 1000)] * 20), 20_000))
    assert [name for name, _ in tasks].index(None) == 4
    assert 19_990 < sum(evaluations for _, evaluations in tasks) <= 20_000


def test_a_cubic_function_is_searched_where_it_is_cheap_and_given_time_where_it_is_not():
    sizes = range(4, 1001)
    cubic, linear = (probed(function, sizes) for function in (triple_loop, median))
    assert cubic.growth.apart.counted == probed(triple_loop, sizes).growth.apart.counted
    assert 6 < cubic.work(1000) / cubic.work(500) < 9
    assert largest_crowd(cubic, sizes) < 50 and largest_crowd(linear, sizes) == 1000
    assert max(plain_sizes(cubic, sizes)) < 30 < max(plain_sizes(linear, sizes))
    cubic.expect(400, 400)
    assert cubic.patience(400) > 60


def test_an_endless_loop_at_one_size_ends_the_measurement_and_is_still_tried():
    def stuck(reports):
        while len(reports) > 100:
            reports = reports[:]
        return median(reports)

    mechanism = probed(stuck, range(4, 1001))
    assert 32 < mechanism.growth.apart.most <= 100
    assert mechanism.work(1000) < 2e7


def test_work_on_arrays_is_measured_by_its_memory():
    def all_pairs(reports):
        return reports[int(np.abs(np.subtract.outer(reports, reports)).sum(axis=1).argmin())]

    assert probed(all_pairs, range(4, 1001)).work(1000) > 4e6


def test_a_plain_proportional_falls_to_a_crowd_that_its_twin_nominates(monkeypatch):
    monkeypatch.setattr(transfer, "_PATIENCE", 0)
    sizes = range(4, 601)
    search = attacked("transfer", probed(proportional, sizes, k=3), sizes, 2000)
    (found,) = search.candidates.witnesses
    assert found.evidence == "exact" and found.deviation.n > 100
    assert search.evaluations < 10


def test_a_twin_that_is_alike_only_on_few_agents_accuses_nobody(monkeypatch):
    def cautious(reports, k):
        return proportional(reports, k) if len(reports) < 12 else reports[:1]

    monkeypatch.setattr(transfer, "_PATIENCE", 0)
    sizes = range(4, 601)
    search = attacked("transfer", probed(cautious, sizes, k=3), sizes, 2000)
    assert search.deviations == 1 and not search.candidates.witnesses
