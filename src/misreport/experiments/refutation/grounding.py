"""Whether a declared model's witness can be drawn in the space of its facilities."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from misreport.declared.model import DeclaredModel
from misreport.model.locations import Location, to_json
from misreport.model.lotteries import Placement
from misreport.model.model import Model
from misreport.model.own_outcome import plain
from misreport.model.space import Space
from misreport.numeric.reals import Number, total
from misreport.results.reporting.ground import Ground
from misreport.spaces.product.geometry import named_loosely
from misreport.spaces.product.space import Product

_MOST_SITES = 60


def ground_of(model: DeclaredModel) -> Ground | None:
    """None unless agents have a location, and the model declares that outcomes are locations too.

    A number that a rule returns might be a price or a date, so nothing is guessed from its value.
    """
    declared = model.declaration
    space, outcomes, field = declared.space, declared.outcome_space, declared.location_field
    parts = [part.space for part in outcomes.parts] if isinstance(outcomes, Product) else [outcomes]
    if field is None or not (declared.has_facilities or all(part is space for part in parts)):
        return None
    names = [name for fields in declared.fields for name in fields]
    return Ground(
        space=str(space),
        field=names[field] if declared.has_several_fields else None,
        given=tuple(declared.given_locations),
        sites=tuple(map(to_json, declared.sites[:_MOST_SITES])),
        is_restricted=model.is_restricted,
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
    """Of a model that has a ground. Raises ValueError if an outcome is not as it was declared."""
    if not isinstance(model, DeclaredModel) or model.facility_space:
        return chances
    declared, found = model.declaration, defaultdict(list)
    for (outcome,), chance in chances.items():
        value = plain(outcome.value)
        listed = value if isinstance(declared.outcome_space, Product) else (value,)
        places = (
            [named_loosely(declared.space, at) for at in listed] if type(listed) is tuple else []
        )
        if not places or None in places:
            raise ValueError("not facilities")
        found[tuple(places)].append(chance)
    return {placement: total(parts) for placement, parts in found.items()}


def numbered(placements: Iterable[Placement]) -> tuple[tuple[Location, str], ...]:
    """Which facilities ever stand at each location."""
    numbers = defaultdict(set)
    for placement in placements:
        for j, at in enumerate(placement):
            numbers[at].add(j)
    each = list(numbers.items())[:_MOST_SITES]
    return tuple((to_json(at), " ".join(f"#{j}" for j in sorted(js))) for at, js in each)
