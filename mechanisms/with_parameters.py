"""A rule that names `k` and a parameter of its own.

misreport audit mechanisms/with_parameters.py:spaced_ranks --k 2 --param phantoms=0,1/2,1
"""


def spaced_ranks(reports, k, phantoms=()):
    """Evenly spaced order statistics of the reports and some fixed phantom reports."""
    ranked = sorted([*reports, *phantoms])
    return [ranked[len(ranked) * (i + 1) // (k + 1)] for i in range(k)]
