"""The batch form, for vectorised and learned rules: (profiles, n) in, (profiles, k) out.

misreport audit mechanisms/batched.py:quartiles --property gsp
"""

import numpy as np


def quartiles(profiles):
    n = profiles.shape[1]
    return np.sort(profiles, axis=1)[:, [n // 4, 3 * n // 4]]


quartiles.batch = True
