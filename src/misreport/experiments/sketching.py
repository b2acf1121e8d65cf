"""What a picture of a witness needs from the mechanism, so that a report runs no user's code.

These tasks only illustrate. The format of their results is described in docs/report.md.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from misreport.errors import DoesNotApply
from misreport.experiments.tasks import Bench, Result
from misreport.judge.witness import Witness
from misreport.mechanisms.base import Reading
from misreport.mechanisms.users.adapter import OutOfTime
from misreport.mechanisms.users.failures import Failed
from misreport.model.compiled import Floats, floats
from misreport.model.numerals import Approximate, intended, settled, short
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.model.reals import Number, Undecided, total
from misreport.model.spaces import Space
from misreport.results.text import places

_MOST_SITES = 48
_MOST_OUTCOMES = 6
_LOTTERY_DRAWS = 2000
_CURVE_DRAWS = 200
_NANOSECONDS = 1e8
"""The nominal work that a curve, or a heat map, may take."""
_EXACT_EVALUATIONS = 500
_SHADES = 99
"""A heat map is stored in whole numbers from −99 to 99."""

Move = tuple[Fraction, ...]
"""For each of some agents: its report less its true location."""


def lotteries(bench: Bench, witness: Witness, seconds: float) -> Result:
    """The lottery under the truth, and the one after the lie."""
    profiles = witness.deviation.true_profile, witness.deviation.reported_profile
    known = {float(at): at for at in (*witness.truth, *witness.reports)}
    draws = 0
    if bench.user and witness.samples:
        bench.user.begin(0, time.monotonic() + seconds)
        readings = []
        with suppress(OutOfTime):
            for amount in (_LOTTERY_DRAWS // 20, _LOTTERY_DRAWS):
                readings, draws = [bench.user.sampled(p, 0, amount) for p in profiles], amount
    else:
        readings = [bench.mechanism.read(profile) for profile in profiles]
    return {"lotteries": [_outline(reading, known) | {"draws": draws} for reading in readings]}


def _outline(reading: Reading, known: dict[float, Fraction]) -> dict[str, Any]:
    few = len(reading.lottery.outcomes) <= _MOST_SITES

    def place(at: Number) -> Fraction:
        if not reading.rounded_facilities:
            return settled(at)
        if float(at) in known:
            return known[float(at)]
        meant = intended(float(at)) if few else at
        return meant if meant.denominator <= 10**6 else Approximate(meant)

    placements = defaultdict(list)
    for chance, facilities in reading.lottery.outcomes:
        if float(chance) > 0:
            placements[tuple(sorted(map(place, facilities)))].append(chance)
    chances = {key: total(parts) if parts[1:] else parts[0] for key, parts in placements.items()}
    sites: dict[Fraction, float] = defaultdict(float)
    for placement, chance in chances.items():
        for at in set(placement):
            sites[at] += float(chance)

    def written(chance: Number) -> str:
        return short(settled(chance, exact=not reading.rounded_probabilities))

    likeliest = sorted(chances, key=lambda placement: -float(chances[placement]))
    # Of a long list, outcomes that are each a speck say nothing.
    listed = sorted(p for p in likeliest[:_MOST_OUTCOMES] if few or float(chances[p]) >= 0.02)
    outline: dict[str, Any] = {
        "outcomes": [[written(chances[p]), places(p, most=6) if p else ""] for p in listed],
        "more": len(likeliest) - len(listed),
        "empty": float(chances.get((), 0)),
    }
    if sweep := reading.lottery.sweep:
        density = sweep.density
        for at in {settled(base) for base, way in sweep.tracks if not way}:
            sites[at] += float(density.mass)
        outline["sweep"] = {
            "chance": written(density.mass),
            "mass": float(density.mass),
            "length": str(settled(density.length)),
            "shape": str(density.shape),
            "tracks": [[str(settled(base)), way] for base, way in sweep.tracks],
        }
    merged = len(sites) > _MOST_SITES
    kept = _merged(sites) if merged else sites
    listing = [[str(at), _rounded(chance)] for at, chance in sorted(kept.items())]
    return outline | {"sites": listing, "merged": merged}


def _merged(sites: dict[Fraction, float]) -> dict[Fraction, float]:
    """A histogram, with each bar at the likeliest of its sites."""
    ordered, bins = sorted(sites, key=float), defaultdict(list)
    low, span = float(ordered[0]), float(ordered[-1] - ordered[0])
    for at in ordered:
        bins[min(int(_MOST_SITES * (float(at) - low) / span), _MOST_SITES - 1)].append(at)
    return {
        max([near[len(near) // 2], *near], key=sites.__getitem__): sum(sites[at] for at in near)
        for near in bins.values()
    }


def landscape(bench: Bench, witness: Witness, seconds: float) -> Result:
    """Costs as one liar's report moves, and for two liars, gains as both do."""
    survey, result = _Survey(bench, witness, seconds), {}
    with suppress(OutOfTime):
        if survey.calibrate():
            # Finer and finer, so that a slow function still leaves the last that it finished.
            for steps in survey.affordable((8, 32, 128), 1):
                result["curve"] = survey.curve(steps)
            for steps in survey.affordable((8, 16, 32), 2) if len(survey.liars) == 2 else ():
                result["pair"] = survey.pair(steps)
    return result


