"""The tasks of a comparison, as a worker runs them. Each takes a few profiles, one at a time."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.errors import DoesNotApply
from misreport.execution.tasks import Result, TaskContext
from misreport.experiments.ratio import rounding
from misreport.judge.approximation import optimum, searched_note
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.judge.shrinking.witnesses import as_profitable
from misreport.judge.witness import Witness
from misreport.mechanisms import registry
from misreport.mechanisms.base import Mechanism, Setting
from misreport.mechanisms.metering import OutOfTime
from misreport.model.locations import Location
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.numerals import settled
from misreport.numeric.reals import Undecided
from misreport.search.goals.best_lies import best_lies
from misreport.search.goals.best_responses import best_responses
from misreport.search.search import Search
from misreport.usercode.calling.failures import Failed

OBJECTIVES = (Objective.SOCIAL, Objective.MAX)
"""Those that a comparison has columns for. Lists of optima and of ratios are in this order."""
_GRACE_SECONDS = 2.0
_DRAWS = 500
"""For a sampler's costs on one profile. The mean over profiles averages their error further."""
_MOST_DRAWS_TO_CONFIRM = 8000
_MOST_CYCLE_STATES = 12
_ROUNDING = 2.0**-40
"""In floats, a distance below this share of the locations may be rounding, and gives no ratio."""
_SAME_PROFIT = 1e-9
"""A rounder lie may lose this share of the profit, which is below the digits of the table."""


@dataclass(frozen=True)
class SampledProfile:
    """A profile of the sample, with what earlier tasks have learnt about it."""

    index: int
    truth: tuple[Location, ...]
    seed: int
    known: Result


Step = Callable[[SampledProfile, Search, Judge], Result]
"""What is done on one profile. It returns what it has learnt."""


def each(
    context: TaskContext, step: Step, cases: Sequence[SampledProfile], budget: int, alarm: float
) -> Result:
    """What `step` learns about each case. `alarm` is one case's share of the false-alarm rate."""
    result: Result = {"learnt": [], "evaluations": 0}
    mechanism = context.mechanism
    for case in cases:
        mechanism.begin(case.seed, context.deadline + _GRACE_SECONDS)
        judge = Judge(mechanism, replace(context.scope, truth=case.truth), case.seed, alarm)
        judge.sampling.most_samples = _MOST_DRAWS_TO_CONFIRM
        search = Search(judge, case.seed, budget, context.deadline)
        learnt, late = None, time.monotonic() > context.deadline
        try:
            learnt = None if late else step(case, search, judge)
        except OutOfTime:
            late = True
        except Failed as error:
            result.setdefault("failure", error.failure.to_json())
        except DoesNotApply as error:
            result.setdefault("trouble", str(error))
        except (Undecided, OverflowError):
            result.setdefault("trouble", "Its costs could not be computed. Rescale the locations.")
        result["evaluations"] += search.evaluations
        if mechanism.failure:
            result.setdefault("failure", mechanism.failure.to_json())
        if late or search.is_late:
            return result | {"cut": True}
        if learnt is not None:
            result["learnt"].append([case.index, learnt])
    return result


def lie(case: SampledProfile, search: Search, judge: Judge) -> Result:
    """Costs under the truth, and any lie that is smaller or more profitable than those known."""
    mechanism, known, learnt = search.mechanism, case.known, Result()
    if "truthful" not in known:
        notes: list[str] = []
        best = [_optimum(mechanism, objective, case.truth, notes) for objective in OBJECTIVES]
        paid, ratios = _ratios(mechanism, case, case.truth, best)
        known = learnt = {"optima": best, "truthful": ratios, "gini": _gini(paid)}
        learnt |= {"notes": notes} if notes else {}
    rows = search.budget // mechanism.calls_each
    found = best_lies(search, judge, rows, known.get("liars"), known.get("gain", 0.0))
    if not found:
        return learnt
    smallest = min(found, key=lambda witness: len(witness.coalition))
    if len(smallest.coalition) < known.get("liars", math.inf):
        learnt["liars"] = len(smallest.coalition)
        learnt["opening"] = mechanism.space.encode(smallest.reports).tolist()
    richest: Witness = max(found, key=lambda witness: witness.profit)
    if float(richest.profit) > known.get("gain", -1):
        learnt["gain"], learnt["witness"] = float(richest.profit), richest.to_json()
        learnt["after_lie"] = _ratios(mechanism, case, richest.reports, known["optima"])[1]
    learnt["evidence"] = [*known.get("evidence", ()), *(w.evidence.value for w in found)]
    return learnt


