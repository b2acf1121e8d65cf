"""Solving for the other side of one comparison."""

import math

import numpy as np
import pytest

from misreport.search.concolic.flipping import TracedRun, flip
from misreport.search.concolic.tracing import trace


@pytest.mark.parametrize("seed", range(12))
def test_a_curved_window_is_entered_by_more_than_the_judges_jitter(seed):
    def run(profile):
        return TracedRun.of(profile, trace(lambda xs: abs(xs[0].log() - 9) < 1e-6, profile, False))

    start = run(np.array([3.0 + seed]))
    found = flip(start, 0, start.branches[0]._replace(side=-1), run, np.random.default_rng(seed))
    assert abs(math.log(found.profile[0]) - 9) < 1e-6 - 2**-36
