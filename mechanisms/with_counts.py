"""A rule that names `counts`, so that a million agents on five sites cost what five do.

misreport audit mechanisms/with_counts.py:weighted_median --n 1000000
"""


def weighted_median(reports, counts):
    sites = sorted(zip(reports, counts), reverse=True)
    passed = sites[-1][1]
    while 2 * passed < sum(counts):
        sites.pop()
        passed += sites[-1][1]
    return sites[-1][0]
