"""What a picture of a witness needs from the mechanism, so that a report runs no user's code.

These tasks only illustrate. The format of their results is described in docs/report.md.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from misreport.drawing.heat import HEAT_VERSION
from misreport.drawing.illustrator import MapIllustrator, Outline, PathIllustrator, ShownWitness
from misreport.drawing.labels import SHADES, significant
from misreport.execution.tasks import Result, TaskContext
from misreport.experiments.refutation.nearby_gains import NearbyGains
from misreport.judge.witness import Witness
from misreport.mechanisms.metering import OutOfTime
from misreport.model.locations import in_order, map_numbers, numbers_in, rank
from misreport.model.lotteries import EvaluatedLottery, Placement
from misreport.model.model import Model
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import Approximate, intended, settled, short
from misreport.numeric.reals import Number, total
from misreport.results.reporting.text import places

_FEW_OUTCOMES = 48
_MOST_LISTED = 6
_LEAST_LISTED = 0.02
"""Of more than a few outcomes, those that are less likely than this are not worth listing."""
_LOTTERY_DRAWS = 2000
_PROBES = (24, 96, 384, 1536, 9000)
"""The most reports in a heat map, from the coarsest to the finest."""


def lotteries(context: TaskContext, witness: Witness, seconds: float) -> Result:
    """The lottery under the truth, and the one after the lie."""
    mechanism, profiles, draws = context.mechanism, witness.deviation.profiles, 0
    known = {float(x): x for x in numbers_in(witness.deviation.locations)}
    if witness.samples:
        mechanism.begin(0, time.monotonic() + seconds)
        mechanism.sampler, both = True, []
        with suppress(OutOfTime):
            for amount in (_LOTTERY_DRAWS // 20, _LOTTERY_DRAWS):
                both, draws = [mechanism.estimate(p, 0, amount) for p in profiles], amount
    else:
        both = [mechanism.read(profile) for profile in profiles]
    return {"lotteries": [_outline(x, mechanism.game, known) | {"draws": draws} for x in both]}


def _outline(evaluated: EvaluatedLottery, model: Model, known: dict[float, Fraction]) -> Result:
    """`known` has the witness's coordinates, by the floats that they round to."""
    few = len(evaluated.lottery.outcomes) <= _FEW_OUTCOMES

    def coordinate(x: Number) -> Fraction:
        if not evaluated.rounded_facilities:
            return settled(x)
        if float(x) in known:
            return known[float(x)]
        meant = intended(float(x)) if few else x
        return meant if meant.denominator <= 10**6 else Approximate(meant)

    def written(chance: Number) -> str:
        return short(settled(chance, exact=not evaluated.rounded_probabilities))

    placements = defaultdict(list)
    for chance, facilities in evaluated.lottery.outcomes:
        if float(chance) > 0:
            placed = map_numbers(coordinate, facilities)
            # Other preferences may tell the facilities apart by their order.
            placements[tuple(in_order(placed)) if model.is_nearest else placed].append(chance)
    chances = {key: total(parts) if parts[1:] else parts[0] for key, parts in placements.items()}
    likeliest = sorted(chances, key=lambda placement: -float(chances[placement]))[:_MOST_LISTED]
    listed = [p for p in likeliest if few or float(chances[p]) >= _LEAST_LISTED]
    listed.sort(key=lambda placement: list(map(rank, placement)))
    illustrator = model.space.illustrator
    return {
        "outcomes": [[written(chances[p]), _in_words(p)] for p in listed],
        "more": len(chances) - len(listed),
        "empty": float(chances.get((), 0)),
    } | (illustrator.stored(chances, evaluated.lottery.sweep, written) if illustrator else {})


def _in_words(placement: Placement) -> str:
    """One point needs no second pair of brackets."""
    words = places(placement, most=6) if placement else ""
    return words[1:-1] if len(placement) == 1 and isinstance(placement[0], tuple) else words


