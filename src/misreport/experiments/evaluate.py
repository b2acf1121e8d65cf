"""Running a mechanism on one profile."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, DoesNotApply, MechanismFailed
from misreport.execution.tasks import Result, TaskContext
from misreport.experiments.asked_objectives import AskedObjectives
from misreport.experiments.given_agents import Unread, reports_in
from misreport.experiments.given_locations import admitted, placed
from misreport.experiments.instance_checks import (
    as_reports,
    possible,
    require_values,
)
from misreport.experiments.job import Job, Steps, one
from misreport.experiments.options import Options
from misreport.judge.approximation import Approximation, optima, searched_note
from misreport.judge.problem import Problem, parse_profile, profile_text
from misreport.judge.witness import Evidence
from misreport.mechanisms.base import Mechanism
from misreport.model.fields import agents_in, given_in
from misreport.model.locations import Location, from_json, in_order, map_numbers, to_json
from misreport.model.lotteries import Placement
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.numeric.numerals import from_text, negated, settled
from misreport.numeric.reals import Number, Undecided
from misreport.options.table import Values
from misreport.results.evaluation import Evaluation, Measured
from misreport.usercode.calling.failures import Failed


class Evaluate(Job):
    verb = "evaluate"

    def __init__(self, options: Options, reports: Any = None):
        super().__init__(replace(options, objective="social"), Path())
        self.objectives = AskedObjectives.of(options.objective, self.base)
        if not self.problem.truth:
            raise BadInput("Give the agents' locations with --at 0,1,5/2 or --profile FILE.")
        subject, self.reports = self.problem.subject, reports
        if reports is not None and subject.has_plain_agents:
            self.reports = placed(reports, subject.base_space, "--reports")
        elif reports is not None:
            self.reports = Unread.of(Values("", at=reports))

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        require_values(mechanism.game)
        return {}

    def steps(self) -> Steps[Evaluation]:
        result: Result = {}
        if (yield from self.settle()) is not None:
            arguments = {"said": self.reports, "asked": self.objectives, "seed": self.options.seed}
            task = self.task(evaluate, arguments=arguments, limited=False, light=True)
            result = yield from one(replace(task, tools=self.tools()))
        self.note_failure(result)
        yield from self.decode_failure()
        if self.failure:
            raise MechanismFailed(str(Failed(self.failure)))
        return self._evaluation(result)

    def _evaluation(self, result: Result) -> Evaluation:
        subject, truth = self.problem.subject, parse_profile(self.problem.truth)
        reports = parse_profile(result["reports"]) if result["reports"] else truth
        space, in_utilities = subject.known_space, result["in_utilities"]
        place = space.from_json if space else from_json

        def outcome(stored: Any) -> Any:
            return tuple(map(place, stored)) if result["has_facilities"] else _value(stored)

        measured = {name: Measured.from_json(x) for name, x in result["objectives"].items()}
        usual: dict[str, Any] = {}
        for name in Objective.known:
            own = Measured(None) if in_utilities else measured[name]
            usual |= {f"{name}_cost": own.value, f"optimal_{name}_cost": own.optimum}
            usual |= {f"{name}_ratio": own.ratio, f"optimal_{name}_cost_error": own.optimum_error}
        paid = from_json(result["expected_costs"])
        return Evaluation(
            problem=self.problem,
            truth=agents_in(truth),
            reports=agents_in(reports),
            counts=truth.counts if truth.has_crowds else (),
            given=given_in(truth.locations),
            lottery=tuple((from_json(p), outcome(each)) for p, each in result["lottery"]),
            has_facilities=result["has_facilities"],
            continuous=result["continuous"],
            expected_costs=paid,
            expected_utilities=tuple(map(negated, paid)) if in_utilities else None,
            gains=from_json(result["gains"]),
            objectives=measured if subject.is_declared or self.objectives.unusual else {},
            draw=outcome(result["draw"]),
            evidence=result["evidence"],
            notes=(*self.notes, *result["notes"]),
            **usual,
        )


def _value(stored: Any) -> Any:
    """An outcome that is no list of facilities. A dictionary stays one."""
    if isinstance(stored, dict):
        return {name: _value(part) for name, part in stored.items()}
    return tuple(map(_value, stored)) if isinstance(stored, list) else from_json(stored)


def evaluate(
    context: TaskContext,
    said: tuple[Location, ...] | Unread | None,
    asked: AskedObjectives,
    seed: int,
) -> Result:
    mechanism, truth = context.mechanism, parse_profile(context.problem.truth)
    objectives, model = asked.built(context), mechanism.game
    if any(objective.is_about_lies for objective in objectives):
        raise BadInput("The incentive ratio needs a search for lies. Use `ratio` or `compare`.")
    try:
        if isinstance(said, Unread):
            said = reports_in(model, said, truth.locations)
        told = truth.locations if said is None else admitted(said, model.space, "--reports")
        reports = as_reports(model, truth, told)
        return _evaluate(mechanism, truth, reports, objectives, seed) | {
            "reports": said is not None and profile_text(reports),
        }
    except (OverflowError, Undecided) as error:
        raise BadInput(
            f"The costs on this profile cannot be computed: {error or 'a tie is undecided'}. "
            "Rescale the locations."
        ) from None


def _digits(number: Number) -> str:
    return str(from_text(f"{float(number):.17g}"))


def _evaluate(
    mechanism: Mechanism, truth: Profile, reports: Profile, objectives: list[Objective], seed: int
) -> Result:
    model, notes = mechanism.game, list[str]()
    told = mechanism.estimate(reports, seed)
    honest = mechanism.estimate(truth, seed) if reports != truth else None
    lottery, exact = told.lottery, not (told.inexact or (honest and honest.inexact))
    space, number = model.facility_space, partial(settled, exact=exact)

    def written(outcome: Placement) -> Any:
        if space is None:
            return to_json(map_numbers(number, outcome[0]))
        # Where every location is one number, an int is a number too, and no label.
        return [
            to_json(number(at) if space.is_numbers else map_numbers(number, at)) for at in outcome
        ]

    def for_each_agent(amount: Callable[[int], Number]) -> list[str]:
        each = model.each_agent(truth.locations, lambda i: str(number(amount(i))))
        return list(map(each, range(len(paid))))

    chances: dict[Placement, Number] = defaultdict(Fraction)
    for p, facilities in lottery.outcomes:
        # Other preferences may tell the facilities apart by their order.
        chances[tuple(in_order(set(facilities))) if model.is_nearest else facilities] += p
    paid = model.expected_costs(truth.locations, lottery)
    before = model.expected_costs(truth.locations, honest.lottery) if honest else []
    draw, values, measured = lottery.draw(seed, space), list[Number](), {}
    for objective in objectives:
        found = Measured(None, is_maximised=objective.is_maximised(model))
        try:
            values.append(objective.of(model, truth, lottery, paid))
            found = replace(found, value=number(values[-1]))
            best = optima(mechanism, objective, truth.n).of(truth, possible(honest or told))
            kind = {"maximised": found.is_maximised, "is_ex_post": objective.is_ex_post}
            against = Approximation.of(values[-1], best, rounded=not exact, **kind)
            found = replace(found, optimum=settled(against.optimum, exact=best.exact))
            if best.error:
                found = replace(found, optimum_error=settled(best.error, exact=False))
            if best.searched:
                notes.append(searched_note(objective, best.searched, maximised=against.maximised))
            if (ratio := against.ratio) is not None:
                ratio = settled(ratio, exact=exact and best.exact)
            found = replace(found, ratio=ratio, is_unbounded=ratio is None)
        except DoesNotApply as error:
            notes.append(str(error))
        measured[str(objective)] = found.to_json()
    evidence = Evidence.of(values or paid, rounded=not exact)
    if mechanism.sampler:
        word = "utilities" if model.in_utilities else "costs"
        notes.append(
            f"This is a sampler, so the lottery and the {word} are estimates from 4,000 draws."
        )
        evidence = Evidence.STATISTICAL
    return {
        "lottery": [[str(number(p)), written(outcome)] for outcome, p in chances.items()],
        "continuous": lottery.sweep and str(lottery.sweep),
        "expected_costs": for_each_agent(paid.__getitem__),
        "gains": for_each_agent(lambda i: before[i] - paid[i]) if honest else None,
        "draw": to_json(map_numbers(_digits, draw)) if lottery.sweep else written(draw),
        "objectives": measured,
        "has_facilities": space is not None,
        "in_utilities": model.in_utilities,
        "evidence": evidence.value,
        "notes": list(dict.fromkeys(notes)),
    }
