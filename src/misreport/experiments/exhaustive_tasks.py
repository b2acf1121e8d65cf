"""The tasks of an enumeration, as a worker runs them."""

import base64
import time
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

import numpy as np

from misreport.errors import BadInput
from misreport.execution.tasks import Result, TaskContext, forget
from misreport.judge.judge import Judge
from misreport.mechanisms.metering import OutOfTime
from misreport.model.locations import Location, shown
from misreport.model.lotteries import Lottery
from misreport.model.profiles import Deviation, Profile
from misreport.model.space import Space
from misreport.numeric.compiled import Ints
from misreport.numeric.reals import Real
from misreport.proof.enumeration.comparing import Step, Table
from misreport.proof.enumeration.families import Family
from misreport.proof.enumeration.ranking import Ranker
from misreport.proof.enumeration.tabulating import Tabulator, Written
from misreport.proof.enumeration.vetting import Vetted
from misreport.proof.symbolic.allow_list import is_built_in
from misreport.proof.symbolic.runs import Obstacle
from misreport.usercode.calling.failures import Failed

_SAMPLES = 500
_MOST_JUDGED = 8
"""A task gives up after the judge has turned down this many suspects."""


def survey(context: TaskContext, n: int) -> Result:
    """What planning needs to know, or an "obstacle"."""
    mechanism, scope = context.mechanism, context.scope
    game, built_in = mechanism.game, is_built_in(mechanism)
    if mechanism.sampler:
        return {"obstacle": "it draws random numbers, and does not give its lottery"}
    if (locations := game.space.all_locations()) is None:
        return {"obstacle": f"the space {game.space} does not list its locations (all_locations)"}
    numbers = _numbered(game.space, locations)
    doubt, uses_sets = "", False
    try:
        uses_sets = Vetted(mechanism).uses_sets
    except Obstacle as obstacle:
        doubt = str(obstacle)
    mechanism.begin(0, context.deadline)
    # Only for the sizes of tasks. A failure here is met again, if the model admits this profile.
    lottery = Lottery.certain(locations[:1])
    with suppress(Failed):
        lottery = mechanism.read(Profile.of(islice(cycle(locations), n))).lottery
    calling = 2000 * n if mechanism.has_kernel else 3 * mechanism.effort(n)
    far = locations[-1]
    given = zip(scope.truth or (), scope.counts or [1] * n)
    return {
        "locations": len(locations),
        "truth": [numbers[at] for at, count in given for _ in range(count)],
        "effort": 1e4 + calling + 4e4 * (len(lottery.outcomes) - 1),
        "irrational": any(
            isinstance(game.expected_cost(n - 1, at, lottery), Real) for at in (*locations[:4], far)
        ),
        "impersonal": game.preferences.impersonal,
        "symmetric": game.is_nearest,
        "anonymous": built_in and mechanism.anonymous,
        # A user's code may treat two agents behind one report unlike two equal reports.
        "reads_counts": mechanism.takes_counts and not built_in,
        "orders_text": uses_sets and any(isinstance(at, str) for at in locations),
        "doubt": doubt,
    }


def _numbered(space: Space, locations: Sequence[Location]) -> dict[Location, int]:
    """A location that is not listed would be left out of the proof, so a sample is looked up."""
    numbers = {at: i for i, at in enumerate(locations)}
    drawn = space.decode(space.sample(np.random.default_rng(0), (_SAMPLES,)))
    for at in (*drawn, *locations):
        if at not in numbers or at not in space or len(numbers) < len(locations):
            raise BadInput(
                f"{space}.all_locations must list each location of the space once, and nothing "
                f"else. Check {shown(at)}."
            )
    return numbers


def tabulate(
    context: TaskContext, family: Family, counts: tuple[int, ...], start: int, stop: int
) -> Result:
    table = Tabulator(context.mechanism, _locations(context), context.deadline)
    numbers = list(table.numbers(family.rows(start, stop), counts))
    if table.doubt:
        forget()  # Whatever state it has built up must not reach the next task.
    found = {"numbers": packed(numbers), "lotteries": list(table.lotteries)}
    return found | {"doubt": table.doubt, "floats": table.floats}


def rank(
    context: TaskContext, lotteries: Sequence[Written], payers: Sequence[tuple[int, int]]
) -> Result:
    locations, ranker = (
        _locations(context),
        Ranker(context.mechanism, lotteries, context.scope.min_gain),
    )
    ranks, watch = [], Tabulator(context.mechanism, locations, context.deadline)
    for i, at in payers:
        ranks.append(ranker.ranks(i, locations[at]))
        watch.after_call()
    return {"ranks": packed(ranks), "doubt": watch.doubt}


def compare(
    context: TaskContext,
    table: Table,
    counts: tuple[int, ...],
    steps: Sequence[Step],
    substantial: bool,
) -> Result:
    """A "witness", or a "doubt" if a deviation that may pay was not confirmed, or nothing."""
    scope, locations = replace(context.scope, substantial=substantial), _locations(context)
    judge, refused = Judge(context.mechanism, scope), list[Deviation]()
    for step in steps:
        for rows in table.suspects(step, scope.property.allows_ties):
            _check(context.deadline)
            truth, reports = (tuple(locations[at] for at in row) for row in rows)
            deviation = Deviation(truth, reports, counts)
            # Where one ordering stands for all, the model may admit another one.
            if not (scope.admits(deviation, judge.model) or table.family.symmetric):
                continue
            if witness := judge.confirm(deviation):
                return {"witness": witness.to_json()}
            refused.append(deviation)
            if len(refused) == _MOST_JUDGED:
                return _doubt(refused[0])
        _check(context.deadline)
    return _doubt(refused[0]) if refused else {}


def _doubt(deviation: Deviation) -> Result:
    truth, reports = (", ".join(map(shown, row)) for row in (deviation.truth, deviation.reports))
    return {
        "doubt": f"when agents at {truth} report {reports}, a gain can be neither confirmed nor "
        "ruled out, as happens where costs or probabilities are computed in floats"
    }


def _check(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise OutOfTime


def _locations(context: TaskContext) -> Sequence[Location]:
    return context.mechanism.space.all_locations() or ()


def packed(numbers: Any) -> str:
    """Whole numbers as short text, since a task's result is journalled as JSON."""
    return base64.b64encode(zlib.compress(np.asarray(numbers, "<i4").tobytes(), 1)).decode()


def unpacked(text: str) -> Ints:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i4")
