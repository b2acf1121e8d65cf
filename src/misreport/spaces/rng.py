"""Random choices for compiled loops, a few nanoseconds each.

Numba's cache does not follow calls between files: after changing this one, touch those that use it.
"""

import numpy as np

from misreport.numeric.compiled import Floats, Ints, compiled_leaf

_POWERS = 2.0 ** np.arange(-128, 129)


@compiled_leaf
def bits(rng_state: Ints) -> int:
    """31 random bits, from a linear congruential generator whose output is scrambled once."""
    rng_state[0] = rng_state[0] * 6364136223846793005 + 1442695040888963407
    return ((rng_state[0] ^ (rng_state[0] >> 29)) * 3935559000370003845 >> 33) & 0x7FFFFFFF


@compiled_leaf
def below(rng_state: Ints, limit: int) -> int:
    return bits(rng_state) * limit >> 31


@compiled_leaf
def chosen(rng_state: Ints, given: int, limit: int) -> int:
    """What a recipe gives, or a draw if it leaves the choice open."""
    return given if given >= 0 else below(rng_state, limit)


@compiled_leaf
def sign(rng_state: Ints) -> float:
    return 1.0 - 2 * (bits(rng_state) & 1)


@compiled_leaf
def power(octave: int) -> float:
    return _POWERS[128 + min(max(octave, -128), 128)]


@compiled_leaf
def size(rng_state: Ints, lowest: int, highest: int) -> float:
    """A number with four binary digits, between two powers of two."""
    return (8 + (bits(rng_state) & 7)) / 8 * power(lowest + below(rng_state, highest - lowest))


@compiled_leaf
def any_of(rng_state: Ints, values: Floats) -> float:
    return values[below(rng_state, len(values))]
