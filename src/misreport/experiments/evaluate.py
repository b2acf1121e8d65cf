"""Running a mechanism on one profile."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, DoesNotApply, MechanismFailed
from misreport.execution.tasks import Result, TaskContext
from misreport.experiments.given_locations import admitted, placed
from misreport.experiments.job import Job, Steps, one
from misreport.experiments.options import Options
from misreport.judge.approximation import Approximation, optimum, searched_note
from misreport.judge.problem import parse_profile
from misreport.judge.witness import Evidence
from misreport.model.locations import Location, from_json, in_order, map_numbers, to_json
from misreport.model.lotteries import Placement
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.numeric.numerals import settled
from misreport.numeric.reals import Number, Undecided
from misreport.results.evaluation import Evaluation
from misreport.usercode.calling.failures import Failed

_WORDS = ("continuous", "evidence")


class Evaluate(Job):
    verb = "evaluate"

    def __init__(self, options: Options, reports: Any = None):
        super().__init__(options, Path())
        given = parse_profile(self.problem.truth)
        self.truth, self.counts = (given.locations, given.counts if given.has_crowds else ())
        if not self.truth:
            raise BadInput("Give the agents' locations with --at 0,1,5/2 or --profile FILE.")
        space = self.problem.subject.known_space
        self.reports = self.truth if reports is None else placed(reports, space, "--reports")
        if len(self.reports) != len(self.truth):
            each = "row" if self.counts else "agent"
            raise BadInput(
                f"There are {len(self.truth)} {each}s but {len(self.reports)} reports. "
                f"Give one report for each {each}."
            )

    def steps(self) -> Steps[Evaluation]:
        result: Result = {}
        if (yield from self.settle()):
            arguments = {"reports": self.reports, "seed": self.options.seed}
            task = self.task(evaluate, arguments=arguments, limited=False, light=True)
            result = yield from one(task)
        self.note_failure(result)
        if self.failure:
            raise MechanismFailed(str(Failed(self.failure)))
        notes = (*self.notes, *result.pop("notes"))
        place = self.space.from_json if self.space else from_json
        draw, lottery = tuple(map(place, result.pop("draw"))), result.pop("lottery")
        values = {k: x if k in _WORDS or x is None else from_json(x) for k, x in result.items()}
        return Evaluation(
            problem=self.problem,
            truth=self.truth,
            reports=self.reports,
            counts=self.counts,
            lottery=tuple((from_json(p), tuple(map(place, fs))) for p, fs in lottery),
            draw=draw,
            notes=notes,
            **values,
        )


def evaluate(context: TaskContext, reports: tuple[Location, ...], seed: int) -> Result:
    truth = parse_profile(context.problem.truth)
    reports = admitted(reports, context.mechanism.space, "--reports")
    try:
        return _evaluate(context, truth, Profile(reports, truth.counts), seed)
    except (OverflowError, Undecided) as error:
        raise BadInput(
            f"The costs on this profile cannot be computed: {error or 'a tie is undecided'}. "
            "Rescale the locations."
        ) from None


def _digits(number: Number) -> str:
    return f"{float(number):.17g}"


def _evaluate(context: TaskContext, truth: Profile, reports: Profile, seed: int) -> Result:
    mechanism, model, notes = context.mechanism, context.mechanism.game, []
    told = mechanism.estimate(reports, seed)
    honest = mechanism.estimate(truth, seed) if reports != truth else None
    lottery, exact = told.lottery, not (told.inexact or (honest and honest.inexact))
    space, number = model.space, partial(settled, exact=exact)

    def place(at: Location) -> Any:
        # Where every location is one number, an int is a number too, and no label.
        return to_json(map_numbers(number, at) if not space.is_numbers else number(at))

    def for_each_agent(amount: Callable[[int], Number]) -> list[str]:
        written = model.each_agent(truth.locations, lambda i: str(number(amount(i))))
        return list(map(written, range(len(paid))))

    chances: dict[Placement, Number] = defaultdict(Fraction)
    for p, facilities in lottery.outcomes:
        # Other preferences may tell the facilities apart by their order.
        chances[tuple(in_order(set(facilities))) if model.is_nearest else facilities] += p
    paid = model.expected_costs(truth.locations, lottery)
    before = model.expected_costs(truth.locations, honest.lottery) if honest else []
    draw = lottery.draw(seed, space)
    result: Result = {
        "lottery": [[str(number(p)), list(map(place, fs))] for fs, p in chances.items()],
        "continuous": lottery.sweep and str(lottery.sweep),
        "expected_costs": for_each_agent(paid.__getitem__),
        "gains": for_each_agent(lambda i: before[i] - paid[i]) if honest else None,
        "draw": to_json(map_numbers(_digits, draw)) if lottery.sweep else list(map(place, draw)),
    }
    values = {each: each.of(model, truth, lottery, paid) for each in Objective.known.values()}
    for objective, value in values.items():
        best = ratio = None
        try:
            least = optimum(mechanism, objective, truth)
            found = Approximation.of(value, least, rounded=not exact)
            best, ratio = str(settled(found.optimum, exact=least.exact)), found.ratio
            ratio = None if ratio is None else str(settled(ratio, exact=exact and least.exact))
            if least.error:
                result[f"optimal_{objective}_cost_error"] = str(settled(least.error, exact=False))
            notes += [searched_note(objective, least.searched)] if least.searched else []
        except DoesNotApply as error:
            notes.append(str(error))
        result |= {f"{objective}_cost": str(number(value)), f"optimal_{objective}_cost": best}
        result[f"{objective}_ratio"] = ratio
    evidence = Evidence.of(list(values.values()), rounded=not exact)
    if mechanism.sampler:
        notes.append(
            "This is a sampler, so the lottery and the costs are estimates from 4,000 draws."
        )
        evidence = Evidence.STATISTICAL
    return result | {"evidence": evidence.value, "notes": notes}
