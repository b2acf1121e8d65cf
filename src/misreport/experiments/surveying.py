"""The tasks of a comparison, as a worker runs them. Each takes a few profiles, one at a time."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from misreport.attacks.best_lies import best_lies
from misreport.attacks.dynamics import best_responses
from misreport.attacks.search import Search
from misreport.errors import DoesNotApply
from misreport.experiments.tasks import Bench, Result
from misreport.judge.judge import Judge
from misreport.judge.objectives import objective_value, optimum
from misreport.judge.polish import as_profitable
from misreport.judge.scope import Scope
from misreport.judge.witness import Witness
from misreport.mechanisms.subject import Subject
from misreport.mechanisms.users.adapter import OutOfTime
from misreport.mechanisms.users.failures import Failed
from misreport.model.compiled import Floats, floats
from misreport.model.numerals import intended, settled
from misreport.model.optima import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.model.reals import Number, Undecided

_GRACE_SECONDS = 2.0
_DRAWS = 500
"""For a sampler's costs on one profile. The mean over profiles averages their error further."""
_MOST_DRAWS_TO_CONFIRM = 8000
_MOST_CYCLE_STATES = 12


@dataclass(frozen=True)
class Case:
    """A profile of the sample, with what earlier tasks have learnt about it."""

    index: int
    truth: tuple[Fraction, ...]
    seed: int
    known: Result


def each(
    bench: Bench, step: Callable[..., Result], cases: Sequence[Case], budget: int, alarm: float
) -> Result:
    """What `step` learns about each case. `alarm` is one case's share of the false-alarm rate."""
    result: Result = {"learnt": [], "evaluations": 0}
    user = bench.user
    for case in cases:
        if user:
            user.begin(case.seed, bench.deadline + _GRACE_SECONDS)
        judge = Judge(bench.mechanism, replace(bench.scope, truth=case.truth), case.seed, alarm)
        judge.sampling.most_samples = _MOST_DRAWS_TO_CONFIRM
        search = Search(judge, case.seed, budget, bench.deadline)
        learnt, late = None, time.monotonic() > bench.deadline
        try:
            learnt = None if late else step(bench, case, search, judge)
        except OutOfTime:
            late = True
        except Failed as error:
            result.setdefault("failure", error.failure.to_json())
        except DoesNotApply as error:
            result.setdefault("trouble", str(error))
        except (Undecided, OverflowError):
            result.setdefault("trouble", "Its costs could not be computed. Rescale the locations.")
        result["evaluations"] += search.evaluations
        if user and user.failure:
            result.setdefault("failure", user.failure.to_json())
        if late or search.is_late:
            return result | {"cut": True}
        if learnt is not None:
            result["learnt"].append([case.index, learnt])
    return result


def lie(bench: Bench, case: Case, search: Search, judge: Judge) -> Result:
    """Costs under the truth, and any lie that is smaller or more profitable than those known."""
    known, learnt = case.known, Result()
    if "truthful" not in known:
        best = _optima(bench, case.truth)
        paid, ratios = _ratios(bench, case, case.truth, best)
        known = learnt = {"optima": best, "truthful": ratios, "gini": _gini(paid)}
    user = bench.user
    rows = search.budget // (user.samples if user and user.sampler else 1)
    found = best_lies(search, judge, rows, known.get("liars"), known.get("gain", 0.0))
    if not found:
        return learnt
    smallest = min(found, key=lambda witness: len(witness.coalition))
    if len(smallest.coalition) < known.get("liars", math.inf):
        learnt["liars"] = len(smallest.coalition)
        learnt["opening"] = [float(at) for at in smallest.reports]
    richest: Witness = max(found, key=lambda witness: witness.profit)
    if float(richest.profit) > known.get("gain", -1):
        learnt["gain"], learnt["witness"] = float(richest.profit), richest.to_json()
        learnt["after_lie"] = _ratios(bench, case, richest.reports, known["optima"])[1]
    learnt["evidence"] = [*known.get("evidence", ()), *(w.evidence.value for w in found)]
    return learnt


