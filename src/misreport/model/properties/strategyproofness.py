"""No lie pays: for one agent, for all of a coalition, or for some of it at no loss to the rest."""

from misreport.model.properties.base import Property


class Strategyproof(Property):
    value, adjective = "sp", "strategyproof"
    most_liars = 1


class GroupStrategyproof(Property):
    value, adjective = "gsp", "group strategyproof"
    weaker = ("sp",)


class StronglyGroupStrategyproof(Property):
    value, adjective = "strong-gsp", "strongly group strategyproof"
    weaker = ("sp", "gsp")
    allows_ties = True
