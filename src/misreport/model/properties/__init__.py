"""The properties that a mechanism can be attacked on."""

from misreport.model.properties.base import Property
from misreport.model.properties.strategyproofness import (
    GroupStrategyproof,
    Strategyproof,
    StronglyGroupStrategyproof,
)

__all__ = ["Property"]

Property.register(Strategyproof, GroupStrategyproof, StronglyGroupStrategyproof)
