"""A network in SMT-LIB, for the prover. Each node is a form, and so is the inside of each edge.

A vector is the index of the form, nodes first, and then how far along its edge the location is.
Labels never enter a formula.
"""

from collections.abc import Sequence
from functools import lru_cache

from misreport.errors import DoesNotApply
from misreport.model.formulas import Form, SpaceFormulas
from misreport.model.locations import Location
from misreport.numeric.reals import Number
from misreport.numeric.smtlib import numeral
from misreport.spaces.graph.edges import Edge, Label
from misreport.spaces.graph.geometry import GraphGeometry
from misreport.spaces.graph.topology import Topology

MOST_FORMS = 60
"""The formula for a distance grows with the square of this, and the cases faster still."""


def formulas(space: GraphGeometry) -> SpaceFormulas | None:
    """None for a graph, which is finite and needs no solver."""
    return None if space.discrete else _of_network(space.topology)


@lru_cache(maxsize=4)
def _of_network(topology: Topology) -> SpaceFormulas:
    nodes, edges = topology.nodes, topology.edges
    if len(nodes) + len(edges) > MOST_FORMS:
        raise DoesNotApply(
            f"there are too many cases: the network has {len(nodes) + len(edges):,} nodes and "
            f"edges, and the limit is {MOST_FORMS}"
        )

    def parts(at: Location) -> tuple[int, Sequence[Number]]:
        if isinstance(at, tuple):
            return len(nodes) + topology.edge_numbers[at[:2]], at[2:]
        return topology.numbers[at], ()

    return SpaceFormulas((*map(_node, nodes), *map(_inside, edges)), parts, _distance(topology))


def _node(label: Label) -> Form:
    return Form(0, lambda _: [], lambda _: label)


def _inside(edge: Edge) -> Form:
    u, v, length = edge
    return Form(1, lambda t: [f"(< 0.0 {t[0]} {numeral(length)})"], lambda t: (u, v, t[0]))


def _distance(topology: Topology) -> str:
    """A shortest path to b ends at a node, enters b's edge at one, or stays on a's own edge."""
    nodes = range(len(topology.nodes))

    def by_form(letter: str, to_nodes: list[str]) -> list[str]:
        """From the distances of some location to all nodes, those to a location of each form."""
        return to_nodes + [
            f"(least (+ {to_nodes[u]} {letter}1) (+ {to_nodes[v]} (- {numeral(length)} {letter}1)))"
            for (u, v), length in zip(topology.ends.tolist(), topology.lengths)
        ]

    rows = ([numeral(topology.distance(i, j)) for j in nodes] for i in nodes)
    from_a = " ".join(f"(to{i} {_chosen('a0', by_form('a', row))})" for i, row in enumerate(rows))
    around = f"(let ({from_a}) {_chosen('b0', by_form('b', [f'to{i}' for i in nodes]))})"
    return f"(ite (= a0 b0) (least {around} (most (- a1 b1) (- b1 a1))) {around})"


def _chosen(index: str, terms: list[str]) -> str:
    tests = "".join(f"(ite (= {index} {numeral(i)}) {term} " for i, term in enumerate(terms[:-1]))
    return tests + terms[-1] + ")" * (len(terms) - 1)
