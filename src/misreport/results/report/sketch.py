"""The picture data in a witness file, read back. Any part of it may be missing."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from misreport.judge.witness import Witness
from misreport.model.compiled import Floats
from misreport.model.numerals import from_text, short
from misreport.results.files import DAMAGE

_Part = TypeVar("_Part")
_MOST_TRACKS = 4


@dataclass(frozen=True)
class Spread:
    """With probability `mass`, facilities open at base + direction·t, for t from 0 to `length`."""

    chance: str
    mass: float
    length: Fraction
    shape: Fraction
    """t/length is Beta(shape, shape)."""
    tracks: tuple[tuple[Fraction, int], ...]

    @property
    def bands(self) -> list[tuple[Fraction, Fraction]]:
        """From where to where each moving facility ranges."""
        starts = (base - self.length * (way < 0) for base, way in self.tracks if way)
        return [(start, start + self.length) for start in starts]

    def __str__(self) -> str:
        moving = {1: "{} + t", -1: "{} − t", 0: "{}"}
        places = [moving[way].format(short(base)) for base, way in self.tracks[:_MOST_TRACKS]]
        places = [place.removeprefix("0 + ") for place in places]
        places += ["…"] * (len(self.tracks) > _MOST_TRACKS)
        length, shape = short(self.length), short(self.shape)
        law = (
            f"t uniform on [0, {length}]"
            if self.shape == 1
            else f"t ~ Beta({shape}, {shape}) on [0, {length}]"
        )
        return f"({', '.join(places)}), {law}"


@dataclass(frozen=True)
class Outline:
    """A lottery. `sites` has the probability of a facility at each location."""

    sites: tuple[tuple[Fraction, float], ...]
    spread: Spread | None
    outcomes: tuple[tuple[str, str], ...]
    more: int
    empty: float
    """The probability of no facility at all."""
    merged: bool
    draws: int

    def lines(self) -> list[tuple[str, str]]:
        """Each probability, and what happens with it."""
        lines = [(chance, places or "no facility") for chance, places in self.outcomes]
        if self.more:
            lines.append(
                ("", f"{self.more:,} {'more ' * bool(lines)}outcome{'s' * (self.more > 1)}")
            )
        return lines + ([(self.spread.chance, str(self.spread))] if self.spread else [])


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


@dataclass(frozen=True)
class Sketch:
    lotteries: tuple[Outline, ...] = ()
    curve: Curve | None = None
    pair: Pair | None = None

    @staticmethod
    def of(record: Mapping[str, Any], witness: Witness) -> "Sketch":
        """From a witness file, if that still holds this very witness."""

        def part(key: str, read: Callable[[Any, Witness], _Part]) -> _Part | None:
            with suppress(*DAMAGE):
                return read(record["sketch"][key], witness)
            return None

        with suppress(*DAMAGE):
            if record["witness"] == witness.to_json():
                lotteries = part("lotteries", _lotteries) or ()
                return Sketch(lotteries, part("curve", _curve), part("pair", _pair))
        return Sketch()


def _lotteries(records: Any, _: Witness) -> tuple[Outline, ...]:
    truthful, lying = (
        Outline(
            tuple((from_text(at), _chance(chance)) for at, chance in record["sites"]),
            _spread(record["sweep"]) if "sweep" in record else None,
            tuple((str(chance), str(places)) for chance, places in record["outcomes"]),
            int(record["more"]),
            _chance(record["empty"]),
            bool(record["merged"]),
            int(record["draws"]),
        )
        for record in records
    )
    return truthful, lying


def _chance(stored: Any) -> float:
    if not 0 <= stored < math.inf:
        raise ValueError("not a probability")
    return float(stored)


def _spread(record: Any) -> Spread:
    length, shape = from_text(record["length"]), Fraction(record["shape"])
    tracks = tuple((from_text(base), (0, 1, -1)[way]) for base, way in record["tracks"])
    return Spread(str(record["chance"]), _chance(record["mass"]), length, shape, tracks)


def _agents(record: Any, witness: Witness) -> tuple[int, ...]:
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
    shades = np.array(record["shades"], float).reshape(len(across), len(up)) / 99
    least, most = map(float, record["range"])
    return Pair((first, second), (across, up), shades, least, most, int(record["draws"]))
