"""The tasks of a search for the worst ratio, as a worker runs them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from misreport.errors import DoesNotApply
from misreport.execution.tasks import Result, TaskContext
from misreport.experiments.ratio.measures import Measure, rank
from misreport.experiments.ratio.plan import ratio_plan
from misreport.judge.approximation import objective_of
from misreport.judge.judge import Judge
from misreport.judge.shrinking.deviations import shrink
from misreport.judge.statistical import FALSE_ALARM
from misreport.judge.witness import Witness
from misreport.mechanisms.metering import OutOfTime
from misreport.model.fields import situated
from misreport.model.locations import Location, from_json
from misreport.model.objectives import Objective
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Property
from misreport.model.space import Space
from misreport.numeric.compiled import Floats
from misreport.search import portfolio
from misreport.search.goals.worst_crowds import worst_crowds
from misreport.search.goals.worst_incentive import worst_lies
from misreport.search.goals.worst_ratio import worst_by_error, worst_profiles
from misreport.search.search import Search, Stop

_MOST_LISTED = 12
"""In a longer profile of points, neighbours on one spot are shown as a crowd."""
_KEPT_WHILE_SHRINKING = 1 - 1e-4
"""A simpler profile may lose the rest of the ratio, which rounding its locations costs."""
_ATTACKERS = ("lattice", "structured", "jumps", "branches", "refine")
"""Those that look for a first lie, from which the search for the largest factor starts."""
_MOST_TASKS = 1000
"""A sampler's chance of a false alarm is shared among this many tasks."""

Asked = tuple[str, Fraction | None]
"""An objective's name, and the bound that its ratio is tested against. None: the proved one."""
_Searcher = Callable[[int], Search]
"""Starts a search with so many evaluations."""


def search_worst(
    context: TaskContext, asked: Asked, budget: int, seed: int, by_error: bool = False
) -> Result:
    """Under "worst", the profile with the worst ratio that this budget finds.

    One with the key "negative" has no ratio, and says why. With `by_error`, a prediction also
    gets "consistent", the worst where it is perfect, and "by_error", some with a smaller error.
    """
    mechanism, searches = context.mechanism, list[Search]()
    mechanism.begin(seed)
    measure = Measure(mechanism, objective_of(mechanism, asked[0]), asked[1])

    def search(evaluations: int) -> Search:
        judge = (
            _judge(context, seed)
            if measure.objective.is_about_lies
            else Judge(mechanism, context.scope)
        )
        searches.append(Search(judge, seed, evaluations, context.deadline))
        return searches[-1]

    if measure.objective.is_about_lies:
        result = {"worst": _worst(_lies(context, measure, search, budget))}
    elif (
        by_error and (known := measure.prediction(context.scope.sizes[0])) and not known.is_perfect
    ):
        result = _with_prediction(context, measure, search, budget)
    else:
        result = {
            "worst": _worst(map(measure.of_profile, _profiles(context, measure, search, budget)))
        }
    return result | {
        "evaluations": sum(each.evaluations for each in searches),
        "failure": mechanism.failure and mechanism.failure.to_json(),
        "cut": any(each.is_late for each in searches),
        "obstacle": measure.obstacle,
    }


def _worst(found: Iterable[Result | None]) -> Result | None:
    return max(filter(None, found), key=rank, default=None)


def _profiles(
    context: TaskContext, measure: Measure, search: _Searcher, budget: int
) -> list[Profile]:
    mechanism, objective, meant = (
        context.mechanism,
        measure.objective,
        context.mechanism.space.meant,
    )
    plan, profiles = ratio_plan(mechanism, context.scope.sizes, objective), []
    share = budget // (bool(plan.sizes) + plan.has_crowds)
    if plan.sizes:
        profiles += _read(
            mechanism.space,
            worst_profiles(search(share), objective, plan.sizes),
            mechanism.game.is_nearest,
        )
    if plan.has_crowds:
        crowds = worst_crowds(
            search(share), objective, mechanism.facilities(context.scope.sizes[-1])
        )
        profiles += [Profile(meant(at), tuple(map(int, counts))) for at, counts in crowds]
    return profiles


def _read(space: Space, rows: list[Floats], is_plain: bool = False) -> list[Profile]:
    """The simple profiles that the rows stand for. Under a model, also the first just as it is.

    It may lie at the edge of what is valid, or at a jump, which the simple one has crossed.
    """
    held = [] if is_plain else rows[:1]
    return list(dict.fromkeys(map(Profile.of, [*map(space.meant, rows), *map(space.decode, held)])))


