"""Which properties can be proved, and the words for the model that a proof covers."""

from collections.abc import Sequence

from misreport.mechanisms.adapter.modelled import ModelledMechanism
from misreport.mechanisms.base import Mechanism
from misreport.model.fields import given_in
from misreport.model.locations import Location, named_values, shown
from misreport.model.properties import Property
from misreport.model.space import Space
from misreport.spaces import NORMED_KINDS
from misreport.spaces.product.choices import Choices
from misreport.spaces.product.formulas import leaves_of

_MOST_SITES_SHOWN = 12


def unprovable(wanted: Property) -> str:
    """Why there is no proof of such a property, or nothing."""
    if any(wanted is known for known in (Property.SP, Property.GSP, Property.STRONG_GSP)):
        return ""
    return f"only sp, gsp and strong-gsp can be proved, and not {wanted}"


def model_covered(mechanism: Mechanism) -> str:
    """Sentences on a declared model's fields, data and restrictions. Nothing for any other."""
    if not isinstance(mechanism, ModelledMechanism):
        return ""
    declared, (private, public) = mechanism.declaration, mechanism.declaration.fields
    fields = [f"{name} in {space}" for name, space in declared.field_spaces.items()]
    parts = [f"private {', '.join(fields[: len(private)])}"]
    parts += [f"public {', '.join(fields[len(private) :])}"] * bool(public)
    parts += [f"cost {mechanism.cost}"] * (mechanism.cost.name != "linear")
    told = mechanism.design_cost
    parts += [f"the rule is told the cost {told}"] * (told != mechanism.cost)
    used = [declared.space, *(leaf.space for leaf in leaves_of(declared.located))]
    # The name of a space says its norm, unless that is the usual one.
    parts += ["norm 2"] * any(x.kind in NORMED_KINDS and "norm" not in str(x) for x in used)
    text = f"In this model: {'; '.join(parts)}."
    if declared.given:
        data = (_given(name, space) for name, space in declared.given.items())
        text += f" It covers {' and '.join(data)}."
    if sites := declared.sites:
        listed = ", ".join(map(shown, sites[:_MOST_SITES_SHOWN]))
        text += f" The sites are {listed}{', …' * (len(sites) > _MOST_SITES_SHOWN)}."
    limits = {"profiles": declared.valid, "lies": declared.may_report}
    if only := [f"the {what} that {by.title} allows" for what, by in limits.items() if by]:
        text += f" It covers only {' and '.join(only)}."
    return text


def given_in_words(locations: Sequence[Location]) -> str:
    """What follows a profile that is quoted in a reason."""
    return f", given {named_values(given)}" if (given := given_in(locations)) else ""


def _given(name: str, space: Space) -> str:
    is_held = isinstance(space, Choices) and len(space.labels) == 1
    return f"only {name} = {str(space)[1:-1]}" if is_held else f"every {name} in {space}"
