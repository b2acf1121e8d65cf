"""Building a mechanism under a declared model, and refusing options that then mean nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from misreport.declared.declaration import Data, Declaration
from misreport.declared.domains import THE_SPACE, is_value
from misreport.errors import BadInput, DoesNotApply
from misreport.mechanisms import registry
from misreport.mechanisms.adapter.built_in import BuiltInModelled
from misreport.mechanisms.adapter.modelled import ModelledMechanism
from misreport.mechanisms.base import Mechanism, Setting
from misreport.model.locations import Location
from misreport.usercode.calling.conventions import CallConvention, Caller


@dataclass(frozen=True)
class Rule:
    """A function or a subclass of `Mechanism`, with all that it is made from."""

    code: Any
    name: str
    argument: str
    params: Mapping[str, Any]
    convention: CallConvention


def under_model(
    rule: Rule,
    setting: Setting,
    model: type,
    name: str,
    norm: str,
    given: Mapping[str, Any],
    sites: Sequence[Location],
) -> Mechanism:
    """A parameter with the name of some given data holds that data at one value."""
    own = getattr(model, "given", None)
    own = own if isinstance(own, Mapping) else {}
    held = {key: domain for key, domain in given.items() if is_value(domain)}
    domains = {**given, **{key: own.get(key, THE_SPACE) for key in held}}
    held |= {key: value for key, value in rule.params.items() if key in (*own, *given)}
    public = Data(domains, held, sites, setting.k or 1)
    declared = Declaration(model, name, setting.space, norm, public)
    params = {key: value for key, value in rule.params.items() if key not in held}
    modelled = replace(setting, space=declared.located, declaration=declared)
    if isinstance(rule.code, type) and issubclass(rule.code, Mechanism):
        plain = replace(setting, space=declared.space)
        inner = registry.construct(rule.code, plain, rule.argument, params)
        mechanism: ModelledMechanism = BuiltInModelled.of(inner, modelled, rule.convention)
    else:
        data = (*declared.given, *["sites"] * bool(sites))
        mechanism = ModelledMechanism(
            Caller(rule.code, rule.name, params, data), modelled, rule.convention
        )
    for key in given:
        if key not in (*own, *mechanism.caller.data) and not declared.names(key):
            raise BadInput(f"{key!r} is given, but neither {rule.name} nor the model names it.")
    if setting.cost.name != "linear" and not declared.names("distance_cost"):
        raise DoesNotApply(
            f"The model {name} has its own cost, so --cost would mean nothing. "
            "A cost that names `distance_cost` is handed that function."
        )
    if sites and not (
        declared.has_facilities or "sites" in mechanism.caller.data or declared.names("sites")
    ):
        raise BadInput(f"Neither {rule.name} nor the model {name} names `sites`.")
    return mechanism
