"""Whether a declared model's witness can be drawn in the space of its facilities."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from misreport.declared.model import DeclaredModel
from misreport.model.locations import Location, to_json
from misreport.model.lotteries import Placement
from misreport.model.model import Model
from misreport.model.own_outcome import is_number, plain
from misreport.model.space import Space
from misreport.numeric.reals import Number, total
from misreport.results.reporting.ground import Ground
from misreport.spaces.product.geometry import named_loosely
from misreport.spaces.product.space import Product

_MOST_SITES = 60


def ground_of(model: Model) -> Ground | None:
    """None if agents have no location, or the model declares outcomes that are no locations.

    The plain model needs none, since a report knows its space.
    """
    if not isinstance(model, DeclaredModel):
        return None if model.is_nearest else Ground(space=str(model.space))
    declared = model.declaration
    space, outcomes, field = declared.space, declared.outcome_space, declared.location_field
    parts = [part.space for part in outcomes.parts] if isinstance(outcomes, Product) else [outcomes]
    if field is None or not all(part in (space, None) for part in parts):
        return None
    names = list(declared.field_spaces)
    return Ground(
        space=str(space),
        field=names[field] if declared.has_several_fields else None,
        given=tuple(declared.given_locations),
        sites=tuple(map(to_json, declared.sites[:_MOST_SITES])),
        is_restricted=model.is_restricted,
        is_inferred=not (declared.has_facilities or outcomes),
    )


def drawn_space(model: Model) -> Space:
    return model.declaration.space if isinstance(model, DeclaredModel) else model.space


def moved_to(agent: Location, at: Location, model: Model) -> Location:
    """The agent with another location, and all else as it was."""
    if not (isinstance(model, DeclaredModel) and isinstance(model.space, Product)):
        return at
    declared = model.declaration
    path = (0,) * bool(declared.given) + (declared.location_field,) * declared.has_several_fields
    return next(leaf for leaf in model.space.leaves if leaf.path == path).replaced(agent, at)


def as_facilities(chances: Mapping[Placement, Number], model: Model) -> Mapping[Placement, Number]:
    """Raises ValueError for an outcome that is not made of locations."""
    if not isinstance(model, DeclaredModel) or model.facility_space:
        return chances
    declared, found = model.declaration, defaultdict(list)
    for (outcome,), chance in chances.items():
        value = plain(outcome.value)
        whole = None if isinstance(declared.outcome_space, Product) else _place(value, model)
        places = [_place(at, model) for at in value] if type(value) is tuple else []
        if whole is None and (not places or None in places):
            raise ValueError("not facilities")
        found[tuple(places) if whole is None else (whole,)].append(chance)
    return {placement: total(parts) for placement, parts in found.items()}


def _place(value: Any, model: DeclaredModel) -> Location | None:
    """Text such as "1" is no number, and True is none either."""
    space = model.declaration.space
    parts = value if type(value) is tuple else (value,)
    is_numeric = all(type(x) is int or is_number(x) for x in parts)
    return named_loosely(space, value) if is_numeric or not space.has_coordinates else None


def numbered(placements: Iterable[Placement]) -> tuple[tuple[Location, str], ...]:
    """Which facilities ever stand at each location."""
    numbers = defaultdict(set)
    for placement in placements:
        for j, at in enumerate(placement):
            numbers[at].add(j)
    each = list(numbers.items())[:_MOST_SITES]
    return tuple((to_json(at), " ".join(f"#{j}" for j in sorted(js))) for at, js in each)
