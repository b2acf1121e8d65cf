"""Graphs, whose locations are nodes, and networks, in which the edges are locations too."""
