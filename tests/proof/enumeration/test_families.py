from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from misreport.proof.enumeration.families import Around, Ordered, Unordered

EVERY = list(product(range(3), repeat=4))
TRUTH = (2, 0, 1, 1)


@pytest.mark.parametrize(
    ("family", "profiles"),
    [
        (Ordered(3, 4), EVERY),
        (Unordered(3, 4), list(combinations_with_replacement(range(3), 4))),
        (Around(3, 4, TRUTH, 2), [p for p in EVERY if np.not_equal(p, TRUTH).sum() <= 2]),
    ],
)
def test_each_profile_has_one_number_however_the_range_is_cut(family, profiles):
    cuts = [(start, min(start + 7, family.size)) for start in range(0, family.size, 7)]
    rows = np.concatenate([family.rows(*cut) for cut in cuts])
    assert sorted(map(tuple, rows.tolist())) == profiles
    assert family.numbers(rows).tolist() == list(range(family.size))
