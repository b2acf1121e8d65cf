"""A location on a graph is a node's label. Audit these with `--space graph:cycle:8`."""


def random_dictator(reports):
    return [(1 / len(reports), [node]) for node in reports]


def best_node(reports, space):
    """The first node with the least total distance to the reports."""
    return min(space.nodes, key=lambda node: sum(space.distance(node, at) for at in reports))
