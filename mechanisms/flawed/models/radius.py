"""An agent is served if the facility is within a radius, and otherwise not at all."""

from statistics import median_low

RADIUS = 0.1


class Covered:
    private = {"location": "interval:0,1"}

    def utility(agent, outcome):
        return 1 if abs(agent - outcome) <= RADIUS else 0


def _largest_group(agents):
    return max(([x for x in agents if 0 <= y - x <= 2 * RADIUS] for y in sorted(agents)), key=len)


def mean_of_the_largest_group(agents):
    group = _largest_group(agents)
    return sum(group) / len(group)


def most_covered(agents):
    """Sound: approval voting, with ties to the left. One agent is always just on the edge."""
    return max(_largest_group(agents)) - RADIUS


def covering_median(agents):
    """Sound: a liar can only move the median away from itself."""
    return median_low(agents)
