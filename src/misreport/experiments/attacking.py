"""The tasks of an audit, as a worker runs them."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from misreport.attacks import team
from misreport.attacks.parties import fewest_liars
from misreport.attacks.profit import most_profitable, plausible
from misreport.attacks.search import Search, Stop
from misreport.attacks.simpler import search_again
from misreport.errors import BadInput, MechanismFailed
from misreport.experiments.blame import is_past_attacker
from misreport.experiments.tasks import Bench, Result
from misreport.judge.judge import Judge
from misreport.judge.polish import simpler_profiles, simplest, smallest_failure
from misreport.judge.scope import Scope
from misreport.judge.shrink import simplicity
from misreport.judge.statistical import FALSE_ALARM, share
from misreport.judge.witness import Witness
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.subject import Subject
from misreport.mechanisms.users.adapter import OutOfTime
from misreport.mechanisms.users.failures import Failed, Failure
from misreport.mechanisms.users.probe import first_call
from misreport.model.code import Code
from misreport.model.loading import located
from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.results.studies import study_to_json

# Each test of a sampler spends a share of one false-alarm rate: these two, then each attack.
_RETRY, _POLISH, _ATTACKS = range(3)
_SECOND_SEARCHES = 3
_GRACE_SECONDS = 2.0
"""A nominee that reached the judge in time may be heard for this much longer."""


def attack(
    bench: Bench,
    attacker: str | Code,
    budget: int,
    seed: int,
    index: int,
    avoid_ties: bool,
    study: bool,
    substantial: bool = False,
) -> Result:
    started = time.monotonic()
    function = team.built_in(attacker) if isinstance(attacker, str) else bench.load(attacker)
    if bench.user:
        first_call(bench.user, bench.scope.sizes[0])
    loading = time.monotonic() - started
    deadline = bench.deadline + loading
    if bench.user:
        bench.user.begin(seed, deadline + _GRACE_SECONDS)
    scope = replace(bench.scope, substantial=substantial)
    judge = Judge(bench.mechanism, scope, seed, FALSE_ALARM * share(_ATTACKS + index))
    search = Search(judge, seed, budget, deadline, avoid_ties=avoid_ties)
    with contextlib.suppress(OutOfTime):
        with contextlib.suppress(Stop, OutOfTime):
            _run(attacker, function, search)
        search.nominations.settle(0, extra=2)
    result = {
        "attacker": attacker if isinstance(attacker, str) else attacker.name,
        "evaluations": search.evaluations,
        "deviations": search.deviations,
        "changed": search.changed,
        "closest": round(search.closest, 6),
        "undecided": judge.undecided,
        "cut": search.is_late,
        "waited": loading,
        "witness": next((found.to_json() for found in search.nominations.witnesses), None),
        "study": study and search.study and study_to_json(search.study),
    }
    if user := bench.user:
        result |= {"calls": user.calls, "failed": user.failed_calls, "sampler": user.sampler}
        result["failure"] = user.failure and user.failure.to_json()
    return {key: value for key, value in result.items() if value or key == "closest"}


def _run(attacker: str | Code, function: Callable[[Search], None], search: Search) -> None:
    if isinstance(attacker, str):
        return function(search)
    try:
        function(search)
    except (BadInput, MechanismFailed, OutOfTime):
        raise
    except (Exception, SystemExit) as error:
        if is_past_attacker(error):
            raise
        raise BadInput(f"The attacker {attacker.name!r} failed: {located(error)}.") from None
    return None


def retry(bench: Bench, deviations: Sequence[Deviation], seed: int) -> Result:
    judge = Judge(bench.mechanism, bench.scope, seed, FALSE_ALARM * share(_RETRY))
    tiny: Result = {}
    for tried, deviation in enumerate(deviations, 1):
        if (witness := judge.confirm(deviation)) and not witness.is_tiny:
            return {"evaluations": 2 * tried, "deviations": tried, "witness": witness.to_json()}
        if witness and not tiny:
            tiny = {"witness": witness.to_json()}
    return {"evaluations": 2 * len(deviations), "deviations": len(deviations)} | tiny


def polish(
    bench: Bench, raw: dict[str, Any], seed: int, seconds: float, index: int | None = None
) -> Result:
    """A substantial gain stays so. A second polish spends the false alarms of attack `index`."""
    false_alarm = FALSE_ALARM * share(_POLISH if index is None else _ATTACKS + index)
    found = Witness.from_json(raw)
    substantial = replace(bench.scope, substantial=True)
    judge = Judge(bench.mechanism, bench.scope if found.is_tiny else substantial, seed, false_alarm)
    simple, best = _polished(judge, found, seed, seconds)
    if simple.is_tiny != best.is_tiny:
        judge.scope = substantial
        simple, best = _polished(judge, best if simple.is_tiny else simple, seed, seconds)
    return {"witness": simple.to_json(), "most_profitable": best.to_json()}


def _polished(judge: Judge, found: Witness, seed: int, seconds: float) -> tuple[Witness, Witness]:
    """The simplest witness and the most profitable."""
    keeps = partial(plausible, judge.mechanism)
    simple = fewest_liars(judge, simplest(judge, found, keeps, seconds), seconds / 2)
    for turn in range(_SECOND_SEARCHES):
        other = search_again(judge, simple, seed + turn, seconds / 8)
        if other is None:
            break
        other = simplest(judge, other, keeps, seconds / 2)
        simple = min(simple, other, key=lambda witness: simplicity(witness.deviation))
    return simple, most_profitable(judge, simple, found, seed, seconds)


def shrink_failure(bench: Bench, failure: dict[str, Any], seconds: float) -> Result:
    assert bench.user
    smallest = smallest_failure(bench.user, Failure.from_json(failure), bench.scope.sizes, seconds)
    return {"failure": smallest.to_json()}


def provoke(bench: Bench, failure: dict[str, Any], seconds: float) -> Result:
    """Each hang or crash costs a worker, so go from the simplest input up and stop at the first."""
    assert bench.user
    candidates = simpler_profiles(
        Failure.from_json(failure), bench.scope, bench.user.space, seconds
    )
    for profile in candidates:
        with contextlib.suppress(Failed):
            bench.user.repeated(profile, 1)
    return {}


def warm_up(bench: Bench) -> Result:
    """Import and compile what the attackers need. A user's function is not called for this."""
    for module in ("optuna", "scipy.linalg"):
        import_module(module)
    stand_in = Subject("random-dictator", space=bench.problem.subject.space).build()
    for mechanism in [stand_in] if bench.user else [stand_in, bench.mechanism]:
        sizes = bench.scope.sizes[:1]
        small = range(3, 4) if mechanism is stand_in else sizes if sizes[0] < 2000 else None
        if small:
            scope = replace(bench.scope, property=Property.GSP, sizes=small, truth=None)
            names = team.shares(mechanism, scope) if mechanism is stand_in else ["lattice"]
            for name in names:
                _rehearse(team.built_in(name), mechanism, scope)
    if bench.user:
        _rehearse(
            team.built_in("lattice"), Subject("median").build(), Scope(Property.SP, range(3, 4))
        )
    return {}


def _rehearse(attacker: Callable[[Search], None], mechanism: Mechanism, scope: Scope) -> None:
    budget = int(min(300, 8 + 1e7 / mechanism.effort(scope.sizes[0])))
    with contextlib.suppress(Stop):
        attacker(Search(Judge(mechanism, scope), 1, budget))
