"""Agents with fields, choices and given data in SMT-LIB, for the prover.

A form is a form for each field. Its numbers are those of the fields one after another, each padded
with zeros, so that a field has the same place in every vector. A choice is a form with no numbers.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate, pairwise, product
from typing import Any

from misreport.errors import DoesNotApply
from misreport.model.formulas import Form, SpaceFormulas
from misreport.model.locations import Location
from misreport.model.space import Space
from misreport.numeric.reals import Number
from misreport.numeric.smtlib import every, numeral, some
from misreport.spaces.product.geometry import Part, ProductGeometry, Role

MOST_FORMS = 2000


def leaves_of(space: Space) -> list[Part]:
    """A space that is no product is its own one private field."""
    if isinstance(space, ProductGeometry):
        return space.leaves
    return [Part(space, Role.PRIVATE, (), 0)]


class FieldFormulas:
    """`whole` is the formulas of the space. It has no distance, since the model has the cost."""

    def __init__(self, space: Space):
        self._leaves, self._somewhere = leaves_of(space), space.along(Fraction(0))
        self._each = [_of_leaf(leaf.space) for leaf in self._leaves]
        if (count := math.prod(len(each.forms) for each in self._each)) > MOST_FORMS:
            raise DoesNotApply(
                f"there are too many cases: the choices, nodes and edges of an agent and the given "
                f"data combine in {count:,} ways, and the limit is {MOST_FORMS:,}"
            )
        ends = [0, *accumulate(max(form.size for form in each.forms) for each in self._each)]
        self._places = [slice(*pair) for pair in pairwise(ends)]
        self._choices = list(product(*(range(len(each.forms)) for each in self._each)))
        self._numbers = {choice: number for number, choice in enumerate(self._choices)}
        forms = (
            Form(ends[-1], partial(self._bounds, choice), partial(self._location, choice))
            for choice in self._choices
        )
        self.whole = SpaceFormulas(tuple(forms), self._parts, distance="")

    def kind(self, form: int, roles: Collection[Role]) -> tuple[int, ...]:
        """The forms of the fields that have these roles."""
        return tuple(x for x, leaf in zip(self._choices[form], self._leaves) if leaf.role in roles)

    def agree(self, a: Sequence[str], b: Sequence[str], roles: Collection[Role]) -> str:
        """That two vectors are equal in the fields that have these roles."""
        first, second = self.whole.numbers(0, a), self.whole.numbers(0, b)
        places = (place for place, leaf in zip(self._places, self._leaves) if leaf.role in roles)
        equal = [f"(= {x} {y})" for place in places for x, y in zip(first[place], second[place])]
        kinds: dict[tuple[int, ...], list[int]] = {}
        for form in range(len(self._choices)):
            kinds.setdefault(self.kind(form, roles), []).append(form)
        alike = (
            every(some(f"(= {at[0]} {numeral(form)})" for form in forms) for at in (a, b))
            for forms in kinds.values()
        )
        return every([*equal, some(alike)] if len(kinds) > 1 else equal)

    def _fields(self, choice: Sequence[int], numbers: Sequence[Any]) -> Iterator[tuple[Form, Any]]:
        for each, form, place in zip(self._each, choice, self._places):
            yield each.forms[form], numbers[place]

    def _bounds(self, choice: Sequence[int], numbers: Sequence[str]) -> list[str]:
        found = []
        for form, own in self._fields(choice, numbers):
            found += [*form.bounds(own[: form.size]), *(f"(= {x} 0.0)" for x in own[form.size :])]
        return found

    def _location(self, choice: Sequence[int], numbers: Sequence[Number]) -> Location:
        at = self._somewhere
        for leaf, (form, own) in zip(self._leaves, self._fields(choice, numbers)):
            at = leaf.replaced(at, form.location(own[: form.size]))
        return at

    def _parts(self, at: Location) -> tuple[int, Sequence[Number]]:
        choice, numbers = [], list[Number]()
        for leaf, each, place in zip(self._leaves, self._each, self._places):
            form, own = each.parts(leaf.of(at))
            choice.append(form)
            numbers += own
            numbers += [Fraction(0)] * (place.stop - len(numbers))
        return self._numbers[tuple(choice)], numbers


def _of_leaf(space: Space) -> SpaceFormulas:
    if space.discrete and (labels := space.all_locations()):
        places = {label: place for place, label in enumerate(labels)}
        return SpaceFormulas(tuple(map(_label, labels)), lambda at: (places[at], ()), distance="")
    if (formulas := space.formulas()) is None:
        raise DoesNotApply(f"the solver has no formulas for the space {space}")
    return formulas


def _label(label: Location) -> Form:
    return Form(0, lambda _: [], lambda _: label)
