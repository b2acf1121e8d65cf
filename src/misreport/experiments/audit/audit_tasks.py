"""The tasks of an audit, as a worker runs them."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module

from misreport.errors import BadInput, MechanismFailed
from misreport.execution.blame import is_past_attacker
from misreport.execution.tasks import Result, TaskContext
from misreport.experiments.refutation.polishing import ATTACKS, RETRY
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.judge.statistical import FALSE_ALARM, share
from misreport.mechanisms.base import Mechanism, Setting
from misreport.mechanisms.metering import OutOfTime
from misreport.mechanisms.randomised.random_dictator import RandomDictator
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.results.storage.studies import study_to_json
from misreport.search import portfolio
from misreport.search.search import Search, Stop
from misreport.usercode.code import Code
from misreport.usercode.loading import located

_GRACE_SECONDS = 2.0
"""A candidate that reached the judge in time may be judged for this much longer."""


def attack(
    context: TaskContext,
    attacker: str | Code,
    budget: int,
    seed: int,
    index: int,
    avoid_ties: bool,
    study: bool,
    substantial: bool = False,
) -> Result:
    started = time.monotonic()
    function = portfolio.built_in(attacker) if isinstance(attacker, str) else context.load(attacker)
    context.mechanism.warm_up(context.scope.sizes[0])
    loading = time.monotonic() - started
    deadline = context.deadline + loading
    context.mechanism.begin(seed, deadline + _GRACE_SECONDS)
    scope = replace(context.scope, substantial=substantial)
    judge = Judge(context.mechanism, scope, seed, FALSE_ALARM * share(ATTACKS + index))
    search = Search(judge, seed, budget, deadline, avoid_ties=avoid_ties)
    with contextlib.suppress(OutOfTime):
        with contextlib.suppress(Stop, OutOfTime):
            _run(attacker, function, search)
        search.candidates.settle(0, extra=2)
    mechanism = context.mechanism
    result = {
        "attacker": attacker if isinstance(attacker, str) else attacker.name,
        "evaluations": search.evaluations,
        "deviations": search.deviations,
        "changed": search.changed,
        "closest": round(search.closest, 6),
        "undecided": judge.undecided,
        "cut": search.is_late,
        "waited": loading,
        "witness": next((found.to_json() for found in search.candidates.witnesses), None),
        "study": study and search.study and study_to_json(search.study),
        "calls": mechanism.calls,
        "failed": mechanism.failed_calls,
        "sampler": mechanism.sampler,
        "failure": mechanism.failure and mechanism.failure.to_json(),
    }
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


def retry(context: TaskContext, deviations: Sequence[Deviation], seed: int) -> Result:
    judge = Judge(context.mechanism, context.scope, seed, FALSE_ALARM * share(RETRY))
    tiny: Result = {}
    space = context.mechanism.space
    for tried, stored in enumerate(deviations, 1):
        truth, reports = (tuple(map(space.named, row)) for row in (stored.truth, stored.reports))
        if any(at is None for at in (*truth, *reports)):
            continue
        deviation = Deviation(truth, reports, stored.counts)
        if (witness := judge.confirm(deviation)) and not witness.is_tiny:
            return {"evaluations": 2 * tried, "deviations": tried, "witness": witness.to_json()}
        if witness and not tiny:
            tiny = {"witness": witness.to_json()}
    return {"evaluations": 2 * len(deviations), "deviations": len(deviations)} | tiny


def warm_up(context: TaskContext) -> Result:
    """Import and compile what the attackers need. A mechanism without a kernel is not called."""
    for module in ("optuna", "scipy.linalg"):
        import_module(module)
    stand_in = RandomDictator(Setting(space=context.mechanism.space))
    for mechanism in [stand_in, context.mechanism] if context.mechanism.has_kernel else [stand_in]:
        sizes = context.scope.sizes[:1]
        small = range(3, 4) if mechanism is stand_in else sizes if sizes[0] < 2000 else None
        if small:
            scope = replace(context.scope, property=Property.GSP, sizes=small, truth=None)
            names = portfolio.shares(mechanism, scope) if mechanism is stand_in else ["lattice"]
            for name in names:
                _rehearse(portfolio.built_in(name), mechanism, scope)
    if not context.mechanism.has_kernel:
        _rehearse(
            portfolio.built_in("lattice"),
            MechanismSpec("median").build(),
            Scope(Property.SP, range(3, 4)),
        )
    return {}


def _rehearse(attacker: Callable[[Search], None], mechanism: Mechanism, scope: Scope) -> None:
    budget = int(min(300, 8 + 1e7 / mechanism.effort(scope.sizes[0])))
    with contextlib.suppress(Stop):
        attacker(Search(Judge(mechanism, scope), 1, budget))