def _with_prediction(
    context: TaskContext, measure: Measure, search: _Searcher, budget: int
) -> Result:
    mechanism, objective, space = context.mechanism, measure.objective, context.mechanism.space
    sizes = ratio_plan(mechanism, context.scope.sizes, objective).sizes
    free = worst_profiles(search(budget * 5 // 8), objective, sizes)
    right = worst_profiles(search(budget // 8), objective, sizes, error=0.0)
    near = worst_by_error(search(budget // 4), objective, free[0]) if free else []
    perfect = Measure(mechanism, objective, None, perfect=True)
    # A perfect prediction is one of all predictions, so it counts for the robustness too.
    tried = _read(space, free[:2] + near + right[:1])
    found = [*filter(None, map(measure.of_profile, tried))]
    return {
        "worst": _worst(found),
        "consistent": _worst(map(perfect.of_profile, _read(space, right[:2] + near[-1:]))),
        "by_error": [[x["error"], rank(x)[2]] for x in found if "error" in x],
    }


def _judge(context: TaskContext, seed: int) -> Judge:
    scope = replace(context.scope, property=Property.SP)
    return Judge(context.mechanism, scope, seed, FALSE_ALARM / _MOST_TASKS)


def _lies(context: TaskContext, measure: Measure, search: _Searcher, budget: int) -> list[Result]:
    """An audit's attackers find lies that are rare. Then the factor is raised."""
    witnesses, spent, last = list[Witness](), 0, search(0)
    names = [name for name in portfolio.shares(last.mechanism, last.scope) if name in _ATTACKERS]
    for name in names:
        attack = search(
            min(budget // (3 * len(names)), portfolio.MOST_EVALUATIONS.get(name, budget))
        )
        with suppress(Stop, OutOfTime):
            if attack.budget >= 4 * attack.mechanism.calls_each:
                portfolio.built_in(name)(attack)
        with suppress(OutOfTime):
            attack.candidates.settle(0, extra=2)
        witnesses, spent = witnesses + attack.candidates.witnesses, spent + attack.evaluations
    known = sorted(witnesses, key=lambda witness: rank(measure.of_lie(witness)))[-1:]
    last.budget = budget - spent
    with suppress(OutOfTime):
        for truth, reports in worst_lies(last, [witness.deviation for witness in known]):
            if witness := last.candidates.judge.confirm_floats(truth, reports, [1] * len(truth)):
                witnesses.append(witness)
    return list(map(measure.of_lie, witnesses))


def tidy(context: TaskContext, asked: Asked, worst: Result, seconds: float) -> Result:
    """The simplest profile, or lie, whose ratio is about as bad."""
    mechanism, space, (*flags, ratio) = context.mechanism, context.mechanism.space, rank(worst)
    measure, judge = (
        Measure(mechanism, objective_of(mechanism, asked[0]), asked[1]),
        _judge(context, 0),
    )
    truth, reports = (
        _located(space, worst, worst.get(key) or worst["truth"]) for key in ("truth", "reports")
    )
    start = Deviation(truth, reports, tuple(worst.get("counts") or (1,) * len(truth)))

    def measured(candidate: Deviation, seed: int = 0) -> Result | None:
        if "reports" not in worst:
            return measure.of_profile(candidate.true_profile, seed)
        witness = judge.confirm(candidate)
        return measure.of_lie(witness, seed) if witness else None

    def holds(candidate: Deviation) -> bool:
        found = candidate.n in context.scope.sizes and measured(candidate)
        # A negative value would rank higher, and must not replace the ratio unannounced.
        is_alike = found and ("negative" in found) == ("negative" in worst)
        # The ratio 1 is better shown by equal values than by two zeros.
        is_alike = is_alike and not (found and _is_blank(found) > _is_blank(worst))
        return bool(found and is_alike and rank(found) >= (*flags, ratio * _KEPT_WHILE_SHRINKING))

    simple = start if mechanism.sampler else shrink(start, holds, seconds, 300, space)
    is_crowd = "counts" in worst or (simple.n > _MOST_LISTED and not space.is_numbers)
    simple = simple.regrouped() if is_crowd and mechanism.game.is_nearest else simple
    return {"worst": measured(simple, 1) or worst}


def _is_blank(found: Result) -> bool:
    return found.get("value") == found.get("optimum") == "0"


def _located(space: Space, worst: Result, agents: list[Location]) -> tuple[Location, ...]:
    given = {name: from_json(value) for name, value in worst.get("given_values", {}).items()}
    return space.all_named(situated(map(space.from_json, agents), given))


def warm_up(context: TaskContext) -> Result:
    """Compile what the search needs. A mechanism without a kernel is not called."""
    mechanism, asked = context.mechanism, context.problem.subject.objective
    for name in [asked] if asked else Objective.usual(mechanism.game):
        with suppress(DoesNotApply):
            objective = objective_of(mechanism, name)
            if mechanism.has_kernel and not objective.is_about_lies:
                search = Search(Judge(mechanism, context.scope), 1, 40)
                if sizes := ratio_plan(mechanism, context.scope.sizes, objective).sizes:
                    worst_profiles(search, objective, sizes)
    return {}
