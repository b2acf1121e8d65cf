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

from misreport.drawing.illustrator import Illustrator
from misreport.drawing.labels import SHADES, significant
from misreport.errors import DoesNotApply
from misreport.execution.tasks import Result, TaskContext
from misreport.judge.witness import Witness
from misreport.mechanisms.metering import OutOfTime
from misreport.model.locations import Location, in_order, map_numbers, numbers_in, rank
from misreport.model.lotteries import EvaluatedLottery
from misreport.model.model import Model
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.numerals import Approximate, intended, settled, short
from misreport.numeric.reals import Number, Undecided, total
from misreport.results.reporting.text import places
from misreport.usercode.calling.failures import Failed

_FEW_OUTCOMES = 48
_MOST_LISTED = 6
_LEAST_LISTED = 0.02
"""Of more than a few outcomes, those that are less likely than this are not worth listing."""
_LOTTERY_DRAWS = 2000
_CURVE_DRAWS = 200
_NANOSECONDS = 1e8
"""The nominal work that a curve, or a heat map, may take."""
_EXACT_EVALUATIONS = 500
_VISIBLE = 0.01
"""An error below this share of the confirmed gain does not show in a chart."""
_ROUNDINGS = 64
"""A gain within this many times the kernel's error may be rounding, and is drawn as a tie."""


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
        "outcomes": [[written(chances[p]), places(p, most=6) if p else ""] for p in listed],
        "more": len(chances) - len(listed),
        "empty": float(chances.get((), 0)),
    } | (illustrator.stored(chances, evaluated.lottery.sweep, written) if illustrator else {})


def landscape(context: TaskContext, witness: Witness, seconds: float) -> Result:
    """Gains as one liar's report moves, and for two liars, as both do."""
    if not (illustrator := context.mechanism.space.illustrator):
        return {}
    near, result = _NearbyGains(context, illustrator, witness, seconds), {}
    with suppress(OutOfTime):
        if near.calibrate():
            # Finer and finer, so that a slow function still leaves the last that it finished.
            for steps in near.affordable((8, 32, 128), 1):
                result["curve"] = near.curve(steps)
            for steps in near.affordable((8, 16, 32), 2) if len(near.liars) == 2 else ():
                result["pair"] = near.pair(steps)
    return result


