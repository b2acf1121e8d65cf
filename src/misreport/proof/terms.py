"""A declared model in SMT-LIB. It is plain text, so a case can be written without the model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Price:
    """The cost of outcomes of one shape. A utility is negated.

    Its terms are in x0, x1, …: the agent's vector, or all the true ones if the cost names `agents`,
    and then the outcome's numbers.
    """

    term: str
    unknowns: int
    linear: bool
    sides: tuple[str, ...] = ()
    """Under a root: linear terms such that `term` rises with the size of each, if there are any."""


@dataclass(frozen=True)
class Payer:
    """What one agent pays, or every agent if the cost names neither `i` nor `agents`."""

    prices: dict[str, Price]
    """By the shape of the outcome."""
    root_factor: str = ""
    """If the cost is `rest + factor · √term`, where the outcome changes only `term`: the factor."""


@dataclass(frozen=True)
class ModelTerms:
    """Vectors are as `FieldFormulas` lays them out, each with its own copy of the given data."""

    width: int
    payers: tuple[Payer, ...]
    is_separable: bool
    is_ordinal: bool
    """Whether the prices only rank outcomes as the cost does, and say nothing of a gain's size."""
    allowed: str
    """That an agent with the first vector in x0, x1, … can report the second."""
    is_allowed_linear: bool
    anchors: str
    """That the true vectors are those of the given profile, with any given data."""
    agents: tuple[int, ...]
    """Which agent each of the true vectors stands for."""
    tiny: str
    """No gain up to this is substantial."""
