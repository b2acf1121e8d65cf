"""Strategyproof rules for graphs and networks, written so that they invite a false accusation.

Each docstring says why no lie pays. claims.toml has the spaces in which that holds.
"""

import networkx as nx
import numpy as np
from graph_steps import grid_median, on_path, opposite_arcs, position, star_median


def _from(space, node):
    """Distances in floats, in which 0.1 + 0.2 is not 0.3."""
    return nx.single_source_dijkstra_path_length(
        space.graph, node, weight=lambda u, v, edge: float(edge["length"])
    )


def tree_median(reports, space):
    """For odd n a tree has one median, which a coalition can only push away from a member."""
    rows = [_from(space, at) for at in reports]
    return min(space.nodes, key=lambda node: sum(row[node] for row in rows))


def tree_median_by_hops(reports, space):
    """The median of a tree does not depend on its lengths, so ignoring them is no flaw."""
    rows = [nx.shortest_path_length(space.graph, at) for at in reports]
    return min(space.nodes, key=lambda node: sum(row[node] for row in rows))


def confluence(reports, space):
    """Where all reports meet on the way to the mouth. A liar can only move it downstream."""
    paths = [nx.shortest_path(space.graph, "mouth", at) for at in reports]
    return [nodes[0] for nodes in zip(*paths) if len(set(nodes)) == 1][-1]


def vote_by_road(reports, space):
    """A majority vote between two towns. Only a voter who is indifferent can be miscounted."""
    west, east = _from(space, "Ashby"), _from(space, "Kirkby")
    return "Ashby" if 2 * sum(west[at] <= east[at] for at in reports) > len(reports) else "Kirkby"


def nearest_depot(reports, space):
    """A random agent gets the nearest of three fixed depots, so its report serves it best."""
    rows = {depot: _from(space, depot) for depot in ("Ashby", "Elton", "Kirkby")}
    return [(1 / len(reports), [min(rows, key=lambda depot: rows[depot][at])]) for at in reports]


def median_of_a_grid(reports):
    """Distance on a grid is that of columns plus that of rows, and each gets its median."""
    return grid_median(reports)


def dictators_by_seniority(reports):
    """Random dictator with fixed weights in floats. A lie only moves the liar's own draw."""
    weights = np.exp(-0.3 * np.arange(len(reports)))
    return [(weight, [at]) for weight, at in zip(weights / weights.sum(), reports)]


def proportional_by_road(reports, space):
    """Proportional with two facilities is strategyproof in every metric space."""
    lottery = []
    for first in reports:
        far = [float(space.distance(first, at)) for at in reports]
        odds = [x / sum(far) if any(far) else 1 / len(far) for x in far]
        lottery += [(odd / len(reports), [first, at]) for odd, at in zip(odds, reports)]
    return lottery


def arcs_in_degrees(reports):
    """The opposite-arc rule is strategyproof for three agents on a cycle, here of length 12."""
    return [(float(arc) * 30 / 360, [at]) for arc, at in zip(opposite_arcs(reports, 12), reports)]


def median_of_a_star(reports):
    """The median of a tree, which a coalition can only push away from one of its members."""
    return star_median(reports)


def left_right_middle(reports):
    """A path is an interval, on which left-right-middle is group strategyproof."""
    x = np.array([float(position(at)) for at in reports])
    left, right = float(x.min()), float(x.max())
    return [(0.25, [on_path(left)]), (0.5, [on_path((left + right) / 2)]), (0.25, [on_path(right)])]


def ends_of_a_path(reports):
    """The extremes pay nothing, and the others can only push a facility outwards."""
    return [min(reports, key=position), max(reports, key=position)]


def sampled_proportional(reports, space, rng):
    """One draw of Proportional with two facilities."""
    first = reports[rng.integers(len(reports))]
    far = np.array([float(space.distance(first, at)) for at in reports])
    return [first, reports[rng.choice(len(far), p=far / far.sum())] if far.any() else first]
