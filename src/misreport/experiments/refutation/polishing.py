"""The tasks that simplify a witness or a failure, as a worker runs them."""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Any

from misreport.execution.tasks import Result, TaskContext
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.judge.seeds import held
from misreport.judge.shrinking.breaches import simplest_breach
from misreport.judge.shrinking.deviations import simplicity
from misreport.judge.shrinking.failures import simpler_profiles, smallest_failure
from misreport.judge.shrinking.witnesses import simplest
from misreport.judge.statistical import FALSE_ALARM, share
from misreport.judge.witness import Witness
from misreport.mechanisms.base import Mechanism
from misreport.search.axioms import with_fewer_agents
from misreport.search.goals.most_profitable import most_profitable, plausible
from misreport.search.goals.simpler_witness import search_again
from misreport.search.parties import fewest_liars
from misreport.usercode.calling.failures import Failed, Failure

# Each test of a sampler spends a share of one false-alarm rate: these two, then each attack.
RETRY, POLISH, ATTACKS = range(3)
_SECOND_SEARCHES = 3
_SMALL_SEEDS = 24


def scope_in(context: TaskContext) -> Scope:
    """With the user's predicate loaded, if the property is one."""
    code = dict(context.problem.subject.codes).get("property")
    return replace(context.scope, predicate=context.load(code)) if code else context.scope


def polish(
    context: TaskContext, raw: dict[str, Any], seed: int, seconds: float, index: int | None = None
) -> Result:
    """A substantial gain stays so. A second polish spends the false alarms of attack `index`."""
    false_alarm = FALSE_ALARM * share(POLISH if index is None else ATTACKS + index)
    found = Witness.read_in(context.mechanism.space, raw)
    scope = scope_in(context)
    substantial = replace(scope, substantial=True)
    scope = scope if found.is_tiny else substantial
    found = _with_small_seed(context.mechanism, scope, found, seconds / 4)
    with held(context.mechanism, found.seed) as mechanism:
        judge = Judge(mechanism, scope, seed, false_alarm)
        simple, best = _polished(judge, found, seed, seconds)
        if simple.is_tiny != best.is_tiny:
            judge.scope = substantial
            simple, best = _polished(judge, best if simple.is_tiny else simple, seed, seconds)
    return {"witness": simple.to_json(), "most_profitable": best.to_json()}


def _with_small_seed(mechanism: Mechanism, scope: Scope, found: Witness, seconds: float) -> Witness:
    with mechanism.within(seconds):
        for seed in range(min(found.seed or 0, _SMALL_SEEDS)):
            with held(mechanism, seed) as rule:
                if witness := Judge(rule, scope).confirm(found.deviation):
                    return witness
    return found


def _polished(judge: Judge, found: Witness, seed: int, seconds: float) -> tuple[Witness, Witness]:
    """The simplest witness and the most profitable."""
    if found.axiom:
        simple = simplest_breach(judge, found, seconds)
        if smaller := with_fewer_agents(judge, simple, seed, seconds / 4):
            simple = simplest_breach(judge, smaller, seconds / 2)
        return simple, simple
    keeps = partial(plausible, judge.mechanism)
    simple = fewest_liars(judge, simplest(judge, found, keeps, seconds), seconds / 2)
    for turn in range(_SECOND_SEARCHES):
        other = search_again(judge, simple, seed + turn, seconds / 8)
        if other is None:
            break
        other = simplest(judge, other, keeps, seconds / 2)
        simple = min(simple, other, key=lambda witness: simplicity(witness.deviation))
    best = most_profitable(judge, simple, found, seed, seconds)
    return min(simple, best, key=lambda witness: simplicity(witness.deviation)), best


def shrink_failure(context: TaskContext, failure: dict[str, Any], seconds: float) -> Result:
    smallest = smallest_failure(
        context.mechanism,
        Failure.read_in(context.mechanism.space, failure),
        context.scope.sizes,
        seconds,
    )
    return {"failure": smallest.to_json()}


def provoke(context: TaskContext, failure: dict[str, Any], seconds: float) -> Result:
    """Each hang or crash costs a worker, so go from the simplest input up and stop at the first."""
    candidates = simpler_profiles(
        Failure.read_in(context.mechanism.space, failure),
        context.scope,
        context.mechanism.space,
        seconds,
    )
    for profile in candidates:
        with contextlib.suppress(Failed):
            context.mechanism.repeated(profile, 1)
    return {}
