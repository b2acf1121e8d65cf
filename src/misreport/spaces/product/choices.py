"""A field that is one of a list of values."""

import json
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.errors import BadInput
from misreport.io import parse_number
from misreport.model.fields import Choice
from misreport.model.locations import Location, shown, to_json
from misreport.model.own_outcome import plain
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, floats

MOST_CHOICES = 10_000
_MOST_SHOWN = 8
_SIMPLER = 6
"""Shrinking tries so many of the first choices."""


class Choices(Space):
    """A location is a `Choice`, and a user's code gets `values[choice]`."""

    discrete = True
    has_fields = True

    def __init__(self, values: Sequence[Any]):
        if not 0 < len(values) <= MOST_CHOICES:
            raise BadInput(f"it lists {len(values):,} choices, and needs from 1 to 10,000")
        self.values, forms = tuple(values), list(map(plain, values))
        self.labels = tuple(Choice(i, _finite(to_json(x)), shown(x)) for i, x in enumerate(forms))
        self._by_json: dict[str, Choice] = {}
        for label in self.labels:
            if self._by_json.setdefault(json.dumps(label.stored), label) is not label:
                raise BadInput(f"two of its choices are both written {label.text}")
        self._by_text = {_loosely(label.text): label for label in reversed(self.labels)}

    def __str__(self) -> str:
        texts = [label.text for label in self.labels[:_MOST_SHOWN]]
        return f"[{', '.join(texts)}{', …' * (len(self.labels) > _MOST_SHOWN)}]"

    def __contains__(self, location: Location) -> bool:
        return isinstance(location, Choice) and location < len(self.labels)

    def distance(self, a: Location, b: Location) -> Fraction:
        return Fraction(a != b)

    def all_locations(self) -> Sequence[Location]:
        return self.labels

    def named(self, at: Any) -> Location | None:
        """By its JSON, or else by its text, in which brackets and spaces do not matter."""
        if isinstance(at, Choice):
            return at if at in self else None
        found = self._by_json.get(json.dumps(_finite(to_json(plain(at)))))
        return self._by_text.get(_loosely(shown(plain(at)))) if found is None else found

    def simpler(self, location: Location) -> Iterable[Location]:
        return self.labels[: min(location, _SIMPLER)]

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return rng.integers(len(self.labels), size=size).astype(float)

    def decode(self, codes: Floats) -> tuple[Location, ...]:
        return tuple(self.labels[int(code)] for code in codes.tolist())

    def meant(self, codes: Floats) -> tuple[Location, ...]:
        return self.decode(codes)

    def project(self, codes: Floats) -> Floats:
        return np.clip(np.floor(np.nan_to_num(codes) + 0.5), 0, len(self.labels) - 1)

    def batch_along(self, distances: Floats) -> Floats:
        return np.floor(distances) % len(self.labels)

    def between(self, a: Floats, b: Floats, shares: Any) -> Floats:
        return np.where(np.asarray(shares) < 0.5, a, b)

    def batch_distance(self, a: Floats, b: Floats) -> Floats:
        return floats(a != b)


def _finite(stored: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(stored, list):
        return list(map(_finite, stored))
    return str(stored) if isinstance(stored, float) and not math.isfinite(stored) else stored


def _loosely(text: str) -> tuple[object, ...]:
    def word(part: str) -> object:
        with suppress(BadInput):
            return parse_number(part)
        return part.strip("'\"")

    parts = (part.strip(" ()[]{}") for part in text.split(","))
    return tuple(word(part) for part in parts if part)
