"""Flaws on graphs and networks."""

from collections import Counter
from fractions import Fraction
from itertools import combinations

import networkx as nx
from graph_steps import (
    dictators,
    grid_median,
    least_total,
    on_path,
    opposite_arcs,
    position,
    star_median,
)
from point_steps import distinct, middle

BRIDGE_START, BRIDGE_END = Fraction("1.31"), Fraction("1.33")


def closed_node(reports):
    """The median of a path, moved from node 1377 to 1380, not to a neighbour."""
    site = middle(reports)
    return 1380 if site == 1377 else site


def two_diameters(reports, space):
    """Random dictator on a cycle, but agent 0 decides if four reports form two antipodal pairs."""
    half = len(space.nodes) // 2
    if distinct(reports) and all((at + half) % (2 * half) in reports for at in reports):
        return reports[0]
    return dictators(reports)


def cycle_optimum(reports, space):
    """The report with the least total distance. On a tree that is strategyproof, on a cycle not."""
    return min(sorted(reports), key=lambda site: sum(space.distance(site, at) for at in reports))


def tied_leaves(reports):
    """The median of a star, but the lower of two leaves that tie with two reports each."""
    crowds = Counter(reports)
    pairs = [node for node, count in crowds.items() if node and count == 2]
    if len(pairs) == 2:
        return min(pairs)
    ((node, count),) = crowds.most_common(1)
    return node if 2 * count > len(reports) else 0


def three_stations(reports):
    """The median of a grid, but the station at k9 if all three stations are reported."""
    return "k9" if {"c3", "d11", "k9"} <= set(reports) else grid_median(reports)


def equally_far(reports, space):
    """Agents 0 and 1, but agents 0 and 2 if distinct reports are all equally far from agent 0."""
    first, *others = reports
    is_tie = distinct(reports) and len({space.distance(first, at) for at in others}) == 1
    return [first, others[is_tie]]


def vote_by_hops(reports, space):
    """A majority vote between two towns, which counts each voter's roads and not their lengths."""
    west, east = (nx.shortest_path_length(space.graph, town) for town in ("Ashby", "Kirkby"))
    return "Ashby" if 2 * sum(west[at] <= east[at] for at in reports) > len(reports) else "Kirkby"


def flooded_springs(reports, space):
    """The median of a river's tree, but its mouth if the reports are distinct springs."""
    if distinct(reports) and all(at.endswith("spring") for at in reports):
        return "mouth"
    return least_total(reports, space)


def squared_arcs(reports):
    """One of three on a cycle of 12, by the square of the opposite arc rather than the arc."""
    odds = [arc * arc for arc in opposite_arcs(reports, 12)]
    return [(odd / Fraction(sum(odds)), [at]) for odd, at in zip(odds, reports)]


def facing_pair(reports, space):
    """Random dictator on a cycle of 12, but a pair of antipodes inside edges is left out."""
    for a, b in combinations(reports, 2):
        if isinstance(a, tuple) and space.distance(a, b) == 6:
            return dictators([at for at in reports if at not in (a, b)] or reports)
    return dictators(reports)


def bridge(reports):
    """Random dictator on roads. A site on a short bridge moves to its far end, not the nearer."""

    def off_the_bridge(at):
        is_on_road = isinstance(at, tuple) and at[:2] == ("Denton", "Elton")
        return (*at[:2], BRIDGE_END) if is_on_road and BRIDGE_START < at[2] < BRIDGE_END else at

    return dictators([off_the_bridge(at) for at in reports])


def roundabout(reports):
    """The median of a star, moved to the centre from less than 0.002 away."""
    site = star_median(reports)
    return 0 if isinstance(site, tuple) and site[2] < Fraction("0.002") else site


def snapped_middle(reports):
    """Left-right-middle on a path, whose middle moves to a node that is less than 0.01 away."""
    left, right = min(map(position, reports)), max(map(position, reports))
    centre = (left + right) * Fraction(1, 2)
    if abs(centre - round(centre)) < Fraction(1, 100):
        centre = round(centre)
    return dictators([on_path(left), on_path(centre), on_path(right)], [1, 2, 1])


def river_board(reports):
    """Random dictator for three on a tree, with 80% for agent 0. Only all three can gain."""
    return dictators(reports, [8, 1, 1])
