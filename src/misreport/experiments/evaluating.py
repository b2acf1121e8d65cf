"""Running a mechanism on one profile."""

from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, DoesNotApply, MechanismFailed
from misreport.experiments.jobs import Job, Steps, one
from misreport.experiments.options import PROFILE, SETTING, Options, placed
from misreport.experiments.tasks import Bench, Result
from misreport.judge.objectives import Approximation, objective_value, optimum
from misreport.judge.problem import parse_profile
from misreport.judge.witness import Evidence
from misreport.mechanisms.base import Reading
from misreport.mechanisms.users.failures import Failed, Failure
from misreport.model.lotteries import Lottery, Sweep
from misreport.model.numerals import from_text, in_full, settled, short
from misreport.model.optima import Objective
from misreport.model.profiles import Profile
from misreport.model.reals import Number, Undecided
from misreport.model.spaces import parse_space
from misreport.results.evaluation import Evaluation

_NOT_NUMBERS = ("continuous", "evidence")


class Evaluate(Job):
    verb = "evaluate"
    keys = (*SETTING, "at", *PROFILE, "seed", "call_seconds")

    def __init__(self, options: Options, reports: Any = None):
        super().__init__(options, Path())
        given = parse_profile(self.problem.truth)
        self.truth, self.counts = (
            given.locations,
            given.counts if given.n > len(given.counts) else (),
        )
        if not self.truth:
            raise BadInput("Give the agents' locations with --at 0,1,5/2 or --profile FILE.")
        space = parse_space(options.space)
        self.reports = self.truth if reports is None else placed(reports, space, "--reports")
        if len(self.reports) != len(self.truth):
            each = "row" if self.counts else "agent"
            raise BadInput(
                f"There are {len(self.truth)} {each}s but {len(self.reports)} reports. "
                f"Give one report for each {each}."
            )

    def steps(self) -> Steps[Evaluation]:  # type: ignore[override]
        result: Result = {}
        if (yield from self.settle()):
            arguments = {"reports": self.reports, "seed": self.options.seed}
            task = self.task(evaluate, arguments=arguments, limited=False, light=True)
            result = yield from one(task)
        if result.get("failure") or self.failure:
            failure = self.failure or Failure.from_json(result["failure"])
            raise MechanismFailed(str(Failed(failure)))
        notes = (*self.notes, *result.pop("notes"))
        values = {key: x if key in _NOT_NUMBERS else _numbers(x) for key, x in result.items()}
        return Evaluation(
            problem=self.problem,
            truth=self.truth,
            reports=self.reports,
            counts=self.counts,
            notes=notes,
            **values,
        )


def _numbers(value: Any) -> Any:
    return tuple(map(_numbers, value)) if isinstance(value, list) else value and from_text(value)


def evaluate(bench: Bench, reports: tuple[Fraction, ...], seed: int) -> Result:
    truth = parse_profile(bench.problem.truth)
    try:
        return _evaluate(bench, truth, Profile(reports, truth.counts), seed)
    except (OverflowError, Undecided) as error:
        raise BadInput(
            f"The costs on this profile cannot be computed: {error or 'a tie is undecided'}. "
            "Rescale the locations."
        ) from None


def _evaluate(bench: Bench, truth: Profile, reports: Profile, seed: int) -> Result:
    mechanism, notes = bench.mechanism, []
    cost, space = mechanism.cost, mechanism.space

    def read(profile: Profile) -> Reading:
        user = bench.user
        return user.sampled(profile, seed) if user and user.sampler else mechanism.read(profile)

    reading, honest = read(reports), read(truth) if reports != truth else None
    exact = not (reading.inexact or (honest and honest.inexact))

    def text(number: Number) -> str | None:
        return None if number is None else str(settled(number, exact=exact))

    lottery = reading.lottery
    paid = {at: lottery.expected_cost(at, cost, space) for at in set(truth)}
    gains = honest and {
        at: text(honest.lottery.expected_cost(at, cost, space) - paid[at]) for at in paid
    }
    written = {at: text(each) for at, each in paid.items()}
    result: Result = {
        "lottery": [[text(p), list(map(text, fs))] for fs, p in _merged(lottery).items()],
        "continuous": lottery.sweep and _in_words(lottery.sweep),
        "expected_costs": [written[at] for at in truth],
        "gains": gains and [gains[at] for at in truth],
        "draw": [
            text(x) if lottery.sweep is None else f"{float(x):.17g}"
            for x in lottery.draw(seed, space)
        ],
    }
    values = []
    for objective in Objective:
        value = objective_value(mechanism, objective, truth, lottery, paid)
        values.append(value)
        best = ratio = None
        try:
            least = optimum(mechanism, objective, truth)
            best = str(settled(least.value, exact=least.exact))
            ratio = Approximation(value, least.value, not exact).ratio
            ratio = ratio and str(settled(ratio, exact=exact and least.exact))
        except DoesNotApply as error:
            notes.append(str(error))
        result |= {f"{objective}_cost": text(value), f"optimal_{objective}_cost": best}
        result[f"{objective}_ratio"] = ratio
    result["evidence"] = Approximation(values[0], values[1], not exact).evidence.value
    if mechanism.sampler:
        notes.append(
            "This is a sampler, so the lottery and the costs are estimates from 4,000 draws."
        )
        result["evidence"] = Evidence.STATISTICAL.value
    return result | {"notes": notes}


def _merged(lottery: Lottery) -> dict[tuple[Number, ...], Number]:
    chances: dict[tuple[Number, ...], Number] = defaultdict(Fraction)
    for p, facilities in lottery.outcomes:
        chances[tuple(sorted(set(facilities)))] += p
    return chances


def _in_words(sweep: Sweep) -> str:
    density, signs = sweep.density, {1: " + t", -1: " − t", 0: ""}
    law = "uniform" if density.shape == 1 else f"Beta({density.shape}, {density.shape})"
    tracks = [f"{in_full(base)}{signs[way]}" for base, way in sweep.tracks]
    shown = ", ".join(tracks[:12]) + ", …" * (len(tracks) > 12)
    return (
        f"With probability {short(density.mass)}: ({shown}), where t is {law} "
        f"on (0, {in_full(density.length)})."
    )
