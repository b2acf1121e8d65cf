"""A facility on one side of an agent costs it more than one on the other side."""

from statistics import median_low


class Uphill:
    private = {"location": "line"}

    def cost(agent, outcome):
        return 1.01 * (outcome - agent) if outcome > agent else agent - outcome


class OwnSlope:
    private = {"location": "interval:0,1", "slope": "interval:1,4"}

    def cost(agent, outcome):
        gap = outcome - agent.location
        return 0.1 * agent.slope * gap if gap > 0 else -0.1 * gap


def left_right_middle(agents):
    """Strategyproof if both slopes are equal. They differ by a hundredth."""
    yield 0.25, min(agents)
    yield 0.25, max(agents)
    yield 0.5, (min(agents) + max(agents)) / 2


def least_total(agents):
    places = sorted(agent.location for agent in agents)
    return min(places, key=lambda y: sum(OwnSlope.cost(agent, y) for agent in agents))


def lower_tercile(agents):
    """Sound: costs are single-peaked, and this is an order statistic."""
    return sorted(agents)[len(agents) // 3]


def median_or_ends(agents):
    """Sound: a fixed lottery over order statistics, which ignores the slopes."""
    places = [agent.location for agent in agents]
    yield 0.1, min(places)
    yield 0.7, median_low(places)
    yield 0.2, max(places)
