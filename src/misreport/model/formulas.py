"""What the prover needs to know of a space."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from misreport.model.locations import Location
from misreport.numeric.reals import Number
from misreport.numeric.smtlib import numeral, variables

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Form:
    """Locations that differ only in their numbers, such as those inside one edge of a network."""

    size: int
    """How many numbers such a location has."""
    bounds: Callable[[Sequence[str]], list[str]]
    """From terms for the numbers, to SMT-LIB formulas that hold just where they are allowed."""
    location: Callable[[Sequence[Number]], Location]
    """From the numbers, which may be symbols."""


@dataclass(frozen=True)
class SpaceFormulas:
    """Every location has one of finitely many forms, and the solver knows it as a *vector*.

    A vector holds the index of the form, if there are several, then the location's numbers, and
    then zeros up to a common width. Each location has just one vector.
    """

    forms: tuple[Form, ...]
    parts: Callable[[Location], tuple[int, Sequence[Number]]]
    """From a location in the space, to the index of its form and its numbers."""
    distance: str
    """A term in the vectors a0, a1, … and b0, b1, … It may use `least` and `most`, of two terms."""
    scale_free: bool = False
    """Whether adding one amount to all numbers keeps distances, and a stretch multiplies them."""
    facts: str = ""
    """Given just if `distance` is the square: a linear formula that holds of the true distances
    `near`, from the vector a to b, and `far`, from a to c, whichever of them is the larger."""

    @property
    def is_squared(self) -> bool:
        return bool(self.facts)

    @property
    def has_choice(self) -> bool:
        """Whether a vector starts with the index of its form."""
        return len(self.forms) > 1

    @cached_property
    def width(self) -> int:
        return self.has_choice + max(form.size for form in self.forms)

    def names(self, letter: str, locations: int = 1) -> list[str]:
        """Unknowns for the vectors of so many locations, one after another."""
        return variables(letter, locations * self.width)

    def rows(self, vectors: Sequence[_Item]) -> list[Sequence[_Item]]:
        """Cuts vectors that stand one after another apart."""
        return [vectors[i : i + self.width] for i in range(0, len(vectors), self.width)]

    def vector(self, location: Location) -> tuple[Number, ...]:
        form, numbers = self.parts(location)
        used = [Fraction(form)] * self.has_choice + list(numbers)
        return (*used, *[Fraction(0)] * (self.width - len(used)))

    def form_of(self, vector: Sequence[Fraction]) -> int:
        return int(vector[0]) if self.has_choice else 0

    def numbers(self, form: int, vector: Sequence[_Item]) -> Sequence[_Item]:
        return vector[self.has_choice :][: self.forms[form].size]

    def location(self, form: int, vector: Sequence[Number]) -> Location:
        return self.forms[form].location(self.numbers(form, vector))

    def bounds(self, form: int, vector: Sequence[str]) -> list[str]:
        """Formulas that hold just where the terms are the vector of a location of this form."""
        chosen = [f"(= {vector[0]} {numeral(form)})"] * self.has_choice
        unused = (f"(= {x} 0.0)" for x in vector[self.has_choice + self.forms[form].size :])
        return [*chosen, *self.forms[form].bounds(self.numbers(form, vector)), *unused]
