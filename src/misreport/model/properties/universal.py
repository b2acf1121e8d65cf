"""Universal strategyproofness: no lie pays, even for an agent who knows the random draws."""

from misreport.model.properties.base import Property


class UniversallyStrategyproof(Property):
    """It is `sp` of a sampler for each of its seeds, so it is searched for and judged as that."""

    value, adjective = "universal-sp", "universally strategyproof"
    weaker = ("sp",)
    most_liars, document_format, is_decidable = 1, 2, False
