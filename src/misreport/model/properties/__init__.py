"""The properties that a mechanism can be attacked on."""

from misreport.model.properties.anonymity import Anonymous
from misreport.model.properties.axiom import Axiom
from misreport.model.properties.base import Property
from misreport.model.properties.equal_costs import EqualCosts, WithinOptimalMax
from misreport.model.properties.equalising_law import EqualisingLaw
from misreport.model.properties.false_names import FalseNameProof
from misreport.model.properties.increasing_cost import IncreasingCost
from misreport.model.properties.pareto import Pareto
from misreport.model.properties.predicate import Predicate
from misreport.model.properties.strategyproofness import (
    GroupStrategyproof,
    Strategyproof,
    StronglyGroupStrategyproof,
)
from misreport.model.properties.unanimity import Unanimous
from misreport.model.properties.universal import UniversallyStrategyproof

__all__ = ["Axiom", "Predicate", "Property", "property_named"]

Property.register(Strategyproof, GroupStrategyproof, StronglyGroupStrategyproof)
Property.register(UniversallyStrategyproof, FalseNameProof, Anonymous, Unanimous, Pareto)
Property.register(EqualCosts, WithinOptimalMax, IncreasingCost, EqualisingLaw)


def property_named(name: str) -> Property:
    """A built-in one, or a user's predicate: `file.py:function`, or "own" and a function's name."""
    is_own = isinstance(name, str) and (":" in name or name.startswith("own "))
    return Predicate(name) if is_own else Property.parse(name)
