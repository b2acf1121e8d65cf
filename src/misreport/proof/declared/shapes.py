"""An outcome with symbols in it, as a *shape* with a slot for each, and the symbols that fill them.

The cost is followed once for each shape, however many branches of the rule return one like it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from misreport.model.locations import map_numbers
from misreport.model.lotteries import Placement
from misreport.proof.declared.code import fingerprint
from misreport.proof.symbolic import containers, symbols
from misreport.proof.symbolic.runs import Obstacle
from misreport.proof.symbolic.symbols import Symbol


@dataclass(frozen=True)
class _Slot:
    place: int
    is_symbol: ClassVar[bool] = True
    """By this it counts as a number of the outcome."""


@dataclass(frozen=True)
class Shape:
    """Labels and constants are part of it, so the cost may use them as indices and as keys."""

    key: str
    slots: int
    outline: Placement

    def filled(self, numbers: Sequence[Any]) -> Placement:
        return map_numbers(lambda x: numbers[x.place] if type(x) is _Slot else x, self.outline)


def shape_of(placement: Placement) -> tuple[Shape, list[Symbol]]:
    """Every number in the placement must be a symbol."""
    found: list[Symbol] = []

    def slot(symbol: Symbol) -> Any:
        if symbols.degree(symbol) <= 0:
            return symbols.value(symbol)
        found.append(symbol)
        return _Slot(len(found) - 1)

    outline = map_numbers(slot, placement)
    try:
        key = fingerprint(outline)
    except Obstacle:  # A symbol is hidden in something that cannot be looked into.
        key = None
    if key is None:
        raise Obstacle(
            "its outcome holds what cannot be followed, such as a function or an iterator; build "
            "it from numbers, labels, tuples, lists, dicts and dataclasses"
        )
    return Shape(key, len(found), outline), found


def with_real_dicts(value: Any) -> Any:
    """A stand-in for a dict belongs to one run, and an outcome outlives it."""
    if type(value) is containers.Dict:
        return {key: with_real_dicts(part) for key, part in value.items()}
    return type(value)(map(with_real_dicts, value)) if type(value) in (list, tuple) else value
