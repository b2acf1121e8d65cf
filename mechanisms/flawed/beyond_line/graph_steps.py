"""Sound rules, and the small steps, that the rules for graphs and networks are built from."""

from fractions import Fraction

from point_steps import middle


def dictators(reports, tickets=None):
    """A report drawn by fixed weights, equal by default. Strategyproof in every space."""
    tickets = tickets or [1] * len(reports)
    return [(Fraction(own, sum(tickets)), [at]) for own, at in zip(tickets, reports)]


def least_total(reports, space):
    """The first node with the least total distance to the reports."""
    return min(space.nodes, key=lambda node: sum(space.distance(node, at) for at in reports))


def grid_median(reports):
    """The median column and row of grid.csv, whose labels are like those of a chessboard."""
    return middle([at[0] for at in reports]) + str(middle([int(at[1:]) for at in reports]))


def star_median(reports):
    """On network:star: as far out on one ray as a majority is, or else the centre."""
    for leaf in {at[1] if isinstance(at, tuple) else at for at in reports} - {0}:
        out = [at[2] if isinstance(at, tuple) and at[1] == leaf else at == leaf for at in reports]
        if depth := middle(out):
            return leaf if depth == 1 else (0, leaf, depth)
    return 0


def position(at):
    """How far round network:cycle, or along network:path, a location is."""
    if not isinstance(at, tuple):
        return at
    u, v, t = at
    return u + t if v == u + 1 else v + 1 - t


def on_path(x):
    """The location at this position of network:path."""
    return int(x) if x == int(x) else (int(x), int(x) + 1, x - int(x))


def opposite_arcs(reports, length):
    """For each of three reports on network:cycle, the arc between the other two."""
    a, b, c = order = sorted(range(3), key=lambda i: position(reports[i]))
    x, y, z = (position(reports[i]) for i in order)
    arcs = {a: z - y, b: length - (z - x), c: y - x}
    return [arcs[i] for i in range(3)]
