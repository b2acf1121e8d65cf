"""Sound rules that compute in floats, written as awkwardly as people do write them."""

import math
import statistics
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np

SINGLE_THIRDS = np.array([1 / 2, 1 / 6, 1 / 3], np.float32)
_remembered = {}


def left_right_middle(lo, hi, middle):
    return [(0.25, [lo]), (0.5, [middle]), (0.25, [hi])]


def thirds_dictator(reports):
    return [(1 / len(reports), [x]) for x in reports]


def thirds_as_fractions(reports):
    end, (lo, hi) = Fraction(1 / 3) * 3 / 4, _ends(reports)
    return [(end, [lo]), (1 - 2 * end, [(lo + hi) / 2]), (end, [hi])]


def single_precision(reports):
    x = np.asarray(reports, np.float32)
    return left_right_middle(x.min(), x.max(), (x.min() + x.max()) / 2)


def half_precision(reports):
    x = np.array(reports, float).astype("float16")
    return left_right_middle(x.min(), x.max(), (x.min() + x.max()) / 2)


def single_precision_median(reports):
    return np.sort(np.asarray(reports, np.float32))[len(reports) // 2]


def normalised(reports):
    x = np.array(reports, float)
    lo, width = x.min(), np.ptp(x) or 1.0
    unit = (x - lo) / width
    return [
        (p, [lo + t * width]) for p, t in ((0.25, 0), (0.5, unit.max() / 2), (0.25, unit.max()))
    ]


def standardised_median(reports):
    x = np.array(reports, float)
    mean, spread = x.mean(), x.std() or 1.0
    return np.sort((x - mean) / spread)[len(x) // 2] * spread + mean


def big_offset(reports):
    shifted = [x + 1e9 for x in reports]
    lo, hi = min(shifted), max(shifted)
    return left_right_middle(lo - 1e9, hi - 1e9, (lo + hi) / 2 - 1e9)


def huge_offset(reports):
    lo, hi = min(reports), max(reports)
    return left_right_middle(lo, hi, lo + ((hi + 1e13) - (lo + 1e13)) / 2)


def extremes_by_subtraction(reports):
    x = sorted(map(float, reports))
    return [x[0], sum(x) - sum(x[:-1])]


def median_by_gaps(reports):
    x = np.sort(np.array(reports, float))
    return x[0] + np.cumsum(np.diff(x, prepend=x[0]))[len(x) // 2]


def through_logarithms(reports):
    lo, hi = (math.expm1(math.log1p(abs(x))) * math.copysign(1, x) for x in _ends(reports))
    return left_right_middle(lo, hi, 0.5 * lo + 0.5 * hi)


def through_exponentials(reports):
    """Near −745 the exponential has only a bit or two left."""
    lo, hi = np.clip(np.log(np.exp(np.array(_ends(reports), float))), -745, -700)
    return left_right_middle(lo, hi, (lo + hi) / 2)


def through_square_roots(reports):
    lo, hi = _ends(reports)
    return left_right_middle(lo, hi, lo + math.sqrt((hi - lo) ** 2 / 4))


def numpy_median(reports):
    return np.median(reports)


def numpy_quartiles(reports):
    return np.percentile(reports, [25, 75], method="lower")


def statistics_median(reports):
    return statistics.median_low(reports)


def bounded_optimiser(reports):
    from scipy.optimize import minimize_scalar

    x = [float(at) for at in reports]
    if min(x) == max(x):
        return x[0]
    total = lambda y: sum(abs(at - y) for at in x)  # noqa: E731
    return minimize_scalar(total, bounds=(min(x), max(x)), method="bounded").x


def ternary_search(reports):
    x = [float(at) for at in reports]
    lo, hi = min(x), max(x)
    for _ in range(45):
        a, b = lo + (hi - lo) / 3, hi - (hi - lo) / 3
        if sum(abs(at - a) for at in x) < sum(abs(at - b) for at in x):
            hi = b
        else:
            lo = a
    return (lo + hi) / 2


def bisects_to_the_last_bit(reports):
    """On fractions this loop would never end."""
    lo, hi = min(reports), max(reports)
    while lo < (middle := (lo + hi) / 2) < hi:
        if sum(x <= middle for x in reports) > len(reports) // 2:
            hi = middle
        else:
            lo = middle
    return hi


def sorts_in_place(reports):
    reports.sort()
    print("sorted", reports)
    return [reports.pop(0), reports.pop()]


@lru_cache
def _cached_middle(lo, hi):
    return lo / 3 + hi / 6 + lo / 6 + hi / 3


def cached(reports):
    return left_right_middle(*_ends(reports), _cached_middle(*_ends(reports)))


def last_agent_dictates(reports):
    return reports[-1] * 0.1 * 10


def weighted_dictators(reports):
    weights = np.exp(np.arange(len(reports), dtype=np.float32) / 3)
    return list(zip(weights / weights.sum(), ([x] for x in reports)))


def _ends(reports):
    return min(reports), max(reports)


def _starts(x, length):
    starts = [x[0]]
    for at in x:
        if at > starts[-1] + length:  # In floats, start + (at − start) may fall short of at.
            starts.append(at)
    return starts


def equal_cost(reports, k=2):
    x = sorted(map(float, reports))
    lengths = sorted({b - a for a in x for b in x if b >= a} | {2 * (x[-1] - x[0])})
    length = next(each for each in lengths if len(_starts(x, each)) <= k)
    starts = _starts(x, length)
    return [
        (0.5, [start + length * ((i + side) % 2) for i, start in enumerate(starts)])
        for side in (0, 1)
    ]


def equal_cost_normalised(reports, k=2):
    x = np.array(reports, float)
    lo, width = x.min(), np.ptp(x) or 1.0
    lottery = equal_cost((x - lo) / width, k)
    return [(p, [lo + at * width for at in places]) for p, places in lottery]


def equal_cost_in_tenths(reports, k=2):
    lottery = equal_cost([x * 0.1 for x in reports], k)
    return [(p, [at * 10 for at in places]) for p, places in lottery]


def equal_cost_remembered(reports, k=2):
    key = (k, *reports)
    if key not in _remembered:
        _remembered[key] = equal_cost(reports, k)
    return _remembered[key]


def pick_the_loser(reports):
    x = sorted(set(map(float, reports)))
    if len(x) < len(reports):
        return [(1.0, x)]
    gaps = [b - a for a, b in pairwise(x)]
    nearest = {i: min(gaps[i - 1 : i + 1]) for i in range(1, len(x), 2)}
    reach = {i: min(nearest.values()) / gap for i, gap in nearest.items()}
    order, lottery, chance, below = sorted(reach, key=reach.get), [], 0.0, 0.0
    for place, i in enumerate(order):
        at_most = math.prod(reach[i] / reach[rival] for rival in order[place + 1 :])
        chance += (at_most - below) / (len(order) - place)
        below = at_most
        lottery.append((chance, x[:i] + x[i + 1 :]))
    return lottery


def proportional(reports, space):
    x, lottery = np.array(reports, float), []
    for first in x:
        gaps = space.distance(x, first)
        odds = gaps / gaps.sum() if gaps.any() else np.full(len(x), 1 / len(x))
        lottery += [(p / len(x), [first, second]) for p, second in zip(odds, x)]
    return lottery


def two_sided(reports, chances=(1 / 2, 1 / 6, 1 / 3)):
    lo, hi = _ends(reports)
    middle = 0.5 * lo + 0.5 * hi
    left = max((x for x in reports if x <= middle), default=lo)
    right = min((x for x in reports if x >= middle), default=hi)
    d = max(left - lo, hi - right)
    return list(zip(chances, ([lo, hi], [lo + d, hi - d], [lo + d / 2, hi - d / 2])))


def two_sided_single_chances(reports):
    return two_sided(reports, SINGLE_THIRDS)


def inversely_proportional(reports):
    x = np.sort(np.array(reports, float))
    gaps = np.diff(x)
    if not gaps.all():
        return [(1.0, np.unique(x))]
    odds = 1 / np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])
    return [(p, np.delete(x, i)) for i, p in enumerate(odds / odds.sum())]


def inversely_proportional_guarded(reports):
    x = np.sort(np.array(reports, float))
    odds = 1 / (np.minimum(np.r_[np.inf, np.diff(x)], np.r_[np.diff(x), np.inf]) + 1e-12)
    return [(p, np.delete(x, i)) for i, p in enumerate(odds / odds.sum())]


def vote_after_normalising(reports):
    """An agent exactly halfway is indifferent, and rounding casts its vote."""
    x = np.array([*reports, 1, 3], float)
    unit = (x - x.min()) / np.ptp(x)
    votes = np.abs(unit[:-2] - unit[-2]) <= np.abs(unit[:-2] - unit[-1])
    return [(votes.mean(), [1]), (1 - votes.mean(), [3])]


def by_angles(reports, space):
    turn = 2 * math.pi / space.length
    angles = [math.atan2(math.sin(x * turn), math.cos(x * turn)) for x in reports]
    return [(1 / len(reports), [angle / turn]) for angle in angles]


def batch_median(profiles):
    scaled = profiles.astype(np.float32) / 7
    return np.sort(scaled, axis=1)[:, profiles.shape[1] // 2] * 7


batch_median.batch = True
