"""A location with several coordinates is a tuple. Audit these with `--space plane`."""


def coordinate_median(reports):
    middle = (len(reports) - 1) // 2
    return tuple(sorted(axis)[middle] for axis in zip(*reports))


def most_central(reports, space):
    """The report with the least total distance to the others."""
    return min(reports, key=lambda at: sum(space.distance(at, other) for other in reports))
