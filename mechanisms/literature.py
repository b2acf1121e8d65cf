"""Rules that fail, which experiments/literature.toml sets beside the literature's claims."""

from fractions import Fraction


def harmonic(reports, prediction):
    """A report is drawn with the weight 1/(its distance from the prediction + 1)."""
    weights = [1 / (abs(x - prediction) + 1) for x in reports]
    return [(weight / sum(weights), [x]) for weight, x in zip(weights, reports)]


def towards_prediction(reports, prediction):
    """Halfway between the prediction and the nearest point of the reports' box."""
    axes = zip(prediction, zip(*reports))
    return tuple((x + min(max(x, min(axis)), max(axis))) / 2 for x, axis in axes)


def obnoxious_optimum(reports):
    """On [0, 1], the end that is further from the agents in total."""
    return 0 if 2 * sum(reports) > len(reports) else 1


def ends_by_distance(reports):
    """Either end of [0, 1], in proportion to its total distance from the agents."""
    left = sum(reports) / len(reports)
    return [(left, [0]), (1 - left, [1])]


def site_nearest_the_middle(reports, sites):
    """The site with the least max cost."""
    middle = (min(reports) + max(reports)) / 2
    return min(sites, key=lambda site: abs(site - middle))


def extreme_points(reports):
    """InnerPoint's halves, served from the extreme reports."""
    order = sorted(range(len(reports)), key=reports.__getitem__)
    upper = order[(len(reports) + 1) // 2 :]
    return (min(reports), max(reports)), [int(i in upper) for i in range(len(reports))]


def inner_phantoms(reports):
    """The median with n + 1 phantoms inside [0, 1]. It is gsp, but not unanimous."""
    n = len(reports)
    phantoms = [Fraction(j + 1, n + 2) for j in range(n + 1)]
    return sorted([*reports, *phantoms])[n]


def squared_gap(reports):
    """Product-Gap for two facilities, with the square of the gap for its weight."""
    pairs = [(a, b) for a in reports for b in reports if a < b] or [(reports[0], reports[0])]
    weights = [(b - a) ** 2 or 1 for a, b in pairs]
    return [(weight / sum(weights), pair) for weight, pair in zip(weights, pairs)]
