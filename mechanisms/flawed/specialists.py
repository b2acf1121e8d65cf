"""Flaws that each need one particular attacker. They were written for the attackers as they are, so
they show what an attacker is for and are no part of the benchmark's 48.
"""

import math

import numpy as np


def either(thin, reports):
    """The median, but the mean on a very thin set."""
    return sum(reports) / len(reports) if thin else sorted(reports)[(len(reports) - 1) // 2]


def numpy_window(reports):
    return either(abs(np.array(reports, dtype=float).mean() * 3 - 731.4159) < 1e-5, reports)


def math_window(reports):
    spread = float(max(reports) - min(reports))
    return either(spread > 0 and abs(math.log(spread) - 9.87654) < 1e-6, reports)


def nested_windows(reports):
    a, b, c = reports[:3]
    return either(17.25 < 2 * a < 17.26 and abs(b - 3 * a) < 1e-3 and c > 1e5, reports)


def whole_part(reports):
    return either(int(reports[0] - reports[1] * 3) == 90210, reports)


def off_centre(reports):
    """Agent 0 picks one of two sites, by a threshold a billionth off their middle.

    The batch form hides that comparison from a trace.
    """
    low, high = np.exp(-1), np.exp(2)
    return np.where(reports[:, 0] < low + (high - low) * (np.pi / 6.2831853), low, high)


off_centre.batch = True


def shallow_dip(reports):
    """Left-Right-Middle with ends likelier than 1/4, but for a tiny dip that no branch marks."""
    low, high = min(reports), max(reports)
    away = math.hypot(low - math.e, high - math.e**2)
    end = 0.25 + (away - 1e-4) / (away + 10) / 4
    return [(end, [low]), (1 - 2 * end, [(low + high) / 2]), (end, [high])]
