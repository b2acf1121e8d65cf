"""The import paths of release 0.1 that programs and stored pickles may still name."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_SWEEPS = "spaces.line.sweeps"
_MOVED = {
    "attacks.search": "search.search",
    "mechanisms.equal_cost": "mechanisms.equalizing.equal_cost",
    "mechanisms.equalizers": "mechanisms.equalizing.equalizers",
    "mechanisms.equalizers.base": f"mechanisms.equalizing.equalizers.base {_SWEEPS}.batch_laws",
    "mechanisms.one_left_out": "mechanisms.all_but_one.base",
    "mechanisms.parameters": "usercode.parameters",
    "mechanisms.subject": "mechanisms.spec mechanisms.naming",
    "mechanisms.users": "usercode.calling",
    "mechanisms.users.adapter": "mechanisms.adapter.mechanism",
    "mechanisms.users.calls": "usercode.calling.conventions",
    "model.batch_cover": "spaces.line.batch_cover",
    "model.clusters": "spaces.line.clusters",
    "model.code": "usercode.code",
    "model.compiled": "numeric.compiled",
    "model.cover": "spaces.line.cover",
    "model.custom_cost": "usercode.cost",
    "model.files": "io",
    "model.files.table": "io.table io.text io.headers",
    "model.laws": f"{_SWEEPS}.densities {_SWEEPS}.exact",
    "model.loading": "usercode.loading",
    "model.numerals": "numeric.numerals",
    "model.optima": "spaces.line.optima model.objectives",
    "model.reals": "numeric.reals",
    "model.spaces": "spaces.line.space spaces",
    "results.stored": "results.storage.reading",
    "results.tables": "results.storage.tables",
} | {
    f"mechanisms.{name}": f"mechanisms.{family}.{name}"
    for family, names in {
        "all_but_one": "pick_the_loser inversely_proportional",
        "efficient": "mean optimal_max optimal_social",
        "order_statistics": "extremes median percentile phantom_median",
        "randomised": "left_right_middle proportional random_dictator two_sided",
    }.items()
    for name in names.split()
}
"""Each old module, and those in which its names are now. A package takes its modules along."""
_RENAMED = {"Habits": "CallConvention", "Space": "Line", "Subject": "MechanismSpec"}


def names_in(*homes: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for names that have moved to these modules."""

    def find(name: str) -> Any:
        for home in () if name.startswith("__") and name != "__all__" else homes:
            module = import_module(f"misreport.{home}")
            if hasattr(module, found := _RENAMED.get(name, name)):
                return getattr(module, found)
        raise AttributeError(f"misreport has no {name!r} here")

    return find


def homes_of(module: str) -> list[str]:
    """Where the names of an old module are now. Empty if it has not moved."""
    old = module.removeprefix("misreport.") if module.startswith("misreport.") else ""
    package, _, name = old.rpartition(".")
    if old not in _MOVED and package in _MOVED:
        return [f"{_MOVED[package]}.{name}"]
    return _MOVED.get(old, "").split()


class _Finder:
    """Makes a stand-in for an old module when it is first imported."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        loader: Any = self
        is_package = name.removeprefix("misreport.") in _MOVED
        return ModuleSpec(name, loader, is_package=is_package) if homes_of(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = homes_of(module.__name__)
        import_module(f"misreport.{homes[0]}")
        vars(module)["__getattr__"] = names_in(*homes)


# First, since an old folder that is left with only its caches would pass for an empty package.
sys.meta_path.insert(0, _Finder())
