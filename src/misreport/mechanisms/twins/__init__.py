"""Deliberately broken twins of the paper's mechanisms, each with one step done wrong.

A twin makes the claims of its original, and its costs come from the same code. An attack that lets
the original survive shows something only if it refutes the twin. Name one as
`misreport.mechanisms.twins:NoAlternation`.
"""

from misreport.mechanisms.twins.equal_cost import (
    BiasedCoin,
    FlatterBeta,
    FourthUnmirrored,
    LongCover,
    NoAlternation,
    NoPadding,
    PrintedRadius,
    PrintedSign,
    SlowerRate,
    UniformLaw,
)
from misreport.mechanisms.twins.pick_the_loser import (
    ExponentialSquared,
    FourthSquared,
    LeastStakeLoses,
    LongGapsSquared,
    UniformLoser,
)

__all__ = [
    "BiasedCoin",
    "ExponentialSquared",
    "FlatterBeta",
    "FourthSquared",
    "FourthUnmirrored",
    "LeastStakeLoses",
    "LongCover",
    "LongGapsSquared",
    "NoAlternation",
    "NoPadding",
    "PrintedRadius",
    "PrintedSign",
    "SlowerRate",
    "UniformLaw",
    "UniformLoser",
]