class _NearbyGains:
    """The coalition's gains near a witness. Whoever does not move reports as in the witness."""

    def __init__(
        self, context: TaskContext, illustrator: Illustrator, witness: Witness, seconds: float
    ):
        self.mechanism, self.illustrator, self.witness = context.mechanism, illustrator, witness
        self.allows_ties = context.scope.property.allows_ties
        self.deadline = time.monotonic() + seconds
        self.liars = sorted(witness.deviation.liars, key=lambda i: -witness.gains[i])
        best = max(witness.coalition, key=witness.gains.__getitem__)
        self.watched = list(dict.fromkeys([*self.liars[:2], best]))
        """The agents whose gains are computed."""
        self.draws, self.exact = _CURVE_DRAWS if witness.samples else 0, False
        self.mechanism.begin(0, self.deadline)
        self.mechanism.sampler, self.mechanism.samples = bool(self.draws), _CURVE_DRAWS

    def calibrate(self) -> bool:
        """Choose floats if they show the gains that the judge found, and else fractions."""
        witness = self.witness
        confirmed = floats([witness.gains[i] for i in self.watched])
        for self.exact in (False, True):
            self.baseline, after = (
                self._costs(self.liars, [[said[i] for i in self.liars]])[0]
                for said in (witness.truth, witness.reports)
            )
            error = np.abs(floats(self.baseline - after) - confirmed).max()
            if self.draws or error <= _VISIBLE * confirmed.max():
                return bool(self._moves(self.liars[0], 1))
        return False

    def affordable(self, levels: Sequence[int], movers: int) -> Iterator[int]:
        witness, mechanism = self.witness, self.mechanism
        size = len(witness.truth) if mechanism.takes_counts else sum(witness.counts)
        most = _NANOSECONDS / mechanism.effort(size) / max(1, self.draws / 4)
        most = min(most, _EXACT_EVALUATIONS) if self.exact else most
        return (steps for steps in levels if steps == levels[0] or steps**movers <= most)

    def curve(self, steps: int) -> Result:
        agents = [self.liars[0], *(i for i in self.watched if i not in self.liars)]
        (moves,), gains = self._grid(agents[:1], steps)
        rows = gains.T[list(map(self.watched.index, agents))].tolist()
        stored = [list(map(significant, row)) for row in rows]
        return {"agents": agents, "moves": moves, "gains": stored, "draws": self.draws}

    def pair(self, steps: int) -> Result:
        agents = sorted(self.liars)
        moves, gains = self._grid(agents, steps)
        values = gains[:, :2].min(axis=1)
        if self.allows_ties:
            values = np.where(values >= 0, gains.max(axis=1), values)
        valid = values[np.isfinite(values)]
        most, least = float(valid.max(initial=0)), float(valid.min(initial=0))
        # Shades are rounded away from 0, so that no gain or loss is stored as a tie.
        shades = np.sign(values) * np.ceil(SHADES * (values / np.where(values > 0, most, least)))
        shades[values == 0] = 0
        return {
            "agents": agents,
            "moves": moves,
            "shades": [int(shade) if math.isfinite(shade) else None for shade in shades.tolist()],
            "range": [significant(least), significant(most)],
            "draws": self.draws,
        }

    def _moves(self, agent: int, steps: int) -> list[Fraction]:
        truth, reports = self.witness.truth, self.witness.reports
        return self.illustrator.moves(truth[agent], reports[agent], reports, steps)

    def _grid(self, movers: list[int], steps: int) -> tuple[list[Any], Floats]:
        """Each mover's moves as they are stored, and the gains for every combination of them."""
        truth, axes = self.witness.truth, [self._moves(i, steps) for i in movers]
        said = ([self.illustrator.moved(truth[i], x) for x in xs] for i, xs in zip(movers, axes))
        gains = floats(self.baseline - self._costs(movers, list(product(*said))))
        scale = np.abs(floats([*self.baseline, *numbers_in(truth[i] for i in self.watched)])).max()
        rounding = _ROUNDINGS * self.mechanism.tolerance * scale
        is_tie = np.abs(gains) <= min(_VISIBLE * float(max(self.witness.gains)), rounding)
        return [[significant(float(x)) for x in xs] for xs in axes], np.where(is_tie, 0.0, gains)

    def _costs(self, movers: list[int], said: Sequence[Sequence[Location]]) -> Any:
        """What the watched agents pay for each row of the movers' reports; NaN on a failure."""
        if self.exact:
            return np.array([self._exactly(dict(zip(movers, row))) for row in said], object)
        if time.monotonic() > self.deadline:
            raise OutOfTime
        witness, encode = self.witness, self.mechanism.space.encode
        each = encode(witness.reports), floats(witness.counts), np.array(self.watched)
        rows, counts, agents = (np.repeat(x[None], len(said), axis=0) for x in each)
        rows[:, movers] = list(map(encode, said))
        price = self.mechanism.evaluated(rows, counts if max(witness.counts) > 1 else None)
        return price(encode(witness.truth)[agents], agents)

    def _exactly(self, said: dict[int, Location]) -> list[Any]:
        if time.monotonic() > self.deadline:
            raise OutOfTime
        witness, paid = self.witness, self.mechanism.game.expected_cost
        reports = tuple(said.get(i, at) for i, at in enumerate(witness.reports))
        try:
            lottery = self.mechanism.lottery(Profile(reports, witness.counts))
            return [settled(paid(i, witness.truth[i], lottery)) for i in self.watched]
        except (Failed, DoesNotApply, Undecided, OverflowError):
            return [math.nan] * len(self.watched)
