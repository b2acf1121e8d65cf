"""The Euclidean median to far more digits than floats have.

On a thin profile the total distance is nearly flat, and floats can misplace its minimum by much
of the profile's length. So the iteration of `solvers.medians` is finished in long numbers.
"""

from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx

from misreport.model.profiles import Profile
from misreport.numeric.numerals import simplest_between
from misreport.numeric.reals import Undecided, ball, total
from misreport.spaces.euclidean.geometry import Point
from misreport.spaces.euclidean.norms import EUCLIDEAN, length

_BITS, _MOST_STEPS = 1024, 400
_SETTLED, _GRAIN = Fraction(1, 2**90), Fraction(1, 2**72)
"""As shares of the profile's width: the last step, and the rounding of the answer."""
_MOST_SHOWN = 16
"""An exact balance of so many pulls can be shown by algebra."""
_SIMPLE_DENOMINATOR = 2**24
_middles: Any = np.frompyfunc(arb.mid, 1, 1)


def fraction(number: arb) -> Fraction:
    """The middle of a ball."""
    mantissa, exponent = map(int, number.mid().man_exp())
    return mantissa * Fraction(2) ** exponent


class _Pulls:
    """What the agents do to a facility at y. `offsets` lead from y to each."""

    def __init__(self, offsets: Any, weights: Any):
        self.away = np.array([square.nonnegative_part().sqrt() for square in (offsets**2).sum(1)])
        self.paid, apart = self.away @ weights, np.array([each > 0 for each in self.away])
        self.held, self.weights = int(weights[~apart].sum()), weights[apart]
        self.units = offsets[apart] / self.away[apart, None]
        self.stiffness, self.pull = self.weights / self.away[apart], self.weights @ self.units
        self.force = (self.pull @ self.pull).nonnegative_part().sqrt()

    def newton_step(self) -> Any:
        """The system is solved among the coordinates or among the agents, whichever are fewer."""
        units, bent = self.units, self.units * self.stiffness[:, None]
        is_wide = units.shape[1] > len(units)
        matrix, side = (bent @ units.T, self.weights) if is_wide else (bent.T @ units, self.pull)
        matrix = np.eye(len(side), dtype=int) * self.stiffness.sum() - matrix
        solved = arb_mat(matrix.tolist()).solve(arb_mat(len(side), 1, [*side]), algorithm="approx")
        return np.array(solved.entries()) @ units if is_wide else np.array(solved.entries())

    def lower_bound(self) -> Fraction:
        """The total is convex, and its minimum is no further away than the furthest agent."""
        excess = max((self.force - self.held).upper(), arb(0))
        return fraction((self.paid - excess * max(each.upper() for each in self.away)).lower())


def median(members: Profile, guess: Point) -> tuple[Point, Fraction | None]:
    """For sites not on one line: the median, and a lower bound on its total unless it is exact."""
    sites, weights = np.array(members.locations, object), np.array(members.counts, object)
    width = Fraction(2) ** (_digits(abs(sites - sites[0]).max()))
    with ctx.workprec(_BITS):
        to_balls = np.frompyfunc(ball, 1, 1)
        x, y = to_balls(sites - sites[0]), _middles(to_balls(np.array(guess, object) - sites[0]))
        here, tested = _Pulls(x - y, weights), set[int]()
        for _ in range(_MOST_STEPS):
            if (site := int(_middles(here.away).argmin())) not in tested:
                tested.add(site)
                there = _Pulls(to_balls(sites - sites[site]), weights)
                if not there.force > there.held:
                    at = members.locations[site]
                    is_sure = there.force < there.held or _is_balanced(members, at)
                    return at, None if is_sure else there.lower_bound()
                leave = (1 - there.held / there.force) / there.stiffness.sum()
                z = _middles(x[site] + there.pull * leave)
                if not (beyond := _Pulls(x - z, weights)).paid > here.paid:
                    y, here = z, beyond
                    continue
            step = _middles(here.newton_step())
            if (size := max(map(abs, step))) < ball(width * _SETTLED):
                break
            step = step * (ball(width) / size) if size > ball(width) else step
            while (beyond := _Pulls(x - _middles(y + step), weights)).paid > here.paid:
                step = step / 2
            y, here = _middles(y + step), beyond
        found, lower = [fraction(a) + b for a, b in zip(y, sites[0])], here.lower_bound()
    grain = width * _GRAIN
    simple = tuple(simplest_between(a - grain, a + grain) for a in found)
    if max(a.denominator for a in simple) * width > _SIMPLE_DENOMINATOR:
        return tuple(round(a / grain) * grain for a in found), lower
    return simple, None if _is_balanced(members, simple) else lower


def _digits(number: Fraction) -> int:
    return number.numerator.bit_length() - number.denominator.bit_length()


def _is_balanced(members: Profile, at: Point) -> bool:
    """Whether it can be shown that the pull on this point is no more than the weight on it."""
    if len(members.counts) > _MOST_SHOWN:
        return False
    held, pulls = 0, []
    for site, count in zip(members, members.counts):
        offset = [a - b for a, b in zip(site, at)]
        if square := sum(a * a for a in offset):
            pulls.append([length(offset, EUCLIDEAN) * (count * a / square) for a in offset])
        else:
            held = count
    with suppress(Undecided):
        return bool(total(part * part for part in map(total, zip(*pulls))) <= held**2)
    return False
