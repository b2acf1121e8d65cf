"""Which gains count, and which are tiny, under every kind of evidence."""

from fractions import Fraction

import pytest

from misreport.errors import BadInput
from misreport.judge.gains import parse_min_gain
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.adapter.mechanism import UserMechanism
from misreport.mechanisms.base import Setting
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.costs import parse_cost
from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.spaces import parse_space
from misreport.usercode.calling.conventions import CallConvention, Caller


def judged(rule, truth, reports, least=0, property="sp", cost="linear", space="line", given=False):
    setting = Setting(1, parse_cost(cost), parse_cost(cost), parse_space(space))
    caller = Caller(rule, "rule", {})
    mechanism = UserMechanism(caller, setting, CallConvention(sampler=caller.names("rng")))
    lie = Deviation.of(map(Fraction, truth.split()), map(Fraction, reports.split()))
    fixed = lie.truth if given else None
    scope = Scope(Property(property), range(1, 9), None, fixed, Fraction(least))
    return Judge(mechanism, scope).confirm(lie)


def mean(reports):
    return sum(reports) / len(reports)


def float_mean(reports):
    return sum(map(float, reports)) / len(reports)


def noisy_mean(reports, rng):
    return float_mean(reports) + rng.uniform(-0.01, 0.01)


@pytest.mark.parametrize(
    ("given", "read"), [(0.1, "1/10"), ("1e-6", "1/1000000"), ("1/100", "1/100"), (0, "0")]
)
def test_the_least_gain_is_read_exactly(given, read):
    assert parse_min_gain(given) == Fraction(read)


@pytest.mark.parametrize("given", [-1e-9, float("nan"), "inf", "some", "", True, "1:30", "1e200"])
def test_a_least_gain_that_is_no_size_is_refused(given):
    with pytest.raises(BadInput, match="min-gain must be a number from 0"):
        parse_min_gain(given)


@pytest.mark.parametrize(
    ("rule", "cost", "below", "gain", "evidence"),
    [
        (mean, "linear", "0.0999999999999", "0.1", "exact"),
        (mean, "sqrt", "0.07465", "0.07466", "certified"),
        (float_mean, "linear", "0.0999999", "0.1", "numerical"),
        (noisy_mean, "linear", "0.05", "0.1", "statistical"),
    ],
)
def test_a_gain_must_exceed_the_least(rule, cost, below, gain, evidence):
    witness = judged(rule, "0 1", "0 1.2", below, cost=cost)
    assert witness.evidence == evidence
    assert witness.gains[1] == pytest.approx(float(gain), rel=1e-3)
    assert judged(rule, "0 1", "0 1.2", gain, cost=cost) is None


@pytest.mark.parametrize("rule", [mean, float_mean])
def test_all_liars_must_pass_for_gsp_and_one_for_strong_gsp(rule):
    # The facility moves from 3 to 4.75, so the liars gain 1/4 and 7/4.
    lie = "0 0 4 8", "0 0 5 14"
    assert judged(rule, *lie, "0.2", "gsp")
    assert judged(rule, *lie, 1, "gsp") is None
    assert judged(rule, *lie, 1, "strong-gsp").gains[2:] == (0.25, 1.75)
    assert judged(rule, *lie, 1.75, "strong-gsp") is None
    # Here the first liar loses 1/4, which no least gain excuses.
    assert judged(rule, "0 0 4 8", "0 0 5 16", 1, "strong-gsp") is None


def test_the_larger_of_allowance_and_least_gain_applies():
    mechanism = MechanismSpec("equal-cost", cost="log", design_cost="log").build()
    allowance = mechanism.allowance()
    for least, floor in [(allowance / 2, allowance), (2 * allowance, 2 * allowance)]:
        judge = Judge(mechanism, Scope(Property.SP, range(2, 3), min_gain=least))
        assert judge.floor(Deviation.of([0, 1], [0, 2])) == floor > 0


def nudged(reports):
    return min(reports) + (max(reports) - min(reports)) / 10**9


@pytest.mark.parametrize(
    ("rule", "truth", "reports", "options", "tiny"),
    [
        (mean, "0 1", "0 2", {}, False),
        (mean, "0 4e-7", "0 8e-7", {"space": "interval:0,1e-6"}, False),
        (mean, "0 4e-7", "0 8e-7", {"given": True}, False),
        (mean, "1000000 1000000.5", "1000000 1000001", {"space": "interval:1e6,1000001"}, False),
        (mean, "0 1e-9", "0 2e-9", {}, True),
        (mean, "0 1e-9", "0 2e-9", {"cost": "sqrt"}, True),
        (mean, "0.5 0.500000001", "0.5 0.500000002", {"given": True}, True),
        (nudged, "0 1e12", "0 2e12", {}, True),
        (nudged, "0 1", "0 1e9", {}, True),
        (lambda reports: min(reports) + (max(reports) > 9999), "0 1", "0 10000", {}, False),
    ],
)
def test_tiny_is_measured_against_the_scale(rule, truth, reports, options, tiny):
    assert judged(rule, truth, reports, **options).is_tiny is tiny
