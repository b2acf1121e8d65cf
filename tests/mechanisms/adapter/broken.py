"""Rules that break, each in one way. Most do so only when two reports are equal."""

import ctypes
import functools
import os
import random
import sys
import time


def _has_tie(reports):
    return len(set(reports)) < len(reports)


def _median(reports):
    return sorted(reports)[len(reports) // 2]


def _logged(rule):
    @functools.wraps(rule)
    def wrapper(reports):
        return rule(reports)

    return wrapper


def raises(reports):
    x = sorted(reports)
    return _median(x) + 0 / (x[1] - x[0])


def exits(reports):
    if _has_tie(reports):
        sys.exit(4)
    return _median(reports)


def hangs(reports):
    while _has_tie(reports):
        time.sleep(60)
    return _median(reports)


def dies(reports):
    if _has_tie(reports):
        os._exit(7)
    return _median(reports)


def crashes(reports):
    if _has_tie(reports):
        ctypes.string_at(0)
    return _median(reports)


@_logged
def not_a_number(reports):
    if _has_tie(reports):
        return float("nan")
    return _median(reports)


def too_many(reports):
    if _has_tie(reports):
        return [reports[0], reports[0] + 1]
    return _median(reports)


def outside(reports):
    return min(reports) - 1


def short_of_one(reports):
    return [(0.5, [min(reports)]), (0.25, [max(reports)])]


def negative(reports):
    return [(1.5, [min(reports)]), (-0.5, [max(reports)])]


def forgets_to_return(reports):
    reports.sort()


def now_and_then(reports):
    return reports[random.randint(0, len(reports))]


def manipulable_too(reports):
    assert not _has_tie(reports)
    return sum(reports) / len(reports)
