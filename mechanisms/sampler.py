"""A randomised rule that returns one draw. Its evidence is statistical.

misreport audit mechanisms/sampler.py:left_right_middle --param end=0.2
"""


def left_right_middle(reports, rng, end=0.25):
    """Strategyproof only if each end has a probability of at least 1/4."""
    lo, hi, u = min(reports), max(reports), rng.random()
    return lo if u < end else hi if u < 2 * end else (lo + hi) / 2
