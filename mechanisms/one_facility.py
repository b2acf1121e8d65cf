"""The simplest style: a list of reports in, a number out.

misreport audit mechanisms/one_facility.py:left_median --property strong-gsp
"""


def left_median(reports):
    reports.sort()  # The list is the function's own.
    return reports[(len(reports) - 1) // 2]


def trimmed_mean(reports):
    """Manipulable: an inner agent pulls the mean its way."""
    inner = sorted(reports)[1:-1] or reports
    return sum(inner) / len(inner)