def tidy(context: TaskContext, raw: Result, seconds: float) -> Result:
    """Rounder lies that gain the same up to rounding, so that the table's figure still holds."""
    witness = Witness.read_in(context.mechanism.space, raw)
    judge = Judge(context.mechanism, replace(context.scope, truth=witness.truth))
    return {"witness": as_profitable(judge, witness, seconds, slack=_SAME_PROFIT).to_json()}


def play(case: SampledProfile, search: Search, judge: Judge) -> Result:
    """Where best responses lead from a confirmed lie by one agent."""
    played = best_responses(search, floats(case.known["opening"]))
    space = search.mechanism.space
    exact = dict(zip(space.decode(space.encode(case.truth)), case.truth))
    states = played.states[:: math.ceil(len(played.states) / _MOST_CYCLE_STATES)]
    ratios = []
    for state in states:
        both = zip(space.decode(state), space.meant(state))
        reports = [exact.get(at, space.clamped(space.wrap(meant))) for at, meant in both]
        ratios.append(_ratios(search.mechanism, case, reports, case.known["optima"])[1])
    means = [None if None in column else sum(column) / len(column) for column in zip(*ratios)]
    return {"ending": played.ending, "after_dynamics": means}


def _optimum(
    mechanism: Mechanism, objective: Objective, truth: Sequence[Location], notes: list[str]
) -> float | None:
    """It adds to `notes` if it was only searched for."""
    with contextlib.suppress(DoesNotApply):
        best = optimum(mechanism, objective, Profile.of(truth))
        notes += [searched_note(objective, best.searched)] if best.searched else []
        return float(settled(best.value))
    return None


def _ratios(
    mechanism: Mechanism, case: SampledProfile, reports: Sequence[Location], optima: list[Any]
) -> tuple[Floats, list[float | None]]:
    """Each agent's expected cost under these reports, and each objective's ratio.

    They come from the definition, like the judge's gains: a kernel may break a tie another way.
    """
    model, truth, rounded = mechanism.game, Profile.of(case.truth), True
    if mechanism.sampler:
        draws = mechanism.repeated(Profile.of(reports), _DRAWS, case.seed)
        if mechanism.failure and np.isnan(draws.probabilities).any():
            raise Failed(mechanism.failure)
        rows = np.repeat(model.space.encode(truth)[None], _DRAWS, axis=0)
        paid = model.preferences.batch_costs(draws, rows).mean(axis=0).tolist()
        values = [float(each.of_batch(model, rows, draws).mean()) for each in OBJECTIVES]
    else:
        evaluated = mechanism.read(Profile.of(reports))
        lottery, rounded = evaluated.lottery, evaluated.rounded
        paid = list(map(settled, model.expected_costs(case.truth, lottery)))
        values = [float(settled(each.of(model, truth, lottery, paid))) for each in OBJECTIVES]
    is_free = min(values) <= (rounding(mechanism, truth, _ROUNDING) if rounded else 0)
    over_zero = 1.0 if is_free else math.inf
    # A mechanism that beats an optimum found by search is itself the best known.
    return floats(paid), [
        None if least is None else max(value / least, 1.0) if least else over_zero
        for value, least in zip(values, optima)
    ]


def _gini(costs: Floats) -> float | None:
    """Half the mean difference of two agents' costs, over the mean. None if a cost is negative."""
    n, total = len(costs), costs.sum()
    spread = (2 * np.arange(n) + 1 - n) @ np.sort(costs)
    return None if costs.min() < 0 else abs(round(float(spread / (n * total)), 9)) if total else 0.0


def warm_up(context: TaskContext) -> Result:
    """Compile what the search needs. A user's function is not called for this."""
    mechanism, space, n = context.mechanism, context.mechanism.space, context.scope.sizes[0]
    with contextlib.suppress(DoesNotApply):
        if not mechanism.has_kernel:
            mechanism, n = registry.build("random-dictator", Setting(space=space), {}), 3
        step = Fraction(min(1, space.length)) / (n + 1) ** 2
        truth = tuple(space.along(step * i * i) for i in range(n))
        judge = Judge(mechanism, Scope(Property.GSP, range(n, n + 1), truth=truth))
        best_lies(Search(judge, 0, 12), judge, 12, fewest=1, profit=math.inf)
    return {}
