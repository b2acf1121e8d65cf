"""Finding a mechanism by name, and building it for a setting."""

from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from misreport.errors import BadInput, unknown
from misreport.mechanisms.base import Mechanism, Setting
from misreport.usercode.snapshots.mentions import signature

CATALOGUE = {
    "equal-cost": "equalizing",
    "pick-the-loser": "all_but_one",
    "median": "order_statistics",
    "percentile": "order_statistics",
    "phantom-median": "order_statistics",
    "extremes": "order_statistics",
    "coordinate-median": "order_statistics",
    "tree-median": "order_statistics",
    "uniform-phantom": "order_statistics",
    "left-right-middle": "randomised",
    "two-sided": "randomised",
    "random-dictator": "randomised",
    "proportional": "randomised",
    "centroid-or-dictator": "randomised",
    "rotated-median": "randomised",
    "opposite-arc": "randomised",
    "random-rank": "randomised",
    "mean-or-random-rank": "randomised",
    "product-gap": "randomised",
    "inversely-proportional": "all_but_one",
    "mean": "efficient",
    "geometric-median": "efficient",
    "optimal-social": "efficient",
    "optimal-max": "efficient",
    "minimum-bounding-box": "with_data",
    "nearest-site": "with_data",
    "obnoxious-majority": "obnoxious",
    "obnoxious-random-majority": "obnoxious",
    "inner-point": "order_statistics",
}
"""Each built-in mechanism, and the folder of its family. A new one needs a file and a line here."""


def built_in(name: str) -> type[Mechanism]:
    """`equal-cost` is the class `EqualCost` of the file `equal_cost.py`."""
    module = import_module(f"misreport.mechanisms.{CATALOGUE[name]}.{name.replace('-', '_')}")
    return getattr(module, name.title().replace("-", ""))


def registered() -> dict[str, EntryPoint]:
    """The mechanisms that installed packages add. They cannot replace a built-in one."""
    return {
        e.name: e for e in entry_points(group="misreport.mechanisms") if e.name not in CATALOGUE
    }


def unknown_mechanism(name: str) -> BadInput:
    error = unknown("mechanism", name, [*CATALOGUE, *registered()])
    return BadInput(f"{error} For your own, write file.py:function.")


def construct(
    kind: type[Mechanism], setting: Setting, argument: str, params: Mapping[str, Any]
) -> Mechanism:
    parameters = signature(kind).parameters.values()
    accepted = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    for name in params:
        if not accepted:
            raise BadInput(f"{kind.name} has no parameters, but got {name!r}.")
        if name not in accepted:
            raise unknown("parameter", name, accepted)
    return kind(setting, argument, **params)


def build(spec: str, setting: Setting, params: Mapping[str, Any] | None = None) -> Mechanism:
    """A built-in mechanism from `name` or `name:argument`."""
    name, _, argument = spec.partition(":")
    if name not in CATALOGUE:
        raise unknown_mechanism(name)
    return construct(built_in(name), setting, argument, params or {})
