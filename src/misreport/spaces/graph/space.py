"""Graphs and networks as spaces: their geometry, joined to all that is built on it."""

from functools import lru_cache

from misreport.drawing.illustrator import Illustrator
from misreport.errors import BadInput
from misreport.model.costs import Cost
from misreport.model.formulas import SpaceFormulas
from misreport.model.space import Distribution
from misreport.spaces.graph.distributions import distributions
from misreport.spaces.graph.edges import EdgeList, Label
from misreport.spaces.graph.formulas import formulas
from misreport.spaces.graph.generator import GraphGenerator
from misreport.spaces.graph.geometry import GraphGeometry
from misreport.spaces.graph.network import NetworkGeometry
from misreport.spaces.graph.optima import siting
from misreport.spaces.graph.pictures.illustrator import illustrator
from misreport.spaces.graph.topology import Topology
from misreport.spaces.siting.base import Siting
from misreport.spaces.siting.space import Sited


class Graph(GraphGeometry, Sited):
    generator = GraphGenerator

    def siting(self, objective: str, cost: Cost) -> Siting:
        return siting(self, objective, cost)

    def all_locations(self) -> tuple[Label, ...] | None:
        return self.topology.nodes if self.discrete else None

    def distributions(self) -> dict[str, Distribution]:
        return distributions(self)

    def formulas(self) -> SpaceFormulas | None:
        return formulas(self)

    @property
    def illustrator(self) -> Illustrator | None:
        return illustrator(self)


class Network(NetworkGeometry, Graph):
    pass


KINDS = {"graph": Graph, "network": Network}


@lru_cache(maxsize=4)
def parse(spec: str, edges: str) -> Graph:
    """`edges` is the text of an `EdgeList`, for a graph that has no name. No file is read here."""
    kind, _, argument = spec.partition(":")
    is_network = kind == "network"
    listed = EdgeList.from_text(edges, is_network=is_network) if edges else EdgeList.named(argument)
    if listed is None:
        raise BadInput(
            f"Cannot read the space {spec!r}: write {kind}:FILE, {kind}:cycle:M, {kind}:path:M or "
            f"{kind}:star:LEAVES."
        )
    return KINDS[kind](spec, Topology(listed.edges))