def landscape(
    context: TaskContext, witness: Witness, seconds: float, lotteries: Sequence[Result] = ()
) -> Result:
    """Gains as one liar's report moves, and on a line with two liars, as both do.

    A map is laid out to show the `lotteries`, so its heat depends on them.
    """
    illustrator, result = context.mechanism.space.illustrator, dict[str, Any]()
    # Finer and finer, so that a slow function still leaves the last that it finished.
    with suppress(OutOfTime):
        if isinstance(illustrator, MapIllustrator):
            near = NearbyGains(context, witness, seconds, everyone=True)
            outlines = list(map(illustrator.outline.model_validate, lotteries))
            for heat in _heat_maps(near, illustrator, outlines, seconds):
                result["heat"] = heat
        elif isinstance(illustrator, PathIllustrator):
            near = NearbyGains(context, witness, seconds)
            if near.calibrate() and _moves(near, illustrator, near.liars[0], 1):
                for steps in near.affordable((8, 32, 128), 1):
                    result["curve"] = _curve(near, illustrator, steps)
                for steps in near.affordable((8, 16, 32), 2) if len(near.liars) == 2 else ():
                    result["pair"] = _pair(near, illustrator, steps)
    return result


def _heat_maps(
    near: NearbyGains, illustrator: MapIllustrator, lotteries: Sequence[Outline], seconds: float
) -> Iterator[Result]:
    if not near.calibrate():
        return
    w, agent, last = near.witness, near.liars[0], None
    shown = ShownWitness(
        w.truth, w.reports, w.counts, w.coalition, w.gains, (w.truthful_costs, w.costs)
    )
    probes = illustrator.prober(shown, lotteries)
    near.allow(seconds)  # Loading compiled code and laying out a large graph do not count.
    measure = "own" if len(near.watched) == 1 else "best or loss" if near.allows_ties else "least"
    for most in near.affordable(_PROBES, 1):
        places, reports = probes(most)
        if places != last:
            tried = [i for i, at in enumerate(reports) if at is not None]
            values, last = np.full(len(reports), np.nan), places
            values[tried] = near.deciding(near.gains([agent], [[reports[i]] for i in tried]))
            record = {"version": HEAT_VERSION, "agent": agent, "measure": measure, "places": places}
            yield record | _shaded(values) | {"draws": near.draws}


def _curve(near: NearbyGains, illustrator: PathIllustrator, steps: int) -> Result:
    agents = [near.liars[0], *(i for i in near.watched if i not in near.liars)]
    (moves,), gains = _grid(near, illustrator, agents[:1], steps)
    rows = gains.T[list(map(near.watched.index, agents))].tolist()
    stored = [list(map(significant, row)) for row in rows]
    return {"agents": agents, "moves": moves, "gains": stored, "draws": near.draws}


def _pair(near: NearbyGains, illustrator: PathIllustrator, steps: int) -> Result:
    agents = sorted(near.liars)
    moves, gains = _grid(near, illustrator, agents, steps)
    shades = _shaded(near.deciding(gains))
    return {"agents": agents, "moves": moves} | shades | {"draws": near.draws}


def _shaded(values: Floats) -> Result:
    valid = values[np.isfinite(values)]
    most, least = float(valid.max(initial=0)), float(valid.min(initial=0))
    # Shades are rounded away from 0, so that no gain or loss is stored as a tie.
    shades = np.sign(values) * np.ceil(SHADES * (values / np.where(values > 0, most, least)))
    shades[values == 0] = 0
    return {
        "shades": [int(shade) if math.isfinite(shade) else None for shade in shades.tolist()],
        "range": [significant(least), significant(most)],
    }


def _moves(
    near: NearbyGains, illustrator: PathIllustrator, agent: int, steps: int
) -> list[Fraction]:
    truth, reports = near.witness.truth, near.witness.reports
    return illustrator.moves(truth[agent], reports[agent], reports, steps)


def _grid(
    near: NearbyGains, illustrator: PathIllustrator, movers: list[int], steps: int
) -> tuple[list[Any], Floats]:
    """Each mover's moves as they are stored, and the gains for every combination of them."""
    truth, axes = near.witness.truth, [_moves(near, illustrator, i, steps) for i in movers]
    said = ([illustrator.moved(truth[i], x) for x in xs] for i, xs in zip(movers, axes))
    gains = near.gains(movers, list(product(*said)))
    return [[significant(float(x)) for x in xs] for xs in axes], gains
