"""What the prover needs to know of a space."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class SpaceFormulas:
    """What the prover needs of a space whose locations are single numbers."""

    distance: str
    """An SMT-LIB term in `a` and `b`. It may use `least` and `most`, of two numbers each."""
    bounds: tuple[tuple[str, Fraction], ...]
    """The relations that hold of just its locations, such as (">=", 0)."""
    scale_free: bool
    """Whether a shift keeps the space and its distances, and a stretch only multiplies them."""