def tidy(bench: Bench, raw: Result, seconds: float) -> Result:
    """Rounder lies that gain the same up to rounding, so that the table's figure still holds."""
    witness = Witness.from_json(raw)
    judge = Judge(bench.mechanism, replace(bench.scope, truth=witness.truth))
    return {"witness": as_profitable(judge, witness, seconds, slack=1e-9).to_json()}


def play(bench: Bench, case: Case, search: Search, judge: Judge) -> Result:
    """Where best responses lead from a confirmed lie by one agent."""
    played = best_responses(search, floats(case.known["opening"]))
    exact = {float(at): at for at in case.truth}
    states = played.states[:: math.ceil(len(played.states) / _MOST_CYCLE_STATES)]
    ratios = []
    for state in states:
        reports = [exact[x] if x in exact else _placed(bench, x) for x in state.tolist()]
        ratios.append(_ratios(bench, case, reports, case.known["optima"])[1])
    means = [None if None in column else sum(column) / len(column) for column in zip(*ratios)]
    return {"ending": played.ending, "after_dynamics": means}


def _placed(bench: Bench, location: float) -> Fraction:
    """The end of an interval may round to a float just outside it."""
    space = bench.mechanism.space
    at = space.wrap(intended(location))
    return at if at in space else space.lo if at < space.lo else space.hi


def _optima(bench: Bench, truth: tuple[Fraction, ...]) -> list[float | None]:
    least: dict[Objective, float | None] = dict.fromkeys(Objective)
    for objective in Objective:
        with contextlib.suppress(DoesNotApply):
            least[objective] = _float(optimum(bench.mechanism, objective, Profile.of(truth)).value)
    return [least[Objective.SOCIAL], least[Objective.MAX]]


def _ratios(
    bench: Bench, case: Case, reports: Sequence[Fraction], optima: Sequence[float | None]
) -> tuple[Floats, list[float | None]]:
    """Each agent's expected cost under these reports, and the social and max cost ratios.

    They come from the definition, like the judge's gains: a kernel may break a tie another way.
    """
    mechanism, user = bench.mechanism, bench.user
    cost, space, rounded = mechanism.cost, mechanism.space, True
    if user and user.sampler:
        outcomes = user.repeated(Profile.of(reports), _DRAWS, case.seed)
        if user.failure and np.isnan(outcomes.probabilities).any():
            raise Failed(user.failure)
        points = np.tile(floats(case.truth), (_DRAWS, 1))
        paid = outcomes.expected_costs(points, cost, space).mean(axis=0)
        worst = float(outcomes.expected_max_costs(points, cost, space).mean())
    else:
        reading = mechanism.read(Profile.of(reports))
        lottery, rounded = reading.lottery, reading.rounded
        paid = floats([_float(lottery.expected_cost(at, cost, space)) for at in case.truth])
        worst = _float(objective_value(mechanism, Objective.MAX, Profile.of(case.truth), lottery))
    # In floats, a cost of 1e-16 against an optimum of 0 is rounding and no ratio.
    blur = cost.in_floats(2.0**-40 * float(max(map(abs, case.truth)))) if rounded else 0.0
    return paid, [
        None if least is None else value / least if least else math.inf if worst > blur else 1.0
        for value, least in zip((float(paid.sum()), worst), optima)
    ]


def _float(number: Number) -> float:
    return float(settled(number))


def _gini(costs: Floats) -> float:
    """Half the mean difference between two agents' costs, over the mean cost."""
    n, total = len(costs), costs.sum()
    spread = (2 * np.arange(n) + 1 - n) @ np.sort(costs)
    return abs(round(float(spread / (n * total)), 9)) if total else 0.0


def warm_up(bench: Bench) -> Result:
    """Compile what the search needs. A user's function is not called for this."""
    space = bench.mechanism.space
    stand_in = Subject("random-dictator", space=bench.problem.subject.space).build()
    mechanism, n = (stand_in, 3) if bench.user else (bench.mechanism, bench.scope.sizes[0])
    step = Fraction(min(1, space.length)) / (n + 1) ** 2
    truth = tuple((space.lo or 0) + step * i * i for i in range(n))
    judge = Judge(mechanism, Scope(Property.GSP, range(n, n + 1), truth=truth))
    best_lies(Search(judge, 0, 12), judge, 12, fewest=1, profit=math.inf)
    return {}
