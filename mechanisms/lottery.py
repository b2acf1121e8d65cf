"""A randomised rule that lists its (probability, facilities) pairs, and so is judged exactly.

misreport audit mechanisms/lottery.py:left_right_middle --cost sqrt
"""


def left_right_middle(reports):
    lo, hi = min(reports), max(reports)
    return [(0.25, [lo]), (0.5, [(lo + hi) / 2]), (0.25, [hi])]
