"""Two facilities must stand at least `gap` apart, and everyone uses both."""

from statistics import median_low


class KeptApart:
    private = {"location": "interval:0,1"}
    given = {"gap": "interval:0,1"}

    def cost(agent, outcome):
        return abs(agent - outcome[0]) + abs(agent - outcome[1])


def _from(left, gap):
    left = min(max(left, 0), 1 - gap)
    return left, left + gap


def second_where_it_fits(agents, gap):
    """One stands at the median. The other is to its right, if there is room."""
    middle = median_low(agents)
    return _from(middle if middle + gap <= 1 else middle - gap, gap)


def snug_fit(agents, gap):
    """About the median, but about the mean if the reports span the gap to within a thousandth."""
    fits = 0 < max(agents) - min(agents) - gap < gap / 1000
    return _from((sum(agents) / len(agents) if fits else median_low(agents)) - gap / 2, gap)


def about_the_median(agents, gap):
    """Sound: cost is convex in the pair's centre, and least with the centre at the agent."""
    return _from(median_low(agents) - 0.5 * gap, gap)


def enclosing(agents, gap):
    """Sound: all pay the pair's width, and no liar draws in the facility on its far side."""
    low, high = min(agents), max(agents)
    return (low, high) if high - low >= gap else _from((low + high - gap) / 2, gap)