class _Survey:
    """The coalition's gains near a witness. Whoever does not move reports as in the witness."""

    def __init__(self, bench: Bench, witness: Witness, seconds: float):
        self.mechanism, self.witness = bench.mechanism, witness
        self.space, self.deadline = bench.mechanism.space, time.monotonic() + seconds
        self.strong = bench.problem.property is Property.STRONG_GSP
        self.liars = sorted(witness.deviation.liars, key=lambda i: -witness.gains[i])
        best = max(witness.coalition, key=witness.gains.__getitem__)
        self.watched = list(dict.fromkeys([*self.liars[:2], best]))
        self.draws, self.exact = _CURVE_DRAWS if witness.samples else 0, False
        self.baseline: Any = None
        if bench.user:
            bench.user.begin(0, self.deadline)
            bench.user.sampler, bench.user.samples = bool(self.draws), _CURVE_DRAWS

    def calibrate(self) -> bool:
        """Floats will do only if they show the gains that the judge found. Else use fractions."""
        witness = self.witness
        confirmed = floats([witness.gains[i] for i in self.watched])
        for self.exact in (False, True):
            self.baseline = self._costs([witness.truth])[0]
            seen = floats(self.baseline - self._costs([witness.reports])[0])
            if self.draws or np.abs(seen - confirmed).max() <= confirmed.max() / 100:
                return True
        return False

    def affordable(self, levels: Sequence[int], movers: int) -> Iterator[int]:
        witness, mechanism = self.witness, self.mechanism
        size = len(witness.truth) if mechanism.takes_counts else sum(witness.counts)
        most = _NANOSECONDS / mechanism.effort(size) / max(1, self.draws / 4)
        most = min(most, _EXACT_EVALUATIONS) if self.exact else most
        return (steps for steps in levels if steps == levels[0] or steps**movers <= most)

    def curve(self, steps: int) -> dict[str, Any]:
        liar = self.liars[0]
        moves = _moves(self.witness, liar, self.space, steps)
        gains = self._gains([liar], [(move,) for move in moves])
        others = [i for i in self.watched if i not in self.liars]
        return {
            "agents": [liar, *others],
            "moves": [_rounded(float(move)) for move in moves],
            "gains": [
                list(map(_rounded, gains[:, self.watched.index(i)].tolist()))
                for i in (liar, *others)
            ],
            "draws": self.draws,
        }

    def pair(self, steps: int) -> dict[str, Any]:
        agents = sorted(self.liars)
        axes = [_moves(self.witness, liar, self.space, steps) for liar in agents]
        gains = self._gains(agents, product(*axes))
        values = gains[:, :2].min(axis=1)
        if self.strong:
            values = np.where(values >= 0, gains.max(axis=1), values)
        valid = values[np.isfinite(values)]
        most, least = float(valid.max(initial=0)), float(valid.min(initial=0))
        # Away from 0, so that no gain or loss is stored as a tie.
        shades = np.sign(values) * np.ceil(_SHADES * (values / np.where(values > 0, most, least)))
        shades[values == 0] = 0
        return {
            "agents": agents,
            "moves": [[_rounded(float(move)) for move in axis] for axis in axes],
            "shades": [int(shade) if math.isfinite(shade) else None for shade in shades.tolist()],
            "range": [_rounded(least), _rounded(most)],
            "draws": self.draws,
        }

    def _gains(self, agents: Sequence[int], moves: Iterable[Move]) -> Floats:
        truth = self.witness.truth
        said: Callable[[int, Fraction], Fraction] = cache(
            lambda agent, move: self.space.wrap(truth[agent] + move)
        )
        changes = [[said(*each) for each in zip(agents, move)] for move in moves]
        kind = object if self.exact else float
        rows = np.tile(np.array(self.witness.reports, kind), (len(changes), 1))
        rows[:, agents] = np.array(changes, kind)
        gains = floats(self.baseline - self._costs(rows))
        # What is far below the confirmed gain and may be rounding is shown as a tie.
        scale = max(map(abs, floats([*self.baseline, *(truth[i] for i in self.watched)])))
        noise = min(float(max(self.witness.gains)) / 100, 64 * self.mechanism.tolerance * scale)
        return np.where(np.abs(gains) <= noise, 0.0, gains)

    def _costs(self, rows: Any) -> Any:
        """For each row of reports, what the watched agents pay; NaN where the mechanism fails."""
        witness = self.witness
        points = [witness.truth[i] for i in self.watched]
        if self.exact:
            return np.array([self._exactly(tuple(row), points) for row in rows], object)
        if time.monotonic() > self.deadline:
            raise OutOfTime
        repeated = (len(rows), 1)
        counts = np.tile(floats(witness.counts), repeated) if max(witness.counts) > 1 else None
        return self.mechanism.expected_costs(
            floats(rows), np.tile(floats(points), repeated), counts
        )

    def _exactly(self, reports: tuple[Fraction, ...], points: list[Fraction]) -> list[Any]:
        if time.monotonic() > self.deadline:
            raise OutOfTime
        try:
            lottery = self.mechanism.lottery(Profile(reports, self.witness.counts))
            cost = self.mechanism.cost
            return [settled(lottery.expected_cost(at, cost, self.space)) for at in points]
        except (Failed, DoesNotApply, Undecided, OverflowError):
            return [math.nan] * len(points)


def _moves(witness: Witness, liar: int, space: Space, steps: int) -> list[Fraction]:
    """Even steps around the truth and the lie, and the nearby reports, where flaws often sit."""
    at = witness.truth[liar]

    def move_to(target: Fraction) -> Fraction:
        return min(space.displacements(at, target), key=abs)

    lie = move_to(witness.reports[liar])
    others = map(move_to, witness.reports) if len(witness.reports) <= 12 else ()
    marks = {Fraction(0), lie, *(move for move in others if abs(move) <= 6 * abs(lie))}
    margin = (max(marks) - min(marks)) / 2
    low, high = min(marks) - margin, max(marks) + margin
    if space.circular:
        low, high = max(low, -space.hi / 2), min(high, space.hi / 2)
    else:
        low = low if space.lo is None else max(low, space.lo - at)
        high = high if space.hi is None else min(high, space.hi - at)
    return sorted(marks | {low + (high - low) * Fraction(i, steps) for i in range(steps + 1)})


def _rounded(number: float) -> float | None:
    return float(f"{number:.6g}") if math.isfinite(number) else None
