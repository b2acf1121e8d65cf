"""The tasks of an enumeration, as a worker runs them."""

import base64
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

import numpy as np

from misreport.errors import BadInput
from misreport.execution.tasks import Result, TaskContext, forget
from misreport.judge.judge import Judge
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.metering import OutOfTime
from misreport.model.locations import Location, shown
from misreport.model.lotteries import Lottery
from misreport.model.profiles import Deviation, Profile
from misreport.model.space import Space
from misreport.numeric.compiled import Ints
from misreport.numeric.reals import Real, Undecided
from misreport.proof.enumeration.comparing import Step, Table
from misreport.proof.enumeration.families import Family
from misreport.proof.enumeration.ranking import Ranker
from misreport.proof.enumeration.tabulating import Tabulator, Written
from misreport.proof.enumeration.vetting import Watch
from misreport.proof.symbolic.allow_list import is_built_in
from misreport.usercode.calling.failures import Failed

_SAMPLES = 500
_UNDECIDED = "it compares two numbers that can be neither told apart nor shown equal"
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
    watch = Watch(mechanism)
    mechanism.begin(0, context.deadline)
    # Only for the sizes of tasks. A failure here is met again, if the model admits this profile.
    lottery, irrational = Lottery.certain(locations[:1]), True
    with suppress(Failed, Undecided):
        lottery = mechanism.read(Profile.of(islice(cycle(locations), n))).lottery
        costs = (game.expected_cost(n - 1, at, lottery) for at in (*locations[:4], locations[-1]))
        irrational = any(isinstance(cost, Real) for cost in costs)
    calling = 2000 * n if mechanism.has_kernel else 3 * mechanism.effort(n)
    is_live = any(code.live for _, code in context.problem.subject.codes)
    given = zip(scope.truth or (), scope.counts or [1] * n)
    return {
        "locations": len(locations),
        "truth": [numbers[at] for at, count in given for _ in range(count)],
        "effort": 1e4 + calling + 4e4 * (len(lottery.outcomes) - 1),
        "irrational": irrational,
        "impersonal": game.preferences.impersonal,
        "symmetric": game.is_nearest,
        "anonymous": built_in and mechanism.anonymous,
        # A user's code may treat two agents behind one report unlike two equal reports.
        "reads_counts": mechanism.takes_counts and not built_in,
        "orders_text": watch.uses_sets and any(isinstance(at, str) for at in locations),
        "has_storage": watch.has_storage,
        "doubt": watch.doubt or "it cannot be loaded afresh" * (is_live and watch.has_storage),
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
    context: TaskContext, family: Family, counts: tuple[int, ...], span: range, afresh: bool
) -> Result:
    with _loaded(context, afresh) as mechanism:
        table = Tabulator(mechanism, _locations(context), context.deadline)
        try:
            numbers = list(table.numbers(family.rows(span.start, span.stop), counts))
        except Undecided:
            return {"obstacle": _UNDECIDED}
    found = {"numbers": packed(numbers), "lotteries": list(table.lotteries)}
    return found | {"doubt": table.doubt, "floats": table.floats}


def rank(
    context: TaskContext,
    lotteries: Sequence[Written],
    payers: Sequence[tuple[int, int]],
    afresh: bool,
) -> Result:
    with _loaded(context, afresh) as mechanism:
        ranks, watch, locations = [], Watch(mechanism), _locations(context)
        try:
            ranker = Ranker(mechanism, lotteries, context.scope.min_gain)
            for i, at in payers:
                ranks.append(ranker.ranks(i, locations[at]))
                watch.look()
                _check(context.deadline)
        except Undecided:
            return {"obstacle": _UNDECIDED}
    return {"ranks": packed(ranks), "doubt": watch.doubt}


@contextmanager
def _loaded(context: TaskContext, afresh: bool) -> Iterator[Mechanism]:
    """What code stores on its first call, and then leaves alone, shows only after a fresh load."""
    if not afresh:
        yield context.mechanism
        return
    forget()
    try:
        yield context.problem.subject.build(context.load)
    finally:
        forget()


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
