"""The picture data in a witness file, read back. Any part of it may be missing."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, FiniteFloat

from misreport.drawing.heat import Heat
from misreport.drawing.illustrator import Outline
from misreport.drawing.labels import SHADES
from misreport.judge.witness import Witness
from misreport.numeric.compiled import Floats
from misreport.results.reporting.ground import Ground
from misreport.results.storage.files import DAMAGE


@dataclass(frozen=True)
class Curve:
    """What each of `agents` gains as the first of them moves its report from the truth."""

    agents: tuple[int, ...]
    moves: Floats
    gains: Floats
    draws: int


@dataclass(frozen=True)
class Pair:
    """`shades[i, j]`, from −1 to 1, is a share of the worst loss or of the best gain."""

    agents: tuple[int, ...]
    moves: tuple[Floats, ...]
    shades: Floats
    least: float
    most: float
    draws: int


class FieldGains(BaseModel):
    """What one liar gains by other values of the fields `names`. `fixed` stay as in its lie."""

    agent: int
    names: tuple[str, ...]
    fixed: tuple[str, ...]
    gains: tuple[FiniteFloat | None, ...]
    ends: tuple[FiniteFloat, FiniteFloat]
    """Where the true value and the lie fall on the axis."""
    draws: int
    labels: tuple[str, ...] = ()
    """For bars, the choices."""
    moves: tuple[FiniteFloat, ...] = ()
    """For a curve, the steps from the true value."""
    ending: str = ""
    """That of the axis's label."""


@dataclass(frozen=True)
class Sketch:
    lotteries: tuple[Outline, ...] = ()
    curve: Curve | None = None
    pair: Pair | None = None
    heat: Heat | None = None
    field: FieldGains | None = None

    @staticmethod
    def of(record: Mapping[str, Any], witness: Witness, outline: type[Outline]) -> "Sketch":
        """From a witness file, if that still holds this very witness."""
        lotteries, curve, pair, heat, field = tuple[Outline, ...](), None, None, None, None
        with suppress(*DAMAGE):
            stored = _stored(record, witness)
            with suppress(*DAMAGE):
                field = _field(stored["field"], witness)
            with suppress(*DAMAGE):
                truthful, lying = map(outline.model_validate, stored["lotteries"])
                lotteries = truthful, lying
            with suppress(*DAMAGE):
                curve = _curve(stored["curve"], witness)
            with suppress(*DAMAGE):
                heat = _heat(stored["heat"], witness)
            pair = _pair(stored["pair"], witness)
        return Sketch(lotteries, curve, pair, heat, field)


def _stored(record: Mapping[str, Any], witness: Witness) -> Any:
    return record["sketch"] if record["witness"] == witness.to_json() else {}


def ground_in(record: Mapping[str, Any], witness: Witness) -> Ground | None:
    with suppress(*DAMAGE):
        return Ground.model_validate(_stored(record, witness)["ground"])
    return None


def _field(record: Any, witness: Witness) -> FieldGains | None:
    field = FieldGains.model_validate(record)
    fits = len(field.gains) == len(field.labels or field.moves) > 1
    return field if fits and field.agent in witness.deviation.liars else None


def _heat(record: Any, witness: Witness) -> Heat | None:
    heat = Heat.model_validate(record)
    return heat if heat.agent in witness.deviation.liars else None


def _agents(record: Any, witness: Witness) -> tuple[int, ...]:
    """Raises ValueError for one who is not in the coalition."""
    coalition = witness.coalition
    return tuple(coalition[coalition.index(agent)] for agent in record["agents"])


def _moves(stored: Any) -> Floats:
    moves = np.array(stored, float).reshape(len(stored))
    if not (np.isfinite(moves).all() and moves[0] < moves[-1]):
        raise ValueError("not an axis")
    return moves


def _curve(record: Any, witness: Witness) -> Curve:
    agents, moves = _agents(record, witness), _moves(record["moves"])
    gains = np.array(record["gains"], float).reshape(len(agents), len(moves))
    return Curve(agents, moves, gains, int(record["draws"]))


def _pair(record: Any, witness: Witness) -> Pair:
    (first, second), (across, up) = _agents(record, witness), map(_moves, record["moves"])
    shades = np.array(record["shades"], float).reshape(len(across), len(up)) / SHADES
    least, most = map(float, record["range"])
    return Pair((first, second), (across, up), shades, least, most, int(record["draws"]))
