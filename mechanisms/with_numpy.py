"""A rule that needs an array and computes in floats. Its evidence is numerical.

misreport audit mechanisms/with_numpy.py:soft_median
"""

import numpy as np


def soft_median(reports):
    """Manipulable: a mean that weights reports by their nearness to the median."""
    x = reports.astype(float)
    weights = 1 / (1 + np.abs(x - np.median(x)))
    return weights @ x / weights.sum()
