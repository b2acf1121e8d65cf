"""The spaces' part of the prover's allow-list."""

from misreport.spaces.euclidean.space import Cube, Euclidean, Simplex
from misreport.spaces.graph.space import Graph, Network
from misreport.spaces.graph.topology import Topology
from misreport.spaces.line.cover import Cover
from misreport.spaces.line.space import Circle, Line
from misreport.spaces.line.sweeps.exact import Law

WRITTEN_FOR_SYMBOLS = (Line, Circle, Cover, Law, Euclidean, Cube, Simplex, Graph, Network)
CONSTANTS = (Topology,)
"""Their instances hold no user's code, and change only by keeping what they have computed."""
