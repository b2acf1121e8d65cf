"""A rule that names `counts`, so that a million agents on five sites cost what five do.

misreport audit mechanisms/with_counts.py:weighted_median --n 1000000
"""


def weighted_median(reports, counts):
    remaining = sum(counts)
    for report, count in sorted(zip(reports, counts)):
        remaining -= 2 * count
        if remaining <= 0:
            break
    return report
