"""The spaces' part of the prover's allow-list."""

from fractions import Fraction

from misreport.model.space import Space
from misreport.spaces.euclidean.space import Cube, Euclidean, Simplex
from misreport.spaces.graph.space import Graph, Network
from misreport.spaces.graph.topology import Topology
from misreport.spaces.line.cover import Cover
from misreport.spaces.line.space import Circle, Line
from misreport.spaces.line.sweeps.exact import Law

WRITTEN_FOR_SYMBOLS = (Line, Circle, Cover, Law, Euclidean, Cube, Simplex, Graph, Network)
CONSTANTS = (Topology,)
"""Their instances hold no user's code, and change only by keeping what they have computed."""


def forget_notes(space: Space) -> bool:
    """Whether a function has written on the graph that its space hands out, which is then reset."""
    if not (isinstance(space, Graph) and "graph" in vars(space)):
        return False
    from networkx.utils import graphs_equal

    if graphs_equal(space.graph, space.topology.networkx(Fraction)):
        return False
    del vars(space)["graph"]
    return True
